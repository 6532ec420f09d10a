//! Everything that can be asked of a worker, with the type of its answer.

use std::sync::Arc;

use arrayjob_array::{CellBox, Values, Warnings};
use arrayjob_formats::Probe;
use arrayjob_planner::Node;
use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::BoxStream;
use serde::{Deserialize, Serialize};

use crate::{
    AttemptId, DatasetContents, DatasetLookup, Describe, Description, Event, Failure, Fetch, FileKey, Inspection,
    Introduction, KeptBlock, ListRequest, Listing, Loss, Orders, Packet, RecoveryReport, decode,
};

/// What a worker says while it runs its share of a stage. Dropping it cancels the work.
pub type EventStream = BoxStream<'static, Result<Event, Failure>>;
/// What one worker sends to another during one attempt.
pub type PacketStream = BoxStream<'static, Result<Packet, Failure>>;

/// A worker, or a way to one. [`Calls`] has a typed method for each request.
#[async_trait]
pub trait Connection: Send + Sync {
    /// Answers one request.
    async fn call(&self, request: Request) -> Result<Response, Failure>;

    /// Runs the prepared stage. At most about `buffer_bytes` of its events are on their way at a time.
    async fn run(&self, buffer_bytes: usize) -> Result<EventStream, Failure>;

    /// Hands packets to the operator of an attempt, and returns once it has them all.
    async fn shuffle(&self, attempt: AttemptId, from: Node, packets: PacketStream) -> Result<(), Failure>;
}

/// Bytes that travel as the body of a packet, and so are never copied by a serializer.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bulk {
    /// The body.
    #[serde(skip)]
    pub bytes: Bytes,
}

/// Defines [`Request`], [`Response`] and [`Calls`] from one list, so that the three cannot disagree.
macro_rules! requests {
    ($($(#[$doc:meta])* $variant:ident: fn $method:ident($($argument:ident: $type:ty)?) -> $answer:ty;)*) => {
        /// What a coordinator asks of a worker, or one worker of another.
        #[derive(Debug, Serialize, Deserialize)]
        pub enum Request {
            $($(#[$doc])* $variant$(($type))?,)*
        }

        /// The answer to the [`Request`] of the same name.
        #[derive(Debug, Serialize, Deserialize)]
        pub enum Response {
            $($(#[$doc])* $variant($answer),)*
        }

        /// A method for each request, on any connection.
        pub trait Calls: Connection {
            $(
                $(#[$doc])*
                fn $method(&self $(, $argument: $type)?) -> impl Future<Output = Result<$answer, Failure>> + Send {
                    async move {
                        match self.call(Request::$variant$(($argument))?).await? {
                            Response::$variant(answer) => Ok(answer),
                            _ => Err(Failure::internal("a worker answered another request than it was sent")),
                        }
                    }
                }
            )*
        }
    };
}

requests! {
    /// Says what this node's store has of a dataset.
    LookUp: fn look_up(lookup: DatasetLookup) -> Box<DatasetContents>;
    /// Gives the addresses of the workers that this one asked for, and waits until it needs others.
    Introduce: fn introduce(peers: Introduction) -> Vec<Node>;
    /// The replicas and the indexes that the worker has had to do without.
    Warnings: fn warnings() -> Warnings;
    /// Lists the files of each table that this node can read. Only these can be read afterwards.
    List: fn list(request: ListRequest) -> Listing;
    /// Reads the headers of some listed files.
    Describe: fn describe(request: Describe) -> Vec<Description>;
    /// Reads all that there is in the headers of some listed files, for a dataset to remember.
    Inspect: fn inspect(files: Vec<FileKey>) -> Vec<Inspection>;
    /// Digests the content of some listed files, so that replicas can be compared.
    Digest: fn digest(files: Vec<FileKey>) -> Vec<u128>;
    /// Reads or digests small boxes of cells in some listed files, to settle what their headers leave open.
    Probe: fn probe(probes: Vec<(FileKey, Probe)>) -> Vec<Values>;
    /// Says what each task will cost, if the worker's indexes tell.
    Weigh: fn weigh(orders: Orders) -> Option<Vec<u64>>;
    /// Makes the worker ready to receive packets for an attempt, and to run it.
    Prepare: fn prepare(orders: Orders) -> ();
    /// Says that some workers are lost. This one sends them no more, and stops after the tasks that it has begun.
    Halt: fn halt(loss: Loss) -> ();
    /// After a halt, what the lost workers have left in this one's partitions, if it can keep those.
    Report: fn report(loss: Loss) -> Option<RecoveryReport>;
    /// Shows that the worker is there.
    Ping: fn ping() -> ();
    /// Fails if a listed file has changed.
    Verify: fn verify() -> ();
    /// Stored bytes of a file that the caller's node does not hold.
    Fetch: fn fetch(request: Fetch) -> Bulk;
    /// Adds a block that the coordinator has made to the worker's part of a sub-query's result.
    Keep: fn keep(table_and_block: (usize, CellBox, Vec<Values>)) -> KeptBlock;
    /// Frees the worker's parts of results that no later stage reads.
    Release: fn release(tables: Vec<usize>) -> ();
    /// One step of making, repairing or removing a dataset, or of indexing files, as the dataset service encodes it.
    Dataset: fn dataset(request: Arc<[u8]>) -> Bulk;
    /// Ends the worker's process, with status 0.
    Stop: fn stop() -> ();
}

impl<C: Connection + ?Sized> Calls for C {}

impl Response {
    /// The response as it travels.
    pub fn into_packet(mut self) -> Packet {
        let body = self.bulk().map(std::mem::take).unwrap_or_default();
        Packet::new(&self, body)
    }

    /// The response that travelled as this packet.
    pub fn from_packet(Packet { header, body }: Packet) -> Result<Self, Failure> {
        let mut response: Self = decode(&header)?;
        if let Some(bulk) = response.bulk() {
            *bulk = body;
        }
        Ok(response)
    }

    fn bulk(&mut self) -> Option<&mut Bytes> {
        if let Self::Fetch(Bulk { bytes }) | Self::Dataset(Bulk { bytes }) = self { Some(bytes) } else { None }
    }
}
