//! Calls the workers of one's own job over gRPC.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arrayjob_coordinator::BUILD;
use arrayjob_grpc::execution_client::ExecutionClient;
use arrayjob_grpc::{Empty, Identity};
use arrayjob_planner::Node;
use arrayjob_protocol::{
    AttemptId, Connection, Event, EventStream, Failure, KEEP_ALIVE, MAX_MESSAGE_BYTES, Network, Packet, PacketStream,
    Peer, Request, Response,
};
use async_trait::async_trait;
use futures::{FutureExt, StreamExt, stream};
use tokio::time::{Instant, sleep, timeout};
use tonic::transport::{Channel, Endpoint};

use crate::build_id::is_other;
use crate::transport::{WINDOW_BYTES, from_status, from_wire, to_wire, window};

const BETWEEN_TRIES: Duration = Duration::from_millis(50);

/// The workers that have one identity.
pub struct GrpcNetwork {
    identity: Identity,
    has_met_other_build: AtomicBool,
}

struct GrpcConnection {
    node: String,
    endpoint: Endpoint,
    client: ExecutionClient<Channel>,
}

impl GrpcNetwork {
    /// Reaches those who have this identity too.
    pub fn new(identity: &Identity) -> Arc<Self> {
        Arc::new(Self { identity: identity.clone(), has_met_other_build: AtomicBool::new(false) })
    }

    fn endpoint(&self, peer: &Peer) -> Result<Endpoint, Failure> {
        let endpoint = (self.identity.endpoint(&peer.address, self.identity.name()))
            .map_err(|error| Failure::interrupted(format!("cannot call the worker on {}: {error}", peer.node)))?;
        Ok(endpoint
            .user_agent(BUILD)
            .expect("a build's name is plain text")
            .connect_timeout(KEEP_ALIVE)
            .http2_keep_alive_interval(KEEP_ALIVE)
            .keep_alive_timeout(KEEP_ALIVE)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(2 * WINDOW_BYTES))
    }
}

#[async_trait]
impl Network for GrpcNetwork {
    fn connect(&self, peer: &Peer) -> Result<Arc<dyn Connection>, Failure> {
        let endpoint = self.endpoint(peer)?;
        Ok(Arc::new(GrpcConnection { node: peer.node.clone(), client: bounded(endpoint.connect_lazy()), endpoint }))
    }

    async fn reach(&self, peer: &Peer, patience: Duration) -> Result<Arc<dyn Connection>, Failure> {
        let (node, endpoint, deadline) = (peer.node.clone(), self.endpoint(peer)?, Instant::now() + patience);
        let mut client = loop {
            match endpoint.connect().await {
                Ok(channel) => break bounded(channel),
                Err(_) if Instant::now() < deadline => sleep(BETWEEN_TRIES).await,
                Err(error) => {
                    let cause = std::error::Error::source(&error).unwrap_or(&error);
                    return Err(Failure::interrupted(format!("cannot reach the worker on {node}: {cause}")));
                }
            }
        };
        let answer = timeout(2 * KEEP_ALIVE, client.greet(Empty {})).await;
        let answer = answer.map_err(|_| Failure::interrupted(format!("the worker on {node} hangs as it starts")))?;
        if is_other(&answer) {
            self.has_met_other_build.store(true, Ordering::Relaxed);
            return Err(Failure::interrupted(format!(
                "the worker on {node} is another build than its coordinator, {BUILD}"
            )));
        }
        answer.map_err(|status| from_status(&node, &status))?;
        Ok(Arc::new(GrpcConnection { node, endpoint, client }))
    }

    fn has_met_other_build(&self) -> bool {
        self.has_met_other_build.load(Ordering::Relaxed)
    }
}

#[async_trait]
impl Connection for GrpcConnection {
    async fn call(&self, request: Request) -> Result<Response, Failure> {
        let packet = to_wire(Packet::new(&request, Vec::new()));
        drop(request);
        let answer = self.client.clone().call(packet).await.map_err(|status| from_status(&self.node, &status))?;
        Response::from_packet(from_wire(answer.into_inner()))
    }

    async fn run(&self, buffer_bytes: usize) -> Result<EventStream, Failure> {
        // A window is a setting of the whole connection, so a narrower one takes a connection of its own.
        let mut client = match window(buffer_bytes) {
            WINDOW_BYTES => self.client.clone(),
            narrower => bounded(self.endpoint.clone().initial_stream_window_size(narrower).connect_lazy()),
        };
        let node = self.node.clone();
        let packets = client.run(Empty {}).await.map_err(|status| from_status(&node, &status))?.into_inner();
        Ok(packets
            .map(move |packet| Event::from_packet(&from_wire(packet.map_err(|it| from_status(&node, &it))?)))
            .boxed())
    }

    async fn shuffle(&self, attempt: AttemptId, from: Node, packets: PacketStream) -> Result<(), Failure> {
        let first = Packet::new(&(attempt, from), Vec::new());
        let packets: stream::BoxStream<_> =
            stream::once(ready(first)).chain(packets.filter_map(|it| ready(it.ok()))).map(to_wire).boxed();
        self.client.clone().shuffle(packets).boxed().await.map(drop).map_err(|status| from_status(&self.node, &status))
    }
}

fn bounded(channel: Channel) -> ExecutionClient<Channel> {
    ExecutionClient::new(channel)
        .max_decoding_message_size(MAX_MESSAGE_BYTES)
        .max_encoding_message_size(MAX_MESSAGE_BYTES)
}
