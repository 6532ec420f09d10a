//! Gathers inputs and stores into workers: one for each node, and one for each disk that is tied to no node.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::{DatasetStore, Input, Workers};

use super::storage::Reach;
use super::{Cluster, Obstacle, Root, Store, WorkerSite};
use crate::conditions::Wait;

#[derive(Default)]
pub(super) struct Seating {
    by_node: BTreeMap<String, WorkerSite>,
    by_claim: BTreeMap<String, WorkerSite>,
    shared: BTreeSet<Root>,
    /// Whether there are files that any worker can read.
    has_common_files: bool,
}

impl Seating {
    /// Every node of the input gets a worker, even one that is down. One that is gone is waited for, unless the files
    /// are `catalogued`, so that those it had cannot be missed unnoticed.
    pub(super) fn add_input(&mut self, cluster: &Cluster, input: &Input, catalogued: bool) -> Result<(), Obstacle> {
        let root = |store, shared| Root { input: input.name.clone(), store, shared };
        if let Some(name) = &input.volume {
            let volume = cluster.volume(name)?;
            let nodes = cluster.storage.nodes_of(name, volume).map_err(Obstacle::Missing)?;
            if !(catalogued || volume.shared || cluster.storage.is_reading) {
                cluster.storage.holders.check(name, &nodes).map_err(Obstacle::Missing)?;
            }
            for node in nodes {
                self.on_node(node).roots.insert(root(Store::volume(name, volume), volume.shared));
            }
        }
        for name in &input.claims {
            let store = Store::Claim(name.clone());
            match cluster.storage.reach(name).map_err(Obstacle::Missing)? {
                Reach::Node(node) => self.on_node(node).roots.insert(root(store, false)),
                Reach::AnyOneNode => self.by_claim.entry(name.clone()).or_default().roots.insert(root(store, false)),
                Reach::AllNodes => self.shared.insert(root(store, true)),
            };
        }
        self.has_common_files |= !self.shared.is_empty() || (input.volume.is_none() && input.claims.is_empty());
        Ok(())
    }

    /// Leaves out the nodes that are down: the catalogue knows what they hold, so it cannot be missed unnoticed.
    /// Of several claims on one node, the first is used.
    pub(super) fn add_store(&mut self, cluster: &Cluster, dataset: &str, store: &DatasetStore) -> Result<(), Obstacle> {
        let mut pinned = Vec::new();
        if let Some(name) = &store.volume {
            let volume = cluster.volume(name)?;
            let nodes = cluster.storage.nodes_of(name, volume).map_err(Obstacle::Missing)?;
            // A shared volume is one disk, so one worker stands for it.
            let disks = if volume.shared { 1 } else { nodes.len() };
            pinned.extend(nodes.into_iter().take(disks).map(|node| (node, Store::volume(name, volume))));
        }
        let mut has_unpinned = false;
        for name in &store.claims {
            let store = Store::Claim(name.clone());
            match cluster.storage.reach(name) {
                Ok(Reach::Node(node)) => pinned.push((node, store)),
                // A shared claim is one disk too, so one worker stands for it.
                Ok(Reach::AnyOneNode | Reach::AllNodes) => {
                    self.by_claim.entry(name.clone()).or_default().stores.insert(dataset.into(), store);
                    has_unpinned = true;
                }
                // The claim exists, so its node has left the cluster.
                Err(_) if cluster.storage.claims.contains_key(name) => {}
                Err(wait) => return Err(Obstacle::Missing(wait)),
            }
        }
        pinned.retain(|(node, _)| !cluster.storage.down.contains(*node));
        if pinned.is_empty() && !has_unpinned {
            let message = format!("Every node of the store of dataset {dataset:?} is down, cordoned or gone.");
            return Err(Obstacle::Missing(Wait::new("NoNodes", message)));
        }
        for (node, store) in pinned {
            self.on_node(node).stores.entry(dataset.into()).or_insert(store);
        }
        Ok(())
    }

    pub(super) fn into_workers(self, settings: Option<&Workers>) -> Vec<WorkerSite> {
        let mut workers: Vec<_> = self.by_node.into_values().chain(self.by_claim.into_values()).collect();
        if self.has_common_files {
            let count = settings.and_then(|workers| workers.count).unwrap_or(1);
            workers.resize(workers.len().max(count as usize), WorkerSite::default());
            workers.iter_mut().for_each(|worker| worker.roots.extend(self.shared.iter().cloned()));
        }
        workers
    }

    fn on_node(&mut self, node: &str) -> &mut WorkerSite {
        self.by_node.entry(node.into()).or_insert_with(|| WorkerSite { node: Some(node.into()), ..Default::default() })
    }
}
