//! Gathers all that a decision about a dataset rests on, from the live API and the run's coordinator.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use arrayjob_crds::{ArrayDataset, DatasetAction, DatasetRun, DatasetWork, Timestamp};
use arrayjob_grpc::{Assignment, Identity};
use k8s_openapi::api::core::v1::{Namespace, Pod};
use kube::api::ListParams;
use kube::{Api, Client, ResourceExt};
use xxhash_rust::xxh3::xxh3_64;

use crate::conditions::{Refusal, Wait};
use crate::coordinator::{Answer, Caller, LONG_POLL_MILLIS, running_workers};
use crate::error::Error;
use crate::observe::complaint;
use crate::placement::Storage;
use crate::pod_state::PodState;
use crate::queue::JobSummary;
use crate::{Settings, holders, inventory, pod};

/// Tells a dataset's pods from those of another of the same name. An owner reference cannot cross namespaces.
pub(super) const UID_LABEL: &str = "arrayjob.io/dataset-uid";
const REFRESH_ANNOTATION: &str = "arrayjob.io/refresh";

#[derive(Debug)]
pub(super) struct Observation {
    pub(super) now: Timestamp,
    pub(super) dataset: ArrayDataset,
    /// The dataset's own pods, of any run.
    pub(super) pods: Vec<Pod>,
    pub(super) storage: Storage,
    /// Those that unfinished jobs read. They are looked up only when something may be freed.
    pub(super) versions_in_use: BTreeSet<u64>,
    /// The operator's namespace, if the dataset's own is being deleted and so takes no pods.
    pub(super) refuge: Option<String>,
    pub(super) complaint: Option<Wait>,
    pub(super) answer: Option<Answer>,
    pub(super) refusal: Option<Refusal>,
}

impl Observation {
    pub(super) fn new(dataset: ArrayDataset, now: Timestamp) -> Self {
        Self {
            now,
            dataset,
            pods: vec![],
            storage: Storage::default(),
            versions_in_use: BTreeSet::new(),
            refuge: None,
            complaint: None,
            answer: None,
            refusal: None,
        }
    }

    pub(super) fn is_deleted(&self) -> bool {
        self.dataset.metadata.deletion_timestamp.is_some()
    }

    pub(super) fn generation(&self) -> i64 {
        self.dataset.metadata.generation.unwrap_or_default()
    }

    /// A digest of all that calls for a refresh when it changes. The rest of the spec can be changed without the source.
    pub(super) fn request(&self) -> String {
        let spec = &self.dataset.spec;
        let asked = serde_json::json!([
            spec.source,
            spec.placement,
            spec.index,
            self.dataset.annotations().get(REFRESH_ANNOTATION)
        ]);
        format!("{:016x}", xxh3_64(asked.to_string().as_bytes()))
    }

    pub(super) fn source_digest(&self) -> String {
        format!("{:016x}", xxh3_64(serde_json::json!(self.dataset.spec.source).to_string().as_bytes()))
    }

    /// Whether there is a version of the source as the spec now gives it.
    pub(super) fn is_catalogued(&self) -> bool {
        self.dataset.status.as_ref().is_some_and(|status| {
            status.version.is_some()
                && (status.ledger.source == self.source_digest() || status.ledger.request == self.request())
        })
    }

    /// Whether nothing has been changed since `run` was opened.
    pub(super) fn still_asks_for(&self, run: &DatasetRun) -> bool {
        (run.generation, run.action == DatasetAction::Remove) == (self.generation(), self.is_deleted())
            && run.request == self.request()
    }

    pub(super) fn last_run(&self) -> Option<&DatasetRun> {
        self.dataset.status.as_ref()?.ledger.run.as_ref()
    }

    pub(super) fn open_run(&self) -> Option<&DatasetRun> {
        self.last_run().filter(|run| run.end_time.is_none())
    }

    /// The open run, once its pods may be given their work.
    pub(super) fn working_run(&self) -> Option<&DatasetRun> {
        self.open_run().filter(|run| run.pods.is_some())
    }

    pub(super) fn pod_namespace(&self) -> String {
        self.refuge.clone().or_else(|| self.dataset.namespace()).unwrap_or_default()
    }

    pub(super) fn is_current(&self, pod: &Pod) -> bool {
        self.open_run().is_some_and(|run| pod::attempt(pod) == Some(run.number))
    }

    pub(super) fn current_pods(&self) -> impl Iterator<Item = &Pod> {
        self.pods.iter().filter(|pod| self.is_current(pod))
    }

    /// Whether every pod that was given work still runs.
    pub(super) fn has_all_pods(&self) -> bool {
        let running = self.current_pods().filter_map(|pod| PodState::of(pod).address()).count();
        self.open_run().and_then(|run| run.pods).is_some_and(|count| count as usize == running)
    }

    /// What to tell which coordinator. Never with a worker missing: its new files would be overlooked.
    pub(super) fn assignment(&self) -> Option<(SocketAddr, Assignment)> {
        let run = self.working_run().filter(|run| self.still_asks_for(run) && self.has_all_pods())?;
        let address = PodState::of(self.current_pods().find(|pod| pod::is_coordinator(pod))?).address()?;
        let work = DatasetWork {
            namespace: self.dataset.namespace().unwrap_or_default(),
            name: self.dataset.name_any(),
            uid: self.dataset.uid(),
            spec: self.dataset.spec.clone(),
            action: run.action,
            keep: run.keep.clone(),
        };
        let assignment = Assignment {
            dataset_work_json: serde_json::to_string(&work).expect("a spec holds only strings, numbers and lists"),
            namespace: work.namespace,
            workers: running_workers(self.current_pods(), &self.storage),
            wait_millis: LONG_POLL_MILLIS,
            ..Assignment::default()
        };
        Some((address, assignment))
    }
}

/// `None` if the dataset is gone.
pub(super) async fn observe(
    client: &Client,
    settings: &Settings,
    identity: &Identity,
    namespace: &str,
    name: &str,
) -> Result<Option<Observation>, Error> {
    let datasets = Api::<ArrayDataset>::namespaced(client.clone(), namespace);
    let Some(dataset) = datasets.get_opt(name).await.map_err(Error::during("read the dataset"))? else {
        return Ok(None);
    };
    let mut seen = Observation::new(dataset, Timestamp::now());
    // An operator that is confined to one namespace has nowhere else to make pods.
    if seen.is_deleted() && settings.watch_namespace.is_none() && is_ending(client, namespace).await? {
        seen.refuge = Some(client.default_namespace().into());
    }

    let labelled = ListParams::default().labels(&format!("{UID_LABEL}={}", seen.dataset.uid().unwrap_or_default()));
    let pods = Api::<Pod>::namespaced(client.clone(), &seen.pod_namespace());
    seen.pods = pods.list(&labelled).await.map_err(Error::during("list the dataset's pods"))?.items;
    seen.storage = inventory::storage(client, namespace, inventory::claims_of(&seen.dataset).collect()).await?;
    seen.storage.down = inventory::down(&inventory::nodes(client).await?);

    if let Some((address, assignment)) = seen.assignment() {
        let answer = Caller::new(identity, &seen.dataset).sync(address, assignment).await;
        holders::remember(client, answer.as_ref().ok(), |_| seen.dataset.spec.source.volume.as_ref()).await?;
        seen.answer = Some(answer);
        seen.now = Timestamp::now();
        return Ok(Some(seen));
    }
    let has_retired = seen.dataset.status.as_ref().is_some_and(|status| !status.ledger.retired.is_empty());
    if has_retired || seen.is_deleted() || seen.open_run().is_some() {
        seen.versions_in_use = versions_in_use(client, namespace, name).await?;
    }
    seen.complaint = complaint(client, seen.current_pods().collect(), seen.now).await?;
    Ok(Some(seen))
}

async fn is_ending(client: &Client, namespace: &str) -> Result<bool, Error> {
    let found = Api::<Namespace>::all(client.clone()).get_metadata_opt(namespace).await;
    Ok(found.map_err(Error::during("read the namespace"))?.is_none_or(|it| it.metadata.deletion_timestamp.is_some()))
}

async fn versions_in_use(client: &Client, namespace: &str, dataset: &str) -> Result<BTreeSet<u64>, Error> {
    let jobs = Api::<JobSummary>::namespaced(client.clone(), namespace);
    let jobs = jobs.list(&ListParams::default()).await.map_err(Error::during("list the jobs"))?;
    Ok(jobs.iter().filter_map(|job| job.version_of(dataset)).collect())
}
