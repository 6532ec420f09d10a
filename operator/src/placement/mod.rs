//! Which pods a job needs, where, and with what mounted. Pure.

mod datasets;
mod seating;
mod storage;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::{ArrayJobSpec, Input, Output};
use serde::Serialize;

pub(crate) use self::datasets::reads_only_datasets;
use self::seating::Seating;
use self::storage::Reach;
pub(crate) use self::storage::{Claim, Storage};
use crate::conditions::Wait;
use crate::settings::{HostVolume, Settings};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Placement {
    pub(crate) workers: Vec<WorkerSite>,
    pub(crate) coordinator: CoordinatorSite,
    pub(crate) secrets: Secrets,
}

/// The names of the Secrets to mount.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Secrets {
    /// By the input's name.
    pub(crate) inputs: BTreeMap<String, String>,
    pub(crate) output: Option<String>,
    /// Workers write their own chunks of a Zarr store. Any other result passes through the coordinator.
    pub(crate) workers_write: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct WorkerSite {
    /// `None` leaves the choice to the scheduler.
    pub(crate) node: Option<String>,
    pub(crate) roots: BTreeSet<Root>,
    /// Its part of each dataset's store, by the dataset's name.
    pub(crate) stores: BTreeMap<String, Store>,
    pub(crate) writes_stores: bool,
}

#[derive(Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct CoordinatorSite {
    pub(crate) node: Option<String>,
    /// The index of the worker whose node it must share, because they mount the same disk.
    pub(crate) beside: Option<usize>,
    pub(crate) output: Option<Store>,
    /// The stores in which it reads the datasets' catalogues. With these, it can plan before any worker runs.
    pub(crate) stores: BTreeMap<String, Store>,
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
        let (mut seating, mut secrets) = (Seating::default(), Secrets::default());
        for input in &spec.inputs {
            let files = match &input.dataset {
                None => Some(input.clone()),
                Some(name) => {
                    let dataset = self.ready_dataset(name)?;
                    seating.add_store(self, name, &dataset.spec.store)?;
                    datasets::is_in_place(dataset).then(|| dataset.spec.source.as_input(&input.name))
                }
            };
            if let Some(files) = files {
                seating.add_input(self, &files, input.dataset.is_some())?;
                secrets.add_input(&files);
            }
        }
        let workers = seating.into_workers(spec.workers.as_ref());
        let mut coordinator = match &spec.output {
            Some(output) if output.is_mounted() => self.place_writer(spec, output, &workers)?,
            _ => CoordinatorSite::default(),
        };
        self.add_stores(spec, &workers, &mut coordinator);
        if let Some(output) = &spec.output {
            (secrets.output, secrets.workers_write) = (output.secret_name.clone(), is_zarr(&output.path));
        }
        Ok(Placement { workers, coordinator, secrets })
    }

    fn place_writer(
        &self,
        spec: &ArrayJobSpec,
        output: &Output,
        workers: &[WorkerSite],
    ) -> Result<CoordinatorSite, Obstacle> {
        if let Some(name) = &output.volume {
            let volume = self.writable_volume(name)?;
            // Always the same node, so that a second run meets the first one's file and respects `overwrite`.
            let mut nodes = self.storage.nodes_of(name, volume).map_err(Obstacle::Missing)?;
            nodes.sort_by_key(|node| volume.node_selector.is_empty() && self.storage.control_plane.contains_key(*node));
            let node = nodes.iter().copied().find(|node| self.is_selected(spec, node)).unwrap_or(nodes[0]);
            return Ok(CoordinatorSite {
                node: Some(node.into()),
                output: Some(Store::volume(name, volume)),
                ..CoordinatorSite::default()
            });
        }

        let name = output.claim.clone().unwrap_or_default();
        let reach = self.storage.reach(&name).map_err(Obstacle::Missing)?;
        let store = Store::Claim(name);
        let (node, beside) = match reach {
            Reach::Node(node) => (Some(node.into()), None),
            Reach::AnyOneNode => (None, workers.iter().position(|site| site.mounts(&store))),
            Reach::AllNodes => (None, None),
        };
        Ok(CoordinatorSite { node, beside, output: Some(store), ..CoordinatorSite::default() })
    }

    fn is_selected(&self, spec: &ArrayJobSpec, node: &str) -> bool {
        spec.workers.iter().all(|workers| self.storage.has_labels(node, &workers.node_selector))
    }

    fn writable_volume(&self, name: &str) -> Result<&HostVolume, Obstacle> {
        Some(self.volume(name)?).filter(|volume| volume.writable).ok_or_else(|| {
            let advice = format!("an administrator can set volumes.{name}.writable in the chart");
            Obstacle::Denied(format!("volume {name:?} is read-only: {advice}"))
        })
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

impl Placement {
    /// The nodes to which its pods are tied.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = &str> {
        self.workers.iter().map(|site| &site.node).chain([&self.coordinator.node]).flatten().map(String::as_str)
    }
}

impl WorkerSite {
    /// The claim that it is there for, if it only lists that one for a dataset.
    pub(crate) fn source_claim(&self) -> Option<&str> {
        let own = self.roots.iter().find(|root| !root.shared && self.writes_stores && self.stores.is_empty());
        if let Store::Claim(name) = &own?.store { Some(name) } else { None }
    }
    fn mounts(&self, store: &Store) -> bool {
        self.roots.iter().map(|root| &root.store).chain(self.stores.values()).any(|own| own == store)
    }
}

impl Secrets {
    fn add_input(&mut self, input: &Input) {
        self.inputs.extend(input.secret_name.clone().map(|secret| (input.name.clone(), secret)));
    }
}

fn is_zarr(path: &str) -> bool {
    path.trim_end_matches('/').to_ascii_lowercase().ends_with(".zarr")
}

impl Store {
    pub(crate) fn volume(name: &str, volume: &HostVolume) -> Self {
        Self::Volume { name: name.into(), path: volume.host_path.clone() }
    }
}
