//! The workers of one job. One that has no process yet is told of the job, and so started, only when it is needed.

mod link;
mod listed;
mod provisioner;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use arrayjob_array::Warnings;
use arrayjob_planner::Node;
use arrayjob_planner::physical::Resources;
use arrayjob_protocol::{Calls, Failure, ListRequest, Listing, Peer};
use futures::future::{join_all, try_join_all};
use parking_lot::Mutex;
use tokio::sync::watch;

pub use self::link::Link;
use self::listed::Listed;
pub use self::provisioner::WorkerProvisioner;
use crate::dataset::Dataset;

const BETWEEN_CALLS: Duration = Duration::from_secs(1);

/// A job's links, and which of them have listed its files.
pub(crate) struct WorkerSet<'a> {
    pub(crate) links: &'a [Link],
    request: ListRequest,
    /// By table.
    datasets: &'a [Option<Dataset>],
    /// All are registered at once, if that starts none or if only they can say what there is.
    is_eager: bool,
    /// What each node's first worker found. It is locked while a worker lists.
    listed: Vec<tokio::sync::Mutex<Option<Listed>>>,
    registered: watch::Sender<BTreeMap<Node, Registered>>,
    slow: Mutex<BTreeSet<Node>>,
    /// The tables whose files are not what their datasets remember, each with such a file.
    stale: Mutex<BTreeMap<usize, String>>,
}

/// A worker that has listed the job's files.
#[derive(Clone, Copy)]
struct Registered {
    /// Once its link has more, it is gone.
    losses: usize,
    resources: Resources,
}

impl<'a> WorkerSet<'a> {
    pub(crate) fn new(links: &'a [Link], mut request: ListRequest, datasets: &'a [Option<Dataset>]) -> Self {
        let is_eager = links.iter().all(Link::is_started) || datasets.iter().any(Option::is_none);
        let stored = datasets.iter().enumerate().filter_map(|(table, it)| Some((table, it.as_ref()?.stored.clone())));
        request.datasets = stored.collect();
        let listed = links.iter().map(|_| Default::default()).collect();
        let (registered, slow, stale) = Default::default();
        Self { links, request, datasets, is_eager, listed, registered, slow, stale }
    }

    /// Registers those that are needed from the start, which is all or none, and returns what they found.
    pub(crate) async fn register_first(&self) -> Result<Vec<Listing>, Failure> {
        if !self.is_eager {
            return Ok(Vec::new());
        }
        try_join_all(self.links.iter().map(Link::start)).await?;
        // None is cut short: it might reach its worker after that of the next attempt.
        let list = async |node: Node| self.list(node, &mut *self.listed[node].lock().await).await;
        join_all((0..self.links.len()).map(list)).await.into_iter().collect()
    }

    /// The link to a worker, once that is ready to read the job's files.
    pub(crate) async fn register(&self, node: Node) -> Result<&'a Link, Failure> {
        let mut listed = self.listed[node].lock().await;
        if !self.is_registered(node) {
            self.list(node, &mut listed).await?;
        }
        Ok(&self.links[node])
    }

    pub(crate) async fn register_all(&self, nodes: &[Node]) -> Result<(), Failure> {
        join_all(nodes.iter().map(|&node| self.register(node))).await.into_iter().try_for_each(|link| link.map(drop))
    }

    pub(crate) fn is_registered(&self, node: Node) -> bool {
        self.registered.borrow().get(&node).is_some_and(|worker| worker.losses == self.links[node].losses())
    }

    /// The workers that are registered, and not slow.
    pub(crate) fn ready(&self) -> Vec<Node> {
        (0..self.links.len()).filter(|node| self.is_registered(*node) && !self.slow.lock().contains(node)).collect()
    }

    /// The nodes that are given only the work that no other can do: the slow, and those whose worker is missing.
    pub(crate) fn avoided(&self) -> BTreeSet<Node> {
        let missing = (0..self.links.len()).filter(|&node| self.links[node].is_missing());
        missing.chain(self.slow.lock().iter().copied()).collect()
    }

    pub(crate) fn mark_slow(&self, node: Node) {
        self.slow.lock().insert(node);
    }

    /// How workers are to reach each other. Only those that are ready, or `working`, have an address.
    pub(crate) fn peers(&self, working: &[Node]) -> Vec<Peer> {
        let mut peers: Vec<Peer> = self.links.iter().map(|link| link.peer.clone()).collect();
        for node in self.ready().into_iter().chain(working.iter().copied()) {
            peers[node] = self.links[node].current_peer();
        }
        peers
    }

    /// The least that any registered worker has.
    pub(crate) fn resources(&self) -> Option<Resources> {
        let least = |a: Resources, b: Resources| Resources {
            threads: a.threads.min(b.threads),
            memory: a.memory.min(b.memory),
        };
        self.registered.borrow().values().map(|worker| worker.resources).reduce(least)
    }

    /// One of `holders`, or any node if there are none. They take turns, but none is started while another is ready.
    pub(crate) fn choose(&self, holders: &[Node], turn: usize) -> Node {
        let (ready, avoided) = (self.ready(), self.avoided());
        let everyone = || (0..self.links.len()).collect();
        let holders: Vec<Node> = if holders.is_empty() { everyone() } else { holders.to_vec() };
        let mut in_turn = holders.iter().cycle().skip(turn % holders.len()).take(holders.len());
        let willing = || holders.iter().find(|node| !avoided.contains(node));
        *in_turn.find(|node| ready.binary_search(node).is_ok()).or_else(willing).unwrap_or(&holders[0])
    }

    pub(crate) fn into_stale(self) -> BTreeMap<usize, String> {
        self.stale.into_inner()
    }

    /// What the workers have had to work around. A job is not failed for want of it.
    pub(crate) async fn warnings(&self) -> Warnings {
        join_all(self.ready().into_iter().map(|node| self.links[node].warnings()))
            .await
            .into_iter()
            .flatten()
            .flatten()
            .collect()
    }

    /// Frees the workers' parts of some results. One that does not answer is found out when it is next needed.
    pub(crate) async fn release(&self, tables: Vec<usize>) {
        let asked = if tables.is_empty() { Vec::new() } else { self.ready() };
        join_all(asked.into_iter().map(|node| self.links[node].release(tables.clone()))).await;
    }

    /// Runs `work`, and meanwhile registers the nodes from which workers ask to read.
    pub(crate) async fn attend<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        let introductions = try_join_all((0..self.links.len()).map(|node| self.introduce_to(node)));
        tokio::select! {
            outcome = work => outcome,
            Err(failure) = introductions => Err(failure),
        }
    }

    /// Ends only by failing.
    async fn introduce_to(&self, node: Node) -> Result<(), Failure> {
        let (link, mut registrations) = (&self.links[node], self.registered.subscribe());
        loop {
            let (mut peers, losses) = (Vec::new(), link.losses());
            // A worker that has been given up must not be called, as that would ask for another.
            while self.is_registered(node) && link.losses() == losses {
                let Ok(wanted) = link.introduce(peers).await else {
                    // If it is lost, the work finds that out.
                    tokio::time::sleep(BETWEEN_CALLS).await;
                    peers = Vec::new();
                    continue;
                };
                // A peer that is lost as it lists is introduced all the same, and the read from it then fails.
                let registered = self.register_all(&wanted).await;
                registered.or_else(|failure| if failure.is_interruption() { Ok(()) } else { Err(failure) })?;
                peers = wanted.into_iter().map(|peer| (peer, self.links[peer].current_peer())).collect();
            }
            if !self.is_registered(node) {
                _ = registrations.changed().await;
            }
        }
    }

    async fn list(&self, node: Node, first: &mut Option<Listed>) -> Result<Listing, Failure> {
        // A worker that runs may not have listed yet, so it is reached only through an introduction.
        let peer = |link: &Link| match self.is_eager {
            true => link.current_peer(),
            false => link.peer.clone(),
        };
        let mut request = ListRequest { node, peers: self.links.iter().map(peer).collect(), ..self.request.clone() };
        let datasets = || self.datasets.iter().enumerate().filter_map(|(table, it)| Some((table, it.as_ref()?)));
        datasets().for_each(|(table, dataset)| request.searches[table].patterns = dataset.names_on(node));
        let listing = self.links[node].list(request).await?;
        for (table, dataset) in datasets() {
            if let Some(file) = dataset.changed_on(node, &listing.tables[table]) {
                self.stale.lock().insert(table, file.to_owned());
                return Err(Failure::input(format!("{}. Refresh the dataset.", dataset.staleness(file))));
            }
        }
        match first {
            Some(first) => first.check(&listing, &self.links[node].peer.node, &self.request.searches)?,
            None => *first = Some(Listed::new(&listing)),
        }
        let worker = Registered { losses: self.links[node].losses(), resources: listing.resources };
        self.registered.send_modify(|registered| _ = registered.insert(node, worker));
        Ok(listing)
    }
}
