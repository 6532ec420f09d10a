//! A pending job: check it, make its pods, and say what it waits for.

use arrayjob_array::url::redact;
use arrayjob_crds::{FailureReason, Phase};

use super::{Decision, RECHECK, awaited, hindrance, retry, turn};
use crate::Settings;
use crate::conditions::{ADMITTED, STARTING, Wait};
use crate::observe::Observation;
use crate::placement::{Obstacle, Placement};
use crate::pod::{self, Attempt, Owner, fulfils};
use crate::pod_state::{PodState, undeleted};
use crate::query_check::check_query;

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
    match seen.place(settings) {
        Ok(placement) if turn::take(seen, settings, decision) => match stranded(seen, &placement) {
            Some(cause) => retry::decide(seen, &cause, decision),
            None => assemble(seen, settings, &placement, decision),
        },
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
fn assemble(seen: &Observation, settings: &Settings, placement: &Placement, decision: &mut Decision) {
    let attempt = Attempt { owner: &Owner::job(&seen.job), number: seen.attempt(), settings };
    // The attempt before may have had a worker that did not wake. Only a pending job can wait for one without end.
    // Kueue admits a group only when it is whole.
    let may_sleep =
        attempt.number == 1 && !pod::is_queued(&attempt.owner.workers) && !placement.coordinator.stores.is_empty();
    let mut wanted = if may_sleep { vec![attempt.coordinator(placement)] } else { attempt.pods(placement) };
    let (kept, stale): (Vec<_>, Vec<_>) =
        seen.pods.iter().partition(|pod| wanted.iter().any(|want| fulfils(pod, want)));
    decision.delete = undeleted(stale);

    let running = kept.iter().filter_map(|pod| PodState::of(pod).address()).count();
    if running == wanted.len() && running == seen.current_pods().count() {
        decision.status.phase = Some(Phase::Running);
        decision.status.pods = u32::try_from(running).ok();
        choose_versions(seen, decision);
        return decision.ready(seen.now);
    }

    let starting = || Wait::new(STARTING, format!("Attempt {} waits for its pods.", seen.attempt()));
    let mut wait = match hindrance(seen, kept) {
        Ok(wait) => wait.unwrap_or_else(starting),
        Err(why) => return decision.fail(FailureReason::InvalidSpec, why, seen.now),
    };
    if wait.reason != STARTING {
        wait.message.insert_str(0, &awaited::nodes(seen, placement));
    }
    // The scheduler counts the nodes that it refused, but names none.
    if wait.reason == "Unschedulable"
        && let Some(node) = placement.nodes().find(|node| seen.storage.down.contains(*node))
    {
        wait.message = format!("The job needs node {node}, which is down or cordoned. {}", wait.message);
    }
    if turn::give_up(seen, &wait, decision) {
        decision.delete = undeleted(&seen.pods);
        return;
    }
    decision.wait(&wait, seen.now);
    wanted.retain(|want| seen.pods.iter().all(|pod| pod.metadata.name != want.metadata.name));
    decision.create = wanted;
}

/// The job keeps these versions through all its attempts, unless a dataset has been made anew and has fewer.
fn choose_versions(seen: &Observation, decision: &mut Decision) {
    for (name, dataset) in &seen.storage.datasets {
        if let Some(newest) = dataset.status.as_ref().and_then(|status| status.version) {
            let chosen = decision.status.datasets.entry(name.clone()).or_insert(newest);
            *chosen = newest.min(*chosen);
        }
    }
}

/// A pod on a node that went down neither starts nor gives up its name. If the job can do without that node, a
/// new attempt, whose pods have other names, gets round it.
fn stranded(seen: &Observation, placement: &Placement) -> Option<String> {
    let waiting = seen.current_pods().filter(|pod| PodState::of(pod).address().is_none());
    let is_dispensable = |node: &&str| placement.nodes().all(|needed| needed != *node);
    let node = waiting.filter_map(pod::node).filter(|node| seen.storage.down.contains(*node)).find(is_dispensable)?;
    Some(format!("Node {node} went down while the job's pods were starting."))
}
