//! The way to a worker: a plain call if it is in this process, and gRPC if not.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use arrayjob_array::{ResultBlock, Values, Warnings};
use arrayjob_formats::Probe;
use arrayjob_planner::{Node, Site};
use arrayjob_protocol::execution_client::ExecutionClient;
use arrayjob_protocol::{Empty, Encoded, Identity, KeepRequest};
use futures::StreamExt;
use futures::stream::BoxStream;
use serde::de::DeserializeOwned;
use tokio::sync::Mutex;
use tonic::transport::Channel;
use tonic::{Response, Status};

use crate::dialer::{Dialer, WINDOW_BYTES, window};
use crate::failure::blocking;
use crate::messages::{
    Account, Consult, Consultation, Describe, Description, Event, FileKey, Inspection, Introduction, KeptBlock,
    Listing, Loss, Orders, Peer, Survey, block_into_packet, decode, encode,
};
use crate::waker::Announced;
use crate::{Failure, Waker, Worker};

/// A coordinator's handle on one worker.
#[derive(Clone)]
pub struct Link {
    /// A dormant link's has no address: [`Link::current_peer`] has it once there is one.
    pub(crate) peer: Peer,
    way: Way,
    dialer: Dialer,
    /// The inputs of which the node has a file that no other has.
    pub(crate) sole_inputs: Arc<parking_lot::Mutex<BTreeSet<String>>>,
}

#[derive(Clone)]
enum Way {
    Open(Route),
    /// With the connection to the latest worker that was called.
    Dormant(Waker, Arc<Mutex<Option<Connection>>>),
}

type Connection = (Announced, ExecutionClient<Channel>);

#[derive(Clone)]
enum Route {
    Local(Arc<Worker>),
    Remote(ExecutionClient<Channel>),
}

impl Link {
    /// A link to a worker in this process. It must be the job's only one.
    pub fn local(worker: Worker) -> Self {
        Self {
            peer: Peer { node: "this machine".into(), address: String::new(), site: Site::default() },
            way: Way::Open(Route::Local(Arc::new(worker))),
            dialer: Dialer::default(),
            sole_inputs: Arc::default(),
        }
    }

    /// A link to a worker that can be started, and started again. A call asks `waker` for it if there is none, and waits.
    pub fn dormant(node: &str, site: Site, waker: &Waker, identity: &Identity) -> Self {
        Self {
            peer: Peer { node: node.into(), address: String::new(), site },
            way: Way::Dormant(waker.clone(), Arc::default()),
            dialer: Dialer::new(identity),
            sole_inputs: Arc::default(),
        }
    }

    /// Whether the worker runs, so that a call starts no pod.
    pub fn is_awake(&self) -> bool {
        match &self.way {
            Way::Open(_) => true,
            Way::Dormant(waker, _) => waker.worker(&self.peer.node).is_some(),
        }
    }

    /// How many of the node's workers have been given up. Whatever those were told or given is gone.
    pub(crate) fn losses(&self) -> usize {
        self.waker().map_or(0, |waker| waker.losses(&self.peer.node))
    }

    /// Whether the node has lost a worker, and has no other yet.
    pub(crate) fn is_missing(&self) -> bool {
        !self.is_awake() && self.losses() > 0
    }

    /// Whether the worker was started, does not answer in time, and could be replaced.
    pub(crate) async fn is_dead(&self, patience: Duration) -> bool {
        let answers = async {
            let Ok(Route::Remote(mut client)) = self.route().await else { return false };
            client.ping(Empty {}).await.is_ok()
        };
        self.waker().is_some() && self.is_awake() && tokio::time::timeout(patience, answers).await != Ok(true)
    }

    /// Whether one of the node's workers was another build, as the next one would be.
    pub(crate) fn has_met_other_build(&self) -> bool {
        self.dialer.has_met_other_build()
    }

    /// Gives the worker up. The next call asks for another.
    pub(crate) fn abandon(&self) {
        self.waker().inspect(|waker| waker.abandon(&self.peer.node));
    }

    fn waker(&self) -> Option<&Waker> {
        if let Way::Dormant(waker, _) = &self.way { Some(waker) } else { None }
    }

    /// Returns once the worker listens.
    pub(crate) async fn wake(&self) -> Result<(), Failure> {
        self.route().await.map(drop)
    }

    /// How other workers reach this one. The address is empty while it sleeps.
    pub(crate) fn current_peer(&self) -> Peer {
        match &self.way {
            Way::Open(_) => self.peer.clone(),
            Way::Dormant(waker, _) => {
                let address = waker.worker(&self.peer.node).map(|worker| worker.address).unwrap_or_default();
                Peer { address, ..self.peer.clone() }
            }
        }
    }

    async fn route(&self) -> Result<Route, Failure> {
        match &self.way {
            Way::Open(route) => Ok(route.clone()),
            Way::Dormant(waker, connection) => {
                let worker = waker.summon(&self.peer.node).await;
                let mut connection = connection.lock().await;
                if let Some((_, client)) = connection.as_ref().filter(|(called, _)| *called == worker) {
                    return Ok(Route::Remote(client.clone()));
                }
                let peer = Peer { address: worker.address.clone(), ..self.peer.clone() };
                let client = self.dialer.reach(&peer, waker.patience).await?;
                Ok(Route::Remote(connection.insert((worker, client)).1.clone()))
            }
        }
    }

    /// Tells the worker's process to end. One that is already gone, or never woke, is no error.
    pub async fn stop(&self) {
        let stop = async {
            if let Ok(Route::Remote(mut client)) = self.route().await {
                _ = client.stop(Empty {}).await;
            }
        };
        if self.is_awake() {
            _ = tokio::time::timeout(Duration::from_secs(5), stop).await;
        }
    }

    pub(crate) async fn consult(&self, request: Consult) -> Result<Consultation, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.consult(&request)).await,
            Route::Remote(mut client) => self.reply(client.consult(encode(&request)).await),
        }
    }

    pub(crate) async fn introduce(&self, introduction: Introduction) -> Result<Vec<Node>, Failure> {
        match self.route().await? {
            Route::Local(worker) => Ok(worker.introduce(introduction).await),
            Route::Remote(mut client) => self.reply(client.introduce(encode(&introduction)).await),
        }
    }

    pub(crate) async fn warnings(&self) -> Result<Warnings, Failure> {
        match self.route().await? {
            Route::Local(worker) => Ok(worker.warnings()),
            Route::Remote(mut client) => self.reply(client.warnings(Empty {}).await),
        }
    }

    pub(crate) async fn list(&self, survey: Survey) -> Result<Listing, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.list(&survey)).await,
            Route::Remote(mut client) => self.reply(client.list(encode(&survey)).await),
        }
    }

    pub(crate) async fn describe(&self, request: Describe) -> Result<Vec<Description>, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.describe(&request)).await,
            Route::Remote(mut client) => self.reply(client.describe(encode(&request)).await),
        }
    }

    pub(crate) async fn inspect(&self, files: Vec<FileKey>) -> Result<Vec<Inspection>, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.inspect(&files)).await,
            Route::Remote(mut client) => self.reply(client.inspect(encode(&files)).await),
        }
    }

    pub(crate) async fn digest(&self, files: Vec<FileKey>) -> Result<Vec<u128>, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.digest(&files)).await,
            Route::Remote(mut client) => self.reply(client.digest(encode(&files)).await),
        }
    }

    pub(crate) async fn probe(&self, probes: Vec<(FileKey, Probe)>) -> Result<Vec<Values>, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.probe(&probes)).await,
            Route::Remote(mut client) => self.reply(client.probe(encode(&probes)).await),
        }
    }

    /// The same worker, which must be awake, with at most about so many bytes on their way from it.
    pub(crate) fn with_window(&self, bytes: usize) -> Result<Self, Failure> {
        if matches!(self.way, Way::Open(Route::Local(_))) || window(bytes) == WINDOW_BYTES {
            return Ok(self.clone());
        }
        let peer = self.current_peer();
        let client = self.dialer.client_with_window(&peer, window(bytes))?;
        Ok(Self { peer, way: Way::Open(Route::Remote(client)), ..self.clone() })
    }

    /// What each task of the orders will cost, if the worker's indexes tell. A worker in this process is not asked: it
    /// has no other to share with.
    pub(crate) async fn weigh(&self, orders: &Orders) -> Result<Option<Vec<u64>>, Failure> {
        let Route::Remote(mut client) = self.route().await? else { return Ok(None) };
        self.reply(client.weigh(encode(orders)).await)
    }

    pub(crate) async fn prepare(&self, orders: Orders) -> Result<(), Failure> {
        match self.route().await? {
            Route::Local(worker) => worker.prepare(orders),
            Route::Remote(mut client) => client.prepare(encode(&orders)).await.map(drop).map_err(|s| self.failure(&s)),
        }
    }

    pub(crate) async fn run(&self) -> Result<BoxStream<'static, Result<Event, Failure>>, Failure> {
        match self.route().await? {
            Route::Local(worker) => Ok(worker.run()?.boxed()),
            Route::Remote(mut client) => {
                let packets = client.run(Empty {}).await.map_err(|status| self.failure(&status))?.into_inner();
                let link = self.clone();
                Ok(packets.map(move |packet| Event::from_packet(&packet.map_err(|s| link.failure(&s))?)).boxed())
            }
        }
    }

    /// A worker in this process has no peer to lose, so this, `account` and `verify` do nothing for it.
    pub(crate) async fn halt(&self, loss: &Loss) -> Result<(), Failure> {
        let Route::Remote(mut client) = self.route().await? else { return Ok(()) };
        client.halt(encode(loss)).await.map(drop).map_err(|status| self.failure(&status))
    }

    pub(crate) async fn account(&self, loss: &Loss) -> Result<Option<Account>, Failure> {
        let Route::Remote(mut client) = self.route().await? else { return Ok(None) };
        self.reply(client.account(encode(loss)).await)
    }

    pub(crate) async fn verify(&self) -> Result<(), Failure> {
        let Route::Remote(mut client) = self.route().await? else { return Ok(()) };
        client.verify(Empty {}).await.map(drop).map_err(|status| self.failure(&status))
    }

    pub(crate) async fn tend(&self, errand: Encoded) -> Result<Encoded, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.tend(&errand)).await,
            Route::Remote(mut client) => {
                client.tend(errand).await.map(Response::into_inner).map_err(|s| self.failure(&s))
            }
        }
    }

    pub(crate) async fn keep(&self, table: usize, block: ResultBlock) -> Result<KeptBlock, Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.keep(table, &block)).await,
            Route::Remote(mut client) => {
                let request = KeepRequest { table: table as u64, block: Some(block_into_packet(block)) };
                self.reply(client.keep(request).await)
            }
        }
    }

    pub(crate) async fn release(&self, tables: Vec<usize>) -> Result<(), Failure> {
        match self.route().await? {
            Route::Local(worker) => blocking(move || worker.release(&tables)).await,
            Route::Remote(mut client) => client.release(encode(&tables)).await.map(drop).map_err(|s| self.failure(&s)),
        }
    }

    fn reply<T: DeserializeOwned>(&self, reply: Result<Response<Encoded>, Status>) -> Result<T, Failure> {
        decode(&reply.map_err(|status| self.failure(&status))?.get_ref().value)
    }

    fn failure(&self, status: &Status) -> Failure {
        Failure::from_status(&self.peer.node, status)
    }
}
