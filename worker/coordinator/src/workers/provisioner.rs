//! How a coordinator asks for a worker that has no process, or has lost it, and learns where one came up.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arrayjob_protocol::Network;
use tokio::sync::watch;

/// A pod has its address a little before its process listens.
const PATIENCE: Duration = Duration::from_secs(30);

/// The meeting place of a job's links and whoever can start their workers.
#[derive(Clone)]
pub struct WorkerProvisioner {
    state: watch::Sender<Workers>,
    pub(crate) network: Arc<dyn Network>,
    /// How long a worker may take to listen once it is announced.
    pub(crate) patience: Duration,
}

#[derive(Default)]
struct Workers {
    /// How many calls wait for each node.
    wanted: BTreeMap<String, usize>,
    workers: BTreeMap<String, Announced>,
    /// By node and instance.
    lost: Vec<(String, String)>,
}

/// One of the workers that a node has in the course of a job.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Announced {
    instance: String,
    pub(crate) address: String,
}

impl Workers {
    fn awaited(&self) -> impl Iterator<Item = &String> {
        self.wanted.iter().filter(|&(node, &calls)| calls > 0 && !self.workers.contains_key(node)).map(|(node, _)| node)
    }
}

impl WorkerProvisioner {
    /// For workers on this network that are announced as soon as they have an address, as pods are.
    pub fn new(network: Arc<dyn Network>) -> Self {
        Self { state: watch::Sender::default(), network, patience: PATIENCE }
    }

    /// For workers that are announced only once they listen, so that one which does not answer is lost.
    pub fn punctual(network: Arc<dyn Network>) -> Self {
        Self { patience: Duration::ZERO, ..Self::new(network) }
    }

    /// The nodes that the job waits for.
    pub fn wanted(&self) -> Vec<String> {
        self.state.borrow().awaited().cloned().collect()
    }

    /// Returns once [`wanted`](Self::wanted) has a node.
    pub async fn until_wanted(&self) {
        _ = self.state.subscribe().wait_for(|state| state.awaited().next().is_some()).await;
    }

    /// The node and the instance of each worker that has been given up.
    pub fn lost(&self) -> Vec<(String, String)> {
        self.state.borrow().lost.clone()
    }

    /// Says that a worker on `node` listens at `IP:port`. The first stands until it is lost, and then the first of
    /// another `instance`.
    pub fn announce(&self, node: &str, instance: &str, address: &str) {
        self.state.send_if_modified(|Workers { workers, lost, .. }| {
            let is_new = !workers.contains_key(node) && !lost.contains(&(node.into(), instance.into()));
            if is_new {
                // Whoever had this address has ended unnoticed. Its calls must not reach another node's files.
                workers.values_mut().filter(|other| other.address == address).for_each(|other| other.address.clear());
                workers.insert(node.into(), Announced { instance: instance.into(), address: address.into() });
            }
            is_new
        });
    }

    /// Asks for the worker on `node`, and waits for it. The operator, which sees why a pod does not start, decides
    /// how long that may take.
    pub(crate) async fn provide(&self, node: &str) -> Announced {
        if let Some(worker) = self.worker(node) {
            return worker;
        }
        let (_call, mut changes) = (Call::new(&self.state, node), self.state.subscribe());
        let state = changes.wait_for(|state| state.workers.contains_key(node)).await;
        state.expect("this provisioner is a sender").workers[node].clone()
    }

    pub(crate) fn worker(&self, node: &str) -> Option<Announced> {
        self.state.borrow().workers.get(node).cloned()
    }

    /// Gives up the worker on `node`, so that the next call asks for another.
    pub(crate) fn abandon(&self, node: &str) {
        self.state
            .send_modify(|state| state.lost.extend(state.workers.remove(node).map(|it| (node.into(), it.instance))));
    }

    /// How many workers `node` has lost.
    pub(crate) fn losses(&self, node: &str) -> usize {
        self.state.borrow().lost.iter().filter(|(other, _)| other == node).count()
    }
}

/// A node is wanted for as long as one of these waits for it.
struct Call<'a>(&'a watch::Sender<Workers>, &'a str);

impl<'a> Call<'a> {
    fn new(state: &'a watch::Sender<Workers>, node: &'a str) -> Self {
        state.send_modify(|state| *state.wanted.entry(node.into()).or_default() += 1);
        Self(state, node)
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|state| *state.wanted.entry(self.1.into()).or_default() -= 1);
    }
}

#[cfg(test)]
mod tests {
    use arrayjob_protocol::{Connection, Failure, Peer};
    use futures::FutureExt;

    use super::*;

    struct Nowhere;

    #[async_trait::async_trait]
    impl Network for Nowhere {
        fn connect(&self, _: &Peer) -> Result<Arc<dyn Connection>, Failure> {
            Err(Failure::interrupted("no worker is there"))
        }

        async fn reach(&self, peer: &Peer, _: Duration) -> Result<Arc<dyn Connection>, Failure> {
            self.connect(peer)
        }

        fn has_met_other_build(&self) -> bool {
            false
        }
    }

    fn address(provisioner: &WorkerProvisioner, node: &str) -> Option<String> {
        provisioner.worker(node).map(|worker| worker.address)
    }

    #[test]
    fn a_lost_worker_is_replaced_only_by_another_instance() {
        let provisioner = WorkerProvisioner::new(Arc::new(Nowhere));
        provisioner.announce("a", "first", "10.0.0.1:1");
        provisioner.abandon("a");
        provisioner.announce("a", "first", "10.0.0.1:1");
        assert_eq!((address(&provisioner, "a"), provisioner.losses("a")), (None, 1));
        provisioner.announce("a", "second", "10.0.0.1:1");
        assert_eq!(address(&provisioner, "a").unwrap(), "10.0.0.1:1");
    }

    #[test]
    fn an_address_that_is_used_again_is_no_longer_its_first_owners() {
        let provisioner = WorkerProvisioner::new(Arc::new(Nowhere));
        provisioner.announce("a", "first", "10.0.0.1:1");
        provisioner.announce("b", "first", "10.0.0.1:1");
        assert_eq!(address(&provisioner, "a").unwrap(), "");
    }

    #[test]
    fn a_node_is_wanted_only_while_a_call_waits() {
        let provisioner = WorkerProvisioner::new(Arc::new(Nowhere));
        let mut call = Box::pin(provisioner.provide("a"));
        assert!((&mut call).now_or_never().is_none());
        assert_eq!(provisioner.wanted(), ["a"]);
        drop(call);
        assert!(provisioner.wanted().is_empty());
    }
}
