//! The pods of one run over a dataset's store. Pure.

use std::collections::BTreeSet;

use arrayjob_crds::{DatasetAction, Workers};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;

use super::observe::{Observation, UID_LABEL};
use crate::Settings;
use crate::placement::{Cluster, Obstacle, Placement};
use crate::pod::{Attempt, DATASET_LABEL, Owner};

/// Ends a pod that has no owner, should the operator never come to delete it.
const ORPHAN_DEADLINE_SECONDS: i64 = 120;

pub(super) struct Crew<'a> {
    /// The store's nodes that take part. A disk that is tied to no node has none.
    pub(super) nodes: BTreeSet<String>,
    placement: Placement,
    owner: Owner,
    settings: &'a Settings,
}

impl<'a> Crew<'a> {
    pub(super) fn of(seen: &Observation, settings: &'a Settings, action: DatasetAction) -> Result<Self, Obstacle> {
        let Observation { dataset, storage, .. } = seen;
        let mut spec = dataset.spec.clone();
        // A claim that was deleted first must not keep the others from being freed.
        let exists = |claim: &String| storage.claims.contains_key(claim);
        if action == DatasetAction::Remove && spec.store.claims.iter().any(exists) {
            spec.store.claims.retain(exists);
        }
        let cluster = Cluster { settings, storage, namespace: &dataset.namespace().unwrap_or_default() };
        let placement = cluster.place_dataset(&dataset.name_any(), &spec, action, seen.is_catalogued())?;
        let holders = placement.workers.iter().filter(|site| !site.stores.is_empty());
        let nodes = holders.filter_map(|site| site.node.clone()).collect();

        let mut owner = Owner::new(DATASET_LABEL, dataset, spec.workers.as_ref());
        if seen.refuge.is_some() {
            // In the operator's namespace a user must choose no account, priority, label or annotation.
            let workers = Workers { tolerations: owner.workers.tolerations, ..Workers::default() };
            owner = Owner { namespace: seen.refuge.clone(), reference: None, workers, ..owner };
        }
        owner.workers.labels.insert(UID_LABEL.into(), owner.uid.clone());
        Ok(Self { nodes, placement, owner, settings })
    }

    /// The coordinator, then the workers.
    pub(super) fn pods(&self, number: u32) -> Vec<Pod> {
        let mut pods = Attempt { owner: &self.owner, number, settings: self.settings }.pods(&self.placement);
        if self.owner.reference.is_none() {
            let specs = pods.iter_mut().flat_map(|pod| &mut pod.spec);
            specs.for_each(|spec| spec.active_deadline_seconds = Some(ORPHAN_DEADLINE_SECONDS));
        }
        pods
    }
}
