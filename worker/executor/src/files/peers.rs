//! The other workers of a job, as one that reads from them reaches them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_planner::{Node, Site, cover};
use arrayjob_protocol::{Bulk, Calls, Connection, Dialer, Failure, Fetch, Introduction, Peer};
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::watch;

type Client = (String, Arc<dyn Connection>);

/// A peer that has no address may not have been started. Whoever needs it waits until the coordinator has introduced it.
#[derive(Default)]
pub(crate) struct Peers {
    /// This worker.
    pub(crate) node: Node,
    pub(crate) dialer: Dialer,
    names: Vec<String>,
    sites: Vec<Site>,
    /// Each with the address that it calls.
    clients: Mutex<BTreeMap<Node, Client>>,
    wanted: watch::Sender<BTreeSet<Node>>,
    /// Those that have an address.
    started: watch::Sender<BTreeMap<Node, Peer>>,
}

impl Peers {
    pub(super) fn new(node: Node, peers: &[Peer], dialer: Dialer) -> Self {
        let (names, sites) = peers.iter().map(|peer| (peer.node.clone(), peer.site.clone())).unzip();
        let new = Self { node, dialer, names, sites, ..Self::default() };
        new.follow(peers);
        new
    }

    /// Takes the addresses as an attempt's plan has them. A worker may have been replaced, or be one to avoid.
    pub(crate) fn follow(&self, peers: &[Peer]) {
        self.started.send_replace(peers.iter().cloned().enumerate().filter(|(_, it)| !it.address.is_empty()).collect());
    }

    /// `holders` in the order in which to try them: the nearest first, but those that run before those that do not.
    pub(crate) fn nearest(&self, holders: &[Node]) -> Vec<Node> {
        let (mut order, started) = (cover::nearest(self.node, holders, &self.sites), self.started.borrow());
        order.sort_by_key(|node| *node != self.node && !started.contains_key(node));
        order
    }

    pub(super) fn name(&self, node: Node) -> &str {
        &self.names[node]
    }

    pub(crate) async fn fetch(&self, holder: Node, request: &Fetch) -> Result<Bytes, Failure> {
        match self.client(holder).await?.fetch(request.clone()).await? {
            Bulk { bytes } if bytes.len() == request.len => Ok(bytes),
            _ => {
                Err(Failure::interrupted(format!("{} sent too few bytes of {}", self.name(holder), request.file.name)))
            }
        }
    }

    /// Takes in the peers that were asked for last, and returns once more are wanted.
    pub(crate) async fn introduce(&self, peers: Introduction) -> Vec<Node> {
        self.started.send_modify(|started| started.extend(peers));
        self.wanted.send_modify(|wanted| wanted.retain(|node| !self.started.borrow().contains_key(node)));
        let mut wanted = self.wanted.subscribe();
        wanted.wait_for(|wanted| !wanted.is_empty()).await.map(|it| it.iter().copied().collect()).unwrap_or_default()
    }

    async fn client(&self, node: Node) -> Result<Arc<dyn Connection>, Failure> {
        self.wanted.send_if_modified(|wanted| !self.started.borrow().contains_key(&node) && wanted.insert(node));
        let mut started = self.started.subscribe();
        let peer =
            started.wait_for(|started| started.contains_key(&node)).await.map_err(Failure::interrupted)?[&node].clone();
        let mut clients = self.clients.lock();
        if clients.get(&node).is_none_or(|(address, _)| *address != peer.address) {
            clients.insert(node, (peer.address.clone(), self.dialer.connect(&peer)?));
        }
        Ok(clients[&node].1.clone())
    }
}
