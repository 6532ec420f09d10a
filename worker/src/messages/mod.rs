//! What a coordinator and its workers say to each other, and how it is put on the wire.

mod event;
mod rounds;
mod shelved;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::{CellBox, Lane, Mosaic, Table};
use arrayjob_crds::Hashing;
use arrayjob_formats::Header;
use arrayjob_index::Method;
use arrayjob_io::Member;
use arrayjob_kernels::{Pass, TailLimits};
use arrayjob_output::ChunkPlan;
use arrayjob_planner::{Grid, Node, Owners, Share, Site, Whereabouts};
use arrayjob_protocol::Encoded;
use arrayjob_query::{Stage, Wanted};
use arrayjob_store::Change;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use self::event::{Event, Finished, block_from_packet, block_into_packet};
pub(crate) use self::rounds::{Account, Adopted, Inheritance, Loss, PartitionSet, RoundId};
pub(crate) use self::shelved::{Consult, Consultation, DatasetName, HEADERS_TAG, Shelved, ShelvedBlock, ShelvedFile};
use crate::early::Watch;
use crate::{Failure, Resources, footprint};

/// The largest message. Plans grow with the number of chunks, and a packet may carry a whole decoded one.
pub(crate) const MAX_MESSAGE_BYTES: usize = 1 << 30;

/// What a worker is told first of a job.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub(crate) searches: Vec<Search>,
    /// The most bytes that it may have on its scratch disk.
    pub(crate) spill_limit: Option<u64>,
    /// The tables that are datasets.
    pub(crate) datasets: Vec<(usize, Arc<Shelved>)>,
    /// Which of the `peers` it is.
    pub(crate) node: Node,
    pub(crate) peers: Vec<Peer>,
}

/// Workers that have been woken for another's sake.
pub(crate) type Introduction = Vec<(Node, Peer)>;

/// Where to look for one table's files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Search {
    /// The input's name, which picks the worker's roots.
    pub(crate) input: String,
    pub(crate) patterns: Vec<String>,
    /// The variables that will be read. On a web server, the chunks of the others are not looked for.
    pub(crate) wanted: Wanted,
}

/// A worker's answer to a [`Survey`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(crate) resources: Resources,
    pub(crate) tables: Vec<Vec<Found>>,
}

/// A file that a worker can read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Found {
    pub(crate) name: String,
    pub(crate) identity: Identity,
    pub(crate) change: InodeChange,
    /// Whether every user of its machine may read it.
    pub(crate) is_public: bool,
    /// Which of the search's patterns match it.
    pub(crate) patterns: Vec<usize>,
    /// Every worker that finds it finds the very same file, not a replica.
    pub(crate) shared: bool,
}

/// Tells a file from others, and from what it was before a change, across mounts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) inode: u64,
    pub(crate) size: u64,
    /// Seconds and nanoseconds.
    pub(crate) modified: (i64, i64),
}

/// The last change to a file's inode. It shows a rewrite that keeps the [`Identity`], as `cp -p` does, but also a mere
/// `chmod`. An object has the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct InodeChange {
    /// Of the time, or of each Zarr member's own identity and change time.
    pub(crate) digest: u64,
    /// Seconds and nanoseconds. For a Zarr store, the latest of its members'.
    pub(crate) time: (i64, i64),
}

impl InodeChange {
    /// Whether a catalogue that recorded this of the file has seen the change.
    pub(crate) fn is_known(self, recorded: Change) -> bool {
        match recorded {
            Change::Digest(digest) => digest == self.digest,
            Change::NoneAfter(time) => self.time <= time,
        }
    }
}

/// A listed file: its table and its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct FileKey {
    pub(crate) table: usize,
    pub(crate) name: String,
}

impl FileKey {
    pub(crate) const RESULT: &str = "the result of a sub-query";

    /// The file in which a worker keeps its part of a sub-query's result.
    pub(crate) fn of_result(table: usize) -> Self {
        Self { table, name: Self::RESULT.to_owned() }
    }
}

/// Asks for the headers of some files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Describe {
    pub(crate) files: Vec<FileKey>,
    pub(crate) wanted: Wanted,
    /// The memory that is left for them.
    pub(crate) room: usize,
}

/// The answer to [`Describe`] for one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    /// What it costs in memory.
    pub(crate) bytes: usize,
    /// There is none once the room has run out.
    pub(crate) header: Option<Header>,
}

impl Description {
    /// Counts a header among those that have `taken` some of the `room`.
    pub(crate) fn within(room: usize, taken: &AtomicUsize, header: Header) -> Self {
        let bytes = footprint::of_file(&header.table);
        Self { bytes, header: (taken.fetch_add(bytes, Ordering::Relaxed) + bytes <= room).then_some(header) }
    }
}

/// A header with every variable, and the members if it is of a Zarr store.
pub(crate) type Inspection = (Header, Option<Vec<Member>>);

/// Asks for some bytes of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fetch {
    pub(crate) file: FileKey,
    pub(crate) offset: u64,
    pub(crate) len: usize,
}

/// What all workers know of one round of a stage. There is a second round only if a worker is lost or slow.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StagePlan {
    pub(crate) round: RoundId,
    /// Whether the tasks have been given out before.
    pub(crate) is_retry: bool,
    /// The partitions that earlier rounds have finished.
    pub(crate) finished: PartitionSet,
    pub(crate) stage: Stage,
    pub(crate) tables: Vec<Table>,
    /// How many of the tables are the user's. The results of earlier stages follow them.
    pub(crate) sources: usize,
    /// For each table, the files that its pieces refer to.
    pub(crate) files: Vec<Vec<PlacedFile>>,
    pub(crate) grid: Grid,
    pub(crate) owners: Owners,
    /// Whether owners were chosen for what they read. If not, a group that stays where it is read does so by chance.
    pub(crate) combines: bool,
    /// One that has no address is reached only through an introduction.
    pub(crate) peers: Vec<Peer>,
    /// The most of a block that is sent at once. Every round cuts a block alike.
    pub(crate) slab_bytes: usize,
    /// Set once for all nodes, so that they choose alike between tails and held cells.
    pub(crate) tails: TailLimits,
    pub(crate) disposal: Disposal,
    /// What the catalogue takes off each worker's budget.
    pub(crate) reserved_bytes: usize,
    /// If the job shows early answers, what they need.
    pub(crate) watch: Option<Watch>,
    /// How indexes are used, unless they are not.
    pub(crate) search: Option<Method>,
    /// Which value keys stay in memory when not all fit.
    pub(crate) hashing: Hashing,
    /// If the quantiles are being narrowed, what to do with the cells instead of giving them to partitions.
    pub(crate) pass: Option<Pass>,
}

impl StagePlan {
    /// The partitions that `node` is to finish.
    pub(crate) fn owed_by(&self, node: Node) -> impl Iterator<Item = usize> {
        self.owners.owned_by(node).filter(|&partition| !self.finished.contains(partition as u64))
    }

    /// Where the cells of one of the stage's operands are.
    pub(crate) fn mosaic(&self, table: usize, variable: usize) -> &Mosaic {
        self.tables[table].variables[variable].mosaic.as_ref().expect("the binder only uses variables that have one")
    }
}

/// What a worker does with the blocks that it finishes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Disposal {
    /// It sends them to the coordinator.
    Send,
    /// It writes what it can of them itself, and sends the rest.
    Write(ChunkPlan),
    /// It keeps them, as its part of the table of that number.
    Keep(usize),
}

/// A block in a worker's file of a sub-query's result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KeptBlock {
    pub(crate) cells: CellBox,
    /// Each column's lane and first byte.
    pub(crate) columns: Vec<(Lane, u64)>,
}

impl KeptBlock {
    /// The byte after its last.
    pub(crate) fn end(&self) -> u64 {
        self.columns.iter().map(|(lane, offset)| offset + (self.cells.cells() * lane.size()) as u64).max().unwrap_or(0)
    }
}

/// A file and the nodes that hold it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PlacedFile {
    pub(crate) key: FileKey,
    pub(crate) size: u64,
    pub(crate) holders: Whereabouts,
}

/// How workers reach each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Peer {
    pub(crate) node: String,
    /// Empty for a worker that sleeps, and for one in the coordinator's process, which has no peers.
    pub(crate) address: String,
    pub(crate) site: Site,
}

/// One worker's orders for a round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Orders {
    pub(crate) plan: Arc<StagePlan>,
    pub(crate) node: Node,
    pub(crate) share: Share,
    pub(crate) adopted: Vec<Adopted>,
    /// If there is one, the share is empty: the worker has it from the round before.
    pub(crate) inheritance: Option<Inheritance>,
}

pub(crate) fn encode(message: &impl Serialize) -> Encoded {
    Encoded { value: postcard::to_stdvec(message).expect("messages are plain data of known length").into() }
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Failure> {
    postcard::from_bytes(bytes).map_err(|error| Failure::interrupted(format!("a message cannot be decoded: {error}")))
}

/// Splits the next `len` bytes off a packet's body.
pub(crate) fn take<'a>(body: &mut &'a [u8], len: usize) -> Result<&'a [u8], Failure> {
    body.split_off(..len).ok_or_else(|| Failure::interrupted("a message is shorter than its header says"))
}
