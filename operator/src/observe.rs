//! Gathers all that a decision rests on.
//!
//! Everything but the queue is read from the live API. A cache that lagged could show a finished job as pending,
//! or a new pod as lost.

use std::net::SocketAddr;

use arrayjob_crds::{ArrayJob, Phase, Timestamp};
use arrayjob_grpc::{Assignment, Identity, WorkerAddress};
use k8s_openapi::api::core::v1::{Event, Pod};
use k8s_openapi::jiff::SignedDuration;
use kube::api::ListParams;
use kube::runtime::reflector::Store;
use kube::{Api, Client, ResourceExt};

use crate::conditions::{Refusal, Wait};
use crate::coordinator::{Answer, Caller, LONG_POLL_MILLIS, located, running_workers};
use crate::error::Error;
use crate::placement::{Cluster, Obstacle, Placement, Storage, reads_only_datasets};
use crate::pod_state::PodState;
use crate::queue::{JobSummary, Queue};
use crate::{Settings, holders, inventory, pod};

/// How long a pod may take to start before its events are searched for the cause.
const SLOW_START: SignedDuration = SignedDuration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Observation {
    pub(crate) now: Timestamp,
    pub(crate) job: ArrayJob,
    /// The job's own pods, of any attempt.
    pub(crate) pods: Vec<Pod>,
    /// Those that serve its output, which belong to no attempt.
    pub(crate) senders: Vec<Pod>,
    /// Looked up only while pods may have to be made.
    pub(crate) storage: Storage,
    /// Looked up only while the job is pending.
    pub(crate) queue: Queue,
    /// The kubelet's complaint about a pod that is slow to start. A failed mount shows nowhere else.
    pub(crate) complaint: Option<Wait>,
    /// Asked for only while the job runs.
    pub(crate) answer: Option<Answer>,
    pub(crate) refusal: Option<Refusal>,
}

impl Observation {
    pub(crate) fn new(job: ArrayJob, pods: Vec<Pod>, now: Timestamp) -> Self {
        let (senders, pods) = pods.into_iter().partition(pod::is_sender);
        Self {
            now,
            job,
            pods,
            senders,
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

    /// Whether every pod that the attempt is known to have had still exists.
    pub(crate) fn has_all_pods(&self) -> bool {
        let expected = self.job.status.as_ref().and_then(|status| status.pods);
        expected.is_some_and(|count| count as usize <= self.current_pods().count())
    }

    /// Whether the coordinator has answered. A pod beyond those in the status is one that it asked for.
    pub(crate) fn has_started(&self) -> bool {
        self.job.status.as_ref().is_some_and(|status| {
            status.progress.is_some() || status.pods.is_some_and(|count| (count as usize) < self.current_pods().count())
        })
    }

    /// The nodes whose workers the coordinator waits for.
    pub(crate) fn wanted(&self) -> &[String] {
        match &self.answer {
            Some(Ok(report)) => &report.wanted,
            _ => &[],
        }
    }

    /// The workers that the coordinator has given up.
    pub(crate) fn lost(&self) -> &[WorkerAddress] {
        match &self.answer {
            Some(Ok(report)) => &report.lost,
            _ => &[],
        }
    }

    pub(crate) fn is_lost(&self, pod: &Pod) -> bool {
        self.lost().iter().any(|worker| pod.metadata.uid.as_ref() == Some(&worker.instance))
    }

    pub(crate) fn place(&self, settings: &Settings) -> Result<Placement, Obstacle> {
        let namespace = &self.job.namespace().unwrap_or_default();
        Cluster { settings, storage: &self.storage, namespace }.place(&self.job.spec)
    }

    /// The address of the attempt's coordinator, while it runs.
    pub(crate) fn coordinator(&self) -> Option<SocketAddr> {
        self.current_pods().find(|pod| pod::is_coordinator(pod)).and_then(|pod| PodState::of(pod).address())
    }
}

/// `None` if the job is gone or going: its pods then follow through their owner references.
pub(crate) async fn observe(
    client: &Client,
    settings: &Settings,
    identity: &Identity,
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
            seen.storage = inventory::of_job(client, settings, namespace, &seen.job).await?;
            seen.complaint = complaint(client, seen.current_pods().collect(), seen.now).await?;
        }
        Phase::Running => {
            if !seen.has_started() {
                seen.storage = inventory::of_job(client, settings, namespace, &seen.job).await?;
            }
            if let Some((address, assignment)) = assignment(&seen, settings) {
                let answer = Caller::new(identity, &seen.job).sync(address, assignment).await;
                let volume_of = |input: &str| seen.job.spec.inputs.iter().find(|it| it.name == input)?.volume.as_ref();
                holders::remember(client, answer.as_ref().ok(), volume_of).await?;
                seen.answer = Some(answer);
                seen.now = Timestamp::now();
            }
            if !seen.wanted().is_empty() {
                seen.storage = inventory::of_job(client, settings, namespace, &seen.job).await?;
                seen.complaint = complaint(client, seen.current_pods().collect(), seen.now).await?;
            }
        }
        Phase::Suspended | Phase::Succeeded | Phase::Failed => {}
    }
    Ok(Some(seen))
}

/// What to tell which coordinator, if it is safe to ask.
///
/// The first call starts the job, and a job started without one of its workers would leave out that
/// node's files unnoticed. Once the coordinator has answered, the list only brings the addresses of
/// workers that woke or replace others, and it is asked even after a loss, since it may have finished first.
pub(crate) fn assignment(seen: &Observation, settings: &Settings) -> Option<(SocketAddr, Assignment)> {
    let address = seen.coordinator()?;
    let mut workers = running_workers(seen.current_pods(), &seen.storage);
    if !seen.has_started() {
        if !seen.has_all_pods() || workers.len() + 1 != seen.current_pods().count() {
            return None;
        }
        if reads_only_datasets(&seen.job.spec) {
            let nodes = seen.place(settings).ok()?.workers.into_iter().filter_map(|site| site.node);
            let asleep: Vec<_> = nodes.filter(|node| workers.iter().all(|worker| worker.node != *node)).collect();
            workers.extend(asleep.iter().map(|node| located(node, node, &seen.storage)));
        }
    }
    let status = seen.job.status.as_ref();
    // Kueue does not admit a pod that joins a group later, so there a lost worker takes a new attempt.
    let can_replace = !seen.job.spec.workers.as_ref().is_some_and(pod::is_queued);
    let retries_left = seen.job.spec.allowed_retries().saturating_sub(seen.attempt().saturating_sub(1));
    let namespace = seen.job.namespace().unwrap_or_default();
    let volume = seen.job.spec.output.as_ref().and_then(|output| output.volume.as_ref());
    let assignment = Assignment {
        job_uid: seen.job.uid().unwrap_or_default(),
        has_output_alone: volume.is_some_and(|volume| settings.is_only_for(volume, &namespace)),
        spec_json: serde_json::to_string(&seen.job.spec).expect("a spec holds only strings, numbers and lists"),
        workers,
        wait_millis: LONG_POLL_MILLIS,
        namespace,
        dataset_versions: seen.job.status.iter().flat_map(|status| status.datasets.clone()).collect(),
        dataset_work_json: String::new(),
        recoveries: status.and_then(|status| status.recoveries).unwrap_or(0),
        most_recoveries: if can_replace { retries_left } else { 0 },
        files: status.and_then(|status| status.files).unwrap_or(0),
    };
    Some((address, assignment))
}

/// The kubelet's latest warning about the first of `pods` that is slow to start.
pub(crate) async fn complaint(client: &Client, pods: Vec<&Pod>, now: Timestamp) -> Result<Option<Wait>, Error> {
    let is_old = |pod: &Pod| pod.creation_timestamp().is_some_and(|time| now.duration_since(time.0) > SLOW_START);
    let Some(slow) = pods.into_iter().find(|pod| PodState::of(pod) == PodState::Starting && is_old(pod)) else {
        return Ok(None);
    };
    let about = format!("type=Warning,involvedObject.uid={}", slow.uid().unwrap_or_default());
    let events = Api::<Event>::namespaced(client.clone(), &slow.namespace().unwrap_or_default());
    let events = events.list(&ListParams::default().fields(&about)).await.map_err(Error::during("list events"))?;
    // The scheduler's complaints are in the pod's status for as long as they hold.
    let events = events.into_iter().filter(|event| event.reason.as_deref() != Some("FailedScheduling"));
    let latest = events.max_by_key(|event| event.last_timestamp.as_ref().map(|time| time.0));
    Ok(latest.map(|event| Wait::of_pod(slow, event.reason.as_deref(), event.message.as_deref())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{end, running_job, settings, status};

    #[test]
    fn the_assignment_names_each_worker_by_its_node() {
        let (address, assignment) = assignment(&running_job(), &settings()).unwrap();
        assert_eq!(address.to_string(), "10.0.0.0:7070");
        let workers: Vec<_> = assignment.workers.iter().map(|worker| (&*worker.node, &*worker.address)).collect();
        assert_eq!(workers, [("a", "10.0.0.1:7070"), ("b", "10.0.0.2:7070")]);
    }

    #[test]
    fn a_job_is_never_started_short_of_a_worker() {
        let losses: [fn(&mut Observation); 2] = [|seen| drop(seen.pods.pop()), |seen| end(&mut seen.pods[1], "Error")];
        for lose in losses {
            let mut seen = running_job();
            lose(&mut seen);
            assert!(assignment(&seen, &settings()).is_none());
            status(&mut seen).progress = Some(0);
            assert!(assignment(&seen, &settings()).is_some());
        }
    }
}
