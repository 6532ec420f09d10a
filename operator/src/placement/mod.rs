//! Which pods a job needs, where, and with what mounted. Pure.

mod storage;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::{ArrayJobSpec, Output};
use serde::Serialize;

use self::storage::Reach;
pub(crate) use self::storage::{Claim, Storage};
use crate::pod_state::Wait;
use crate::settings::{HostVolume, Settings};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Placement {
    pub(crate) workers: Vec<WorkerSite>,
    pub(crate) coordinator: CoordinatorSite,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct WorkerSite {
    /// `None` leaves the choice to the scheduler.
    pub(crate) node: Option<String>,
    pub(crate) roots: BTreeSet<Root>,
}

#[derive(Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct CoordinatorSite {
    pub(crate) node: Option<String>,
    /// The index of the worker whose node it must share, because they mount the same disk.
    pub(crate) beside: Option<usize>,
    pub(crate) output: Option<Store>,
}

/// A place in which a worker looks for an input's files.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Root {
    pub(crate) input: String,
    pub(crate) store: Store,
    /// Whether every worker sees the same files there.
    pub(crate) shared: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Store {
    Volume { name: String, path: String },
    Claim(String),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// The administrator does not allow it.
    Denied(String),
    /// Something is missing that may yet appear.
    Missing(Wait),
}

/// All that a job's placement depends on, besides its spec.
pub(crate) struct Cluster<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) storage: &'a Storage,
    pub(crate) namespace: &'a str,
}

impl Cluster<'_> {
    pub(crate) fn place(&self, spec: &ArrayJobSpec) -> Result<Placement, Obstacle> {
        let workers = self.place_workers(spec)?;
        let coordinator = match &spec.output {
            Some(output) if output.is_mounted() => self.place_writer(spec, output, &workers)?,
            _ => CoordinatorSite::default(),
        };
        Ok(Placement { workers, coordinator })
    }

    fn place_workers(&self, spec: &ArrayJobSpec) -> Result<Vec<WorkerSite>, Obstacle> {
        let mut by_node = BTreeMap::<&str, BTreeSet<Root>>::new();
        let mut by_claim = BTreeMap::<&str, BTreeSet<Root>>::new();
        let mut shared = BTreeSet::new();
        for input in &spec.inputs {
            let root = |store, shared| Root { input: input.name.clone(), store, shared };
            if let Some(name) = &input.volume {
                let volume = self.volume(name)?;
                for node in self.storage.nodes_of(name, volume).map_err(Obstacle::Missing)? {
                    by_node.entry(node).or_default().insert(root(Store::volume(name, volume), false));
                }
            }
            for name in &input.claims {
                let store = Store::Claim(name.clone());
                match self.storage.reach(name).map_err(Obstacle::Missing)? {
                    Reach::Node(node) => by_node.entry(node).or_default().insert(root(store, false)),
                    Reach::AnyOneNode => by_claim.entry(name).or_default().insert(root(store, false)),
                    Reach::AllNodes => shared.insert(root(store, true)),
                };
            }
        }

        let pinned = by_node.into_iter().map(|(node, roots)| WorkerSite { node: Some(node.into()), roots });
        let free = by_claim.into_values().map(|roots| WorkerSite { node: None, roots });
        let mut workers: Vec<_> = pinned.chain(free).collect();
        if !shared.is_empty() || spec.inputs.iter().any(|input| !input.is_mounted()) {
            let count = spec.workers.as_ref().and_then(|workers| workers.count).unwrap_or(1);
            workers.resize(workers.len().max(count as usize), WorkerSite::default());
            workers.iter_mut().for_each(|worker| worker.roots.extend(shared.iter().cloned()));
        }
        Ok(workers)
    }

    fn place_writer(
        &self,
        spec: &ArrayJobSpec,
        output: &Output,
        workers: &[WorkerSite],
    ) -> Result<CoordinatorSite, Obstacle> {
        if let Some(name) = &output.volume {
            let volume = self.volume(name)?;
            if !volume.writable {
                let advice = format!("an administrator can set volumes.{name}.writable in the chart");
                return Err(Obstacle::Denied(format!("volume {name:?} is read-only: {advice}")));
            }
            // Always the same node, so that a second run meets the first one's file and respects `overwrite`.
            let nodes = self.storage.nodes_of(name, volume).map_err(Obstacle::Missing)?;
            let suits =
                |node: &&str| spec.workers.iter().all(|workers| self.storage.has_labels(node, &workers.node_selector));
            let node = nodes.iter().copied().find(suits).unwrap_or(nodes[0]);
            return Ok(CoordinatorSite {
                node: Some(node.into()),
                beside: None,
                output: Some(Store::volume(name, volume)),
            });
        }

        let name = output.claim.clone().unwrap_or_default();
        let reach = self.storage.reach(&name).map_err(Obstacle::Missing)?;
        let store = Store::Claim(name);
        let (node, beside) = match reach {
            Reach::Node(node) => (Some(node.into()), None),
            Reach::AnyOneNode => {
                (None, workers.iter().position(|site| site.roots.iter().any(|root| root.store == store)))
            }
            Reach::AllNodes => (None, None),
        };
        Ok(CoordinatorSite { node, beside, output: Some(store) })
    }

    fn volume(&self, name: &str) -> Result<&HostVolume, Obstacle> {
        let Self { settings, namespace, .. } = self;
        settings.volumes.get(name).filter(|volume| volume.allows(namespace)).ok_or_else(|| {
            let open = settings.volumes.iter().filter(|(_, volume)| volume.allows(namespace));
            let open: Vec<_> = open.map(|(name, _)| name).collect();
            Obstacle::Denied(format!(
                "no volume {name:?} is open to namespace {namespace:?}, which may use {open:?}: \
                 an administrator declares volumes and their namespaces in the chart"
            ))
        })
    }
}

impl Store {
    fn volume(name: &str, volume: &HostVolume) -> Self {
        Self::Volume { name: name.into(), path: volume.host_path.clone() }
    }
}
