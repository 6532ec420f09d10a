//! A pending job: check it, make its pods, and say what it waits for.

use std::time::Duration;

use arrayjob_array::url::redact;
use arrayjob_crds::{FailureReason, Phase};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;

use super::{ADMITTED, Decision, STARTING, retry, turn};
use crate::Settings;
use crate::observe::{Observation, Refusal};
use crate::placement::{Cluster, Obstacle};
use crate::pod::{Attempt, fulfils};
use crate::pod_state::{PodState, Wait};
use crate::query_check::check_query;

/// Nodes, claims and quotas are not watched.
const RECHECK: Duration = Duration::from_secs(3);

pub(super) fn decide(seen: &Observation, settings: &Settings, decision: &mut Decision) {
    let Observation { job, now, .. } = seen;
    if let Err(error) = job.spec.validate_for_cluster() {
        return decision.fail(FailureReason::InvalidSpec, &error.to_string(), *now);
    }
    if let Err(error) = check_query(&job.spec) {
        return decision.fail(FailureReason::InvalidQuery, &redact(&error.to_string()), *now);
    }
    if let Some(cause) = retry::cause(seen, decision) {
        return retry::decide(seen, &cause, decision);
    }

    decision.look_again = Some(RECHECK);
    let cluster = Cluster { settings, storage: &seen.storage, namespace: &job.namespace().unwrap_or_default() };
    match cluster.place(&job.spec) {
        Ok(placement) if turn::take(seen, settings, decision) => {
            assemble(seen, Attempt { job, number: seen.attempt(), settings }.pods(&placement), decision);
        }
        Ok(_) => decision.delete = undeleted(&seen.pods),
        Err(Obstacle::Missing(wait)) => {
            decision.delete = undeleted(&seen.pods);
            decision.status.conditions.retain(|condition| condition.type_ != ADMITTED);
            decision.wait(&wait, *now);
        }
        Err(Obstacle::Denied(why)) => decision.fail(FailureReason::InvalidSpec, &why, *now),
    }
}

/// No pod has been given work yet, so any that is missing or misplaced is simply made again.
fn assemble(seen: &Observation, mut wanted: Vec<Pod>, decision: &mut Decision) {
    let (kept, stale): (Vec<_>, Vec<_>) =
        seen.pods.iter().partition(|pod| wanted.iter().any(|want| fulfils(pod, want)));
    decision.delete = undeleted(stale);

    let states: Vec<_> = kept.into_iter().map(PodState::of).collect();
    let running = states.iter().filter_map(PodState::address).count();
    if running == wanted.len() && running == seen.current_pods().count() {
        decision.status.phase = Some(Phase::Running);
        decision.status.pods = u32::try_from(running).ok();
        return decision.ready(seen.now);
    }

    let wait = match &seen.refusal {
        Some(Refusal::Invalid(why)) => return decision.fail(FailureReason::InvalidSpec, why, seen.now),
        Some(Refusal::Forbidden(why)) => Wait::new("PodForbidden", why.clone()),
        None => {
            let stuck =
                states.into_iter().find_map(|state| if let PodState::Stuck(wait) = state { Some(wait) } else { None });
            let starting =
                || Wait::new(STARTING, format!("Attempt {} waits for its {} pods.", seen.attempt(), wanted.len()));
            stuck.or_else(|| overdue(seen)).or_else(|| seen.complaint.clone()).unwrap_or_else(starting)
        }
    };
    if turn::give_up(seen, &wait, decision) {
        decision.delete = undeleted(&seen.pods);
        return;
    }
    decision.wait(&wait, seen.now);
    wanted.retain(|want| seen.pods.iter().all(|pod| pod.metadata.name != want.metadata.name));
    decision.create = wanted;
}

/// A deleted pod on a node that is down keeps its name, and so keeps its replacement out.
fn overdue(seen: &Observation) -> Option<Wait> {
    let is_overdue = |pod: &&Pod| pod.metadata.deletion_timestamp.as_ref().is_some_and(|due| due.0 < seen.now);
    let pod = seen.current_pods().find(is_overdue)?;
    Some(Wait::of_pod(pod, Some("PodTerminating"), Some("it was deleted but has not ended. Its node may be down.")))
}

fn undeleted<'a>(pods: impl IntoIterator<Item = &'a Pod>) -> Vec<String> {
    pods.into_iter().filter(|pod| PodState::of(pod) != PodState::Deleted).map(Pod::name_any).collect()
}
