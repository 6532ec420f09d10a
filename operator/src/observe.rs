//! Gathers all that a decision rests on.
//!
//! Everything but the queue is read from the live API. A cache that lagged could show a finished job as pending,
//! or a new pod as lost.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::{ArrayJob, Phase, Timestamp};
use k8s_openapi::api::core::v1::{Event, Node, PersistentVolume, PersistentVolumeClaim, Pod};
use k8s_openapi::jiff::SignedDuration;
use kube::api::ListParams;
use kube::runtime::reflector::Store;
use kube::{Api, Client, ResourceExt};

use crate::coordinator::{self, Answer};
use crate::error::Error;
use crate::placement::{Claim, Storage};
use crate::pod;
use crate::pod_state::{PodState, Wait};
use crate::queue::{JobSummary, Queue};

/// How long a pod may take to start before its events are searched for the cause.
const SLOW_START: SignedDuration = SignedDuration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Observation {
    pub(crate) now: Timestamp,
    pub(crate) job: ArrayJob,
    /// The job's own pods, of any attempt.
    pub(crate) pods: Vec<Pod>,
    /// Read only while the job is pending.
    pub(crate) storage: Storage,
    /// Likewise.
    pub(crate) queue: Queue,
    /// The kubelet's complaint about a pod that is slow to start. A failed mount shows nowhere else.
    pub(crate) complaint: Option<Wait>,
    /// Asked for only while the job runs.
    pub(crate) answer: Option<Answer>,
    pub(crate) refusal: Option<Refusal>,
}

/// The API server's reason for not creating a pod.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// A quota or a policy, which may change.
    Forbidden(String),
    /// The pod is malformed, through something in `spec.workers`.
    Invalid(String),
}

impl Observation {
    pub(crate) fn new(job: ArrayJob, pods: Vec<Pod>, now: Timestamp) -> Self {
        Self {
            now,
            job,
            pods,
            storage: Storage::default(),
            queue: Queue::default(),
            complaint: None,
            answer: None,
            refusal: None,
        }
    }

    pub(crate) fn attempt(&self) -> u32 {
        self.job.status.as_ref().and_then(|status| status.attempt).unwrap_or(1)
    }

    pub(crate) fn current_pods(&self) -> impl Iterator<Item = &Pod> {
        self.pods.iter().filter(|pod| pod::attempt(pod) == Some(self.attempt()))
    }

    /// Whether every pod that the attempt started with still exists.
    pub(crate) fn has_all_pods(&self) -> bool {
        let expected = self.job.status.as_ref().and_then(|status| status.pods);
        expected.is_some_and(|count| count as usize == self.current_pods().count())
    }

    /// The address of the attempt's coordinator, while it runs.
    pub(crate) fn coordinator(&self) -> Option<std::net::SocketAddr> {
        self.current_pods().find(|pod| pod::is_coordinator(pod)).and_then(|pod| PodState::of(pod).address())
    }
}

/// `None` if the job is gone or going: its pods then follow through their owner references.
pub(crate) async fn observe(
    client: &Client,
    all_jobs: &Store<JobSummary>,
    namespace: &str,
    name: &str,
) -> Result<Option<Observation>, Error> {
    let jobs = Api::<ArrayJob>::namespaced(client.clone(), namespace);
    let job = jobs.get_opt(name).await.map_err(Error::during("read the job"))?;
    let Some(job) = job.filter(|job| job.metadata.deletion_timestamp.is_none()) else { return Ok(None) };

    let labelled = ListParams::default().labels(&format!("{}={name}", pod::JOB_LABEL));
    let pods = Api::<Pod>::namespaced(client.clone(), namespace);
    let mut pods = pods.list(&labelled).await.map_err(Error::during("list the job's pods"))?.items;
    // An earlier job of the same name may have left pods that are not yet collected.
    pods.retain(|pod| pod.owner_references().iter().any(|owner| Some(&owner.uid) == job.metadata.uid.as_ref()));

    let phase = job.status.as_ref().and_then(|status| status.phase).unwrap_or_default();
    let mut seen = Observation::new(job, pods, Timestamp::now());
    match phase {
        Phase::Pending => {
            seen.queue = Queue::around(&seen.job.metadata, all_jobs.state().iter().map(AsRef::as_ref));
            seen.storage = storage(client, namespace, &seen.job).await?;
            seen.complaint = complaint(client, namespace, &seen).await?;
        }
        Phase::Running => {
            if let Some((address, assignment)) = coordinator::assignment(&seen) {
                seen.answer = Some(coordinator::sync(address, assignment).await);
                seen.now = Timestamp::now();
            }
        }
        Phase::Succeeded | Phase::Failed => {}
    }
    Ok(Some(seen))
}

async fn storage(client: &Client, namespace: &str, job: &ArrayJob) -> Result<Storage, Error> {
    let nodes = Api::<Node>::all(client.clone());
    let nodes = nodes.list_metadata(&ListParams::default()).await.map_err(Error::during("list the nodes"))?;
    let nodes = nodes.into_iter().map(|node| (node.name_any(), node.metadata.labels.unwrap_or_default())).collect();

    let read = job.spec.inputs.iter().flat_map(|input| &input.claims);
    let names: BTreeSet<_> = read.chain(job.spec.output.iter().flat_map(|output| &output.claim)).collect();
    let mut claims = BTreeMap::new();
    for name in names {
        if let Some(claim) = claim(client, namespace, name).await? {
            claims.insert(name.clone(), claim);
        }
    }
    Ok(Storage { nodes, claims })
}

async fn claim(client: &Client, namespace: &str, name: &str) -> Result<Option<Claim>, Error> {
    let claims = Api::<PersistentVolumeClaim>::namespaced(client.clone(), namespace);
    let Some(claim) = claims.get_opt(name).await.map_err(Error::during("read a claim"))? else { return Ok(None) };
    let Some(volume) = claim.spec.and_then(|spec| spec.volume_name).filter(|volume| !volume.is_empty()) else {
        return Ok(Some(Claim::default()));
    };
    let volumes = Api::<PersistentVolume>::all(client.clone());
    let volume = volumes.get_opt(&volume).await.map_err(Error::during("read a claim's volume"))?;
    let volume = volume.and_then(|volume| volume.spec).unwrap_or_default();
    Ok(Some(Claim {
        is_shareable: volume.access_modes.iter().flatten().any(|mode| mode.ends_with("Many")),
        affinity: volume.node_affinity.and_then(|affinity| affinity.required),
    }))
}

async fn complaint(client: &Client, namespace: &str, seen: &Observation) -> Result<Option<Wait>, Error> {
    let is_old = |pod: &Pod| pod.creation_timestamp().is_some_and(|time| seen.now.duration_since(time.0) > SLOW_START);
    let Some(slow) = seen.current_pods().find(|pod| PodState::of(pod) == PodState::Starting && is_old(pod)) else {
        return Ok(None);
    };
    let about = format!("type=Warning,involvedObject.uid={}", slow.uid().unwrap_or_default());
    let events = Api::<Event>::namespaced(client.clone(), namespace);
    let events = events.list(&ListParams::default().fields(&about)).await.map_err(Error::during("list events"))?;
    // The scheduler's complaints are in the pod's status for as long as they hold.
    let events = events.into_iter().filter(|event| event.reason.as_deref() != Some("FailedScheduling"));
    let latest = events.max_by_key(|event| event.last_timestamp.as_ref().map(|time| time.0));
    Ok(latest.map(|event| Wait::of_pod(slow, event.reason.as_deref(), event.message.as_deref())))
}
