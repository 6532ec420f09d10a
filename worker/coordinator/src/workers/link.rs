//! A coordinator's handle on one node's worker, whichever process that is at the time.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use arrayjob_planner::{Node, Site};
use arrayjob_protocol::{AttemptId, Calls, Connection, EventStream, Failure, PacketStream, Peer, Request, Response};
use async_trait::async_trait;
use tokio::sync::Mutex;
use tokio::time::timeout;

use super::provisioner::{Announced, WorkerProvisioner};

/// For a worker to answer the request to stop.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

/// The way to one node's worker.
#[derive(Clone)]
pub struct Link {
    /// It has no address: [`Link::current_peer`] has that, once there is one.
    pub(crate) peer: Peer,
    way: Way,
    /// The inputs of which the node has a file that no other has.
    pub(crate) sole_inputs: Arc<parking_lot::Mutex<BTreeSet<String>>>,
}

#[derive(Clone)]
enum Way {
    Local(Arc<dyn Connection>),
    Provisioned(WorkerProvisioner, Arc<Mutex<Latest>>),
}

/// The worker that was called last, and the connection to it.
type Latest = Option<(Announced, Arc<dyn Connection>)>;

impl Link {
    /// A link to a worker in this process. It must be the job's only one.
    pub fn local(worker: Arc<dyn Connection>) -> Self {
        Self::new("this machine", Site::default(), Way::Local(worker))
    }

    /// A link to a worker that can be started, and started again. A call asks the provisioner for it if there is
    /// none, and waits.
    pub fn provisioned(node: &str, site: Site, provisioner: &WorkerProvisioner) -> Self {
        Self::new(node, site, Way::Provisioned(provisioner.clone(), Arc::default()))
    }

    fn new(node: &str, site: Site, way: Way) -> Self {
        Self { peer: Peer { node: node.into(), address: String::new(), site }, way, sole_inputs: Arc::default() }
    }

    /// The name of its node.
    pub fn node(&self) -> &str {
        &self.peer.node
    }

    /// How other workers reach this one. The address is empty until it is started.
    pub fn current_peer(&self) -> Peer {
        let worker = self.provisioner().and_then(|provisioner| provisioner.worker(self.node()));
        Peer { address: worker.map(|worker| worker.address).unwrap_or_default(), ..self.peer.clone() }
    }

    /// The inputs of which the node has a file that no other has.
    pub fn sole_inputs(&self) -> BTreeSet<String> {
        self.sole_inputs.lock().clone()
    }

    /// Whether the worker runs, so that a call starts no pod.
    pub fn is_started(&self) -> bool {
        self.provisioner().is_none_or(|provisioner| provisioner.worker(self.node()).is_some())
    }

    /// Returns once the worker listens.
    pub async fn start(&self) -> Result<(), Failure> {
        self.connection().await.map(drop)
    }

    /// Tells the worker's process to end. One that is already gone, or was never started, is no error.
    pub async fn shut_down(&self) {
        if self.is_started() {
            _ = timeout(STOP_PATIENCE, self.stop()).await;
        }
    }

    /// How many of the node's workers have been given up. Whatever those were told or given is gone.
    pub(crate) fn losses(&self) -> usize {
        self.provisioner().map_or(0, |provisioner| provisioner.losses(self.node()))
    }

    /// Whether the node has lost a worker, and has no other yet.
    pub(crate) fn is_missing(&self) -> bool {
        !self.is_started() && self.losses() > 0
    }

    /// Whether the worker was started, does not answer in time, and could be replaced.
    pub(crate) async fn is_dead(&self, patience: Duration) -> bool {
        self.provisioner().is_some() && self.is_started() && timeout(patience, self.ping()).await != Ok(Ok(()))
    }

    /// Whether a worker of the job was another build, as the next one would be.
    pub(crate) fn has_met_other_build(&self) -> bool {
        self.provisioner().is_some_and(|provisioner| provisioner.network.has_met_other_build())
    }

    /// Gives the worker up. The next call asks for another.
    pub(crate) fn abandon(&self) {
        self.provisioner().inspect(|provisioner| provisioner.abandon(self.node()));
    }

    fn provisioner(&self) -> Option<&WorkerProvisioner> {
        if let Way::Provisioned(provisioner, _) = &self.way { Some(provisioner) } else { None }
    }

    async fn connection(&self) -> Result<Arc<dyn Connection>, Failure> {
        let (provisioner, latest) = match &self.way {
            Way::Local(worker) => return Ok(worker.clone()),
            Way::Provisioned(provisioner, latest) => (provisioner, latest),
        };
        let worker = provisioner.provide(self.node()).await;
        let mut latest = latest.lock().await;
        if let Some((_, connection)) = latest.as_ref().filter(|(called, _)| *called == worker) {
            return Ok(connection.clone());
        }
        let peer = Peer { address: worker.address.clone(), ..self.peer.clone() };
        let connection = provisioner.network.reach(&peer, provisioner.patience).await?;
        Ok(latest.insert((worker, connection)).1.clone())
    }
}

#[async_trait]
impl Connection for Link {
    async fn call(&self, request: Request) -> Result<Response, Failure> {
        self.connection().await?.call(request).await
    }

    async fn run(&self, buffer_bytes: usize) -> Result<EventStream, Failure> {
        self.connection().await?.run(buffer_bytes).await
    }

    async fn shuffle(&self, attempt: AttemptId, from: Node, packets: PacketStream) -> Result<(), Failure> {
        self.connection().await?.shuffle(attempt, from, packets).await
    }
}
