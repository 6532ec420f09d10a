//! A node's streams to the owners of other partitions. One that breaks halts the attempt, and costs no open partition.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrayjob_planner::Node;
use arrayjob_protocol::{AttemptPlan, Dialer, Failure, Orders, Packet, PartitionSet};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

use crate::queue::WorkQueue;

/// Each stream is opened when it is first needed.
pub(crate) struct Outbound {
    plan: Arc<AttemptPlan>,
    node: Node,
    dialer: Dialer,
    runtime: Handle,
    streams: Mutex<HashMap<Node, Stream>>,
    /// The partitions for which anything was sent, whether or not it arrived.
    sent: Mutex<PartitionSet>,
    cuts: Cuts,
}

struct Stream {
    packets: mpsc::Sender<Packet>,
    call: JoinHandle<()>,
}

/// The nodes that are sent no more, each with the cause if it was found here.
#[derive(Clone)]
struct Cuts {
    nodes: watch::Sender<BTreeMap<Node, Option<Failure>>>,
    queue: Arc<WorkQueue>,
}

impl Cuts {
    fn add(&self, node: Node, cause: Option<Failure>) {
        self.nodes.send_modify(|nodes| _ = nodes.entry(node).or_insert(cause));
        self.queue.halt();
    }

    /// Does `work` unless `node` is cut off first. If it fails, the node is.
    async fn attempt(&self, node: Node, work: impl Future<Output = Result<(), Failure>>) {
        let mut nodes = self.nodes.subscribe();
        let is_cut = async { _ = nodes.wait_for(|nodes| nodes.contains_key(&node)).await };
        tokio::select! {
            biased;
            () = is_cut => {}
            outcome = work => outcome.unwrap_or_else(|cause| self.add(node, Some(cause))),
        }
    }
}

impl Outbound {
    pub(crate) fn new(orders: &Orders, dialer: Dialer, queue: Arc<WorkQueue>) -> Self {
        let (plan, node, cuts) = (orders.plan.clone(), orders.node, Cuts { nodes: watch::Sender::default(), queue });
        Self { plan, node, dialer, runtime: Handle::current(), streams: Mutex::default(), sent: Mutex::default(), cuts }
    }

    /// Sends a packet for some `partitions`. Blocks while their owner is behind.
    pub(crate) fn send(&self, owner: Node, partitions: impl IntoIterator<Item = usize>, packet: Packet) {
        self.sent.lock().extend(partitions.into_iter().map(|partition| partition as u64));
        let packets = self.streams.lock().entry(owner).or_insert_with(|| self.open(owner)).packets.clone();
        let lost = |_| Failure::interrupted(format!("lost the worker on {}", self.plan.peers[owner].node));
        self.runtime.block_on(self.cuts.attempt(owner, async { packets.send(packet).await.map_err(lost) }));
    }

    fn open(&self, owner: Node) -> Stream {
        let (packets, queue) = mpsc::channel(1);
        let (peer, dialer, cuts) = (self.plan.peers[owner].clone(), self.dialer.clone(), self.cuts.clone());
        let (attempt, from) = (self.plan.id, self.node);
        let call = async move {
            dialer.connect(&peer)?.shuffle(attempt, from, Box::pin(ReceiverStream::new(queue).map(Ok))).await
        };
        Stream { packets, call: self.runtime.spawn(async move { cuts.attempt(owner, call).await }) }
    }

    /// Drops whatever is for these nodes from now on, and frees the threads that wait for them.
    pub(crate) fn cut(&self, nodes: impl IntoIterator<Item = Node>) {
        nodes.into_iter().for_each(|node| self.cuts.add(node, None));
    }

    /// Ends the streams, and waits until the owners have everything. Returns those that do not, and were not cut.
    pub(crate) async fn close(&self) -> Result<Vec<(Node, Failure)>, Failure> {
        let calls: Vec<_> = self.streams.lock().drain().map(|(_, stream)| stream.call).collect();
        futures::future::try_join_all(calls).await.map_err(Failure::interrupted)?;
        Ok(self.cuts.nodes.borrow().iter().filter_map(|(&node, cause)| Some((node, cause.clone()?))).collect())
    }

    pub(crate) fn sent(&self) -> PartitionSet {
        self.sent.lock().clone()
    }
}
