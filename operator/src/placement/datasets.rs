//! What datasets add to a placement: the pods that work on one, and a job's way to those that it reads.

use arrayjob_crds::{ArrayDataset, ArrayDatasetSpec, ArrayJobSpec, DatasetAction, Source};

use super::seating::Seating;
use super::{Cluster, CoordinatorSite, Obstacle, Placement, Secrets, WorkerSite};
use crate::conditions::Wait;

impl Cluster<'_> {
    /// A worker on each node of the store that is up and, for a refresh, on every node of the source. If that
    /// source `is_catalogued` already, the refresh keeps the files of a node that is gone.
    pub(crate) fn place_dataset(
        &self,
        name: &str,
        spec: &ArrayDatasetSpec,
        action: DatasetAction,
        is_catalogued: bool,
    ) -> Result<Placement, Obstacle> {
        spec.store.volume.as_deref().map(|volume| self.writable_volume(volume)).transpose()?;
        let (mut seating, mut secrets) = (Seating::default(), Secrets::default());
        if action == DatasetAction::Refresh {
            let source = spec.source.as_input(Source::INPUT);
            seating.add_input(self, &source, is_catalogued)?;
            secrets.add_input(&source);
        }
        seating.add_store(self, name, &spec.store)?;
        let mut workers = seating.into_workers(spec.workers.as_ref());
        workers.iter_mut().for_each(|worker| worker.writes_stores = true);
        Ok(Placement { workers, secrets, ..Placement::default() })
    }

    pub(super) fn ready_dataset(&self, name: &str) -> Result<&ArrayDataset, Obstacle> {
        let wait = |reason, message| Obstacle::Missing(Wait::new(reason, message));
        let is_there =
            |dataset: &&ArrayDataset| self.storage.is_reading || dataset.metadata.deletion_timestamp.is_none();
        let dataset = self.storage.datasets.get(name).filter(is_there);
        let dataset =
            dataset.ok_or_else(|| wait("DatasetNotFound", format!("The job's namespace has no dataset {name:?}.")))?;
        if self.storage.is_reading || dataset.status.as_ref().is_some_and(|status| status.is_ready()) {
            return Ok(dataset);
        }
        let latest = dataset.status.as_ref().and_then(|status| status.conditions.last());
        let why = latest.map_or("It has not been taken up yet.", |condition| &condition.message);
        Err(wait("DatasetNotReady", format!("Dataset {name:?} is not Ready. {why}")))
    }

    /// Puts the coordinator where it can read every dataset's catalogue itself, so that the workers may sleep until
    /// it has planned. Leaves it as it is if there is no such node.
    pub(super) fn add_stores(&self, spec: &ArrayJobSpec, workers: &[WorkerSite], site: &mut CoordinatorSite) {
        // A pod that the scheduler places has no name for the coordinator to ask by.
        if !reads_only_datasets(spec) || site.beside.is_some() || workers.iter().any(|worker| worker.node.is_none()) {
            return;
        }
        let names = || spec.inputs.iter().flat_map(|input| &input.dataset);
        let suits = |worker: &&WorkerSite| {
            names().all(|name| worker.stores.contains_key(name))
                && (site.node.is_none() || site.node == worker.node)
                && worker.node.as_deref().is_some_and(|node| self.is_selected(spec, node))
        };
        // A node that joined, or came back, after the latest version was made does not have its catalogue.
        let is_member = |worker: &&WorkerSite| {
            let mut statuses = names().filter_map(|name| self.storage.datasets.get(name)?.status.as_ref());
            statuses.all(|status| status.nodes.iter().any(|member| Some(&member.name) == worker.node.as_ref()))
        };
        if let Some(worker) = workers.iter().filter(suits).find(is_member) {
            (site.node, site.stores) = (worker.node.clone(), worker.stores.clone());
        }
    }
}

/// Whether no input has to be listed, which would take every worker.
pub(crate) fn reads_only_datasets(spec: &ArrayJobSpec) -> bool {
    spec.inputs.iter().all(|input| input.dataset.is_some())
}

/// Whether a job reads the source itself. A placement that was only just added has not stored anything yet.
pub(super) fn is_in_place(dataset: &ArrayDataset) -> bool {
    dataset.spec.placement.is_none() || dataset.status.as_ref().is_none_or(|status| status.stored_bytes == 0)
}
