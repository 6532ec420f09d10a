//! A run whose pods are at work: copy the coordinator's report into the status.

use std::mem::take;

use arrayjob_crds::{ArrayDatasetStatus, DatasetAction, DatasetPhase};
use arrayjob_grpc::Report;
use arrayjob_grpc::failure::Kind;
use arrayjob_grpc::report::State;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::ResourceExt;

use super::{Decision, INVALID_SPEC, WORKING, due};
use crate::conditions::{INTERRUPTED, UNREACHABLE, Wait};
use crate::dataset::observe::Observation;
use crate::decide::{BETWEEN_POLLS, SILENCE, remaining};
use crate::pod_state::PodState;

pub(super) fn purpose(action: DatasetAction) -> &'static str {
    match action {
        DatasetAction::Refresh => "bring the store into line with the source",
        DatasetAction::Repair => "restore the replicas",
        DatasetAction::Collect => "free the versions that no job reads",
        DatasetAction::Remove => "free the blocks",
    }
}

pub(super) fn begin(seen: &Observation, decision: &mut Decision) {
    if decision.run().action != DatasetAction::Collect {
        decision.status.absorb_progress(&ArrayDatasetStatus { progress: Some(0), ..ArrayDatasetStatus::default() });
    }
    work(seen, decision);
}

pub(super) fn decide(seen: &Observation, decision: &mut Decision) {
    decision.look_within(BETWEEN_POLLS);
    let heard = match &seen.answer {
        Some(Ok(report)) => read(report, seen, decision),
        Some(Err(why)) => Err(why.clone()),
        None => Err("it is not running".into()),
    };
    // An outcome stands, whatever has become of the pods since.
    if decision.run().end_time.is_some() {
        return;
    }
    if let Some(wait) = ended_pod(seen).or_else(|| loss(seen)) {
        return decision.fail(&wait, seen.now);
    }
    let Err(why) = heard else { return work(seen, decision) };
    let wait = Wait::new(UNREACHABLE, format!("The operator gets no report from the coordinator: {why}"));
    let since = decision.run().silent_since.get_or_insert(Time(seen.now)).0;
    match remaining(SILENCE, since, seen.now) {
        Some(_) => decision.explain(DatasetPhase::Staging, &wait, seen.now),
        None => decision.fail(&wait, seen.now),
    }
}

pub(super) fn ended_pod(seen: &Observation) -> Option<Wait> {
    seen.current_pods().find_map(|pod| match PodState::of(pod) {
        PodState::Ended(why) => Some(Wait::new(INTERRUPTED, format!("Pod {} ended: {why}", pod.name_any()))),
        PodState::OutOfMemory => Some(Wait::of_pod(pod, Some("OutOfMemory"), Some("it passed its memory limit."))),
        _ => None,
    })
}

/// The pods of a node that is down read as running for minutes.
fn loss(seen: &Observation) -> Option<Wait> {
    let down = seen.open_run()?.nodes.iter().find(|node| seen.storage.down.contains(*node));
    let cause = down.map(|node| format!("Node {node} is down or cordoned."));
    let cause = cause.or_else(|| (!seen.has_all_pods()).then(|| "One of the pods was deleted.".into()));
    Some(Wait::new(INTERRUPTED, cause?))
}

fn work(seen: &Observation, decision: &mut Decision) {
    decision.run().silent_since = None;
    let message = format!("Pods are running, to {}.", purpose(decision.run().action));
    decision.explain(DatasetPhase::Staging, &Wait::new(WORKING, message), seen.now);
}

/// Fails if the report says nothing.
fn read(report: &Report, seen: &Observation, decision: &mut Decision) -> Result<(), String> {
    if report.state() == State::Failed {
        let failure = report.failure.clone().unwrap_or_default();
        let reason = match failure.kind() {
            Kind::Interrupted => INTERRUPTED,
            Kind::InvalidQuery => INVALID_SPEC,
            Kind::InvalidInput => "InvalidInput",
            Kind::OutputFailed => "StoreFailed",
            Kind::Internal => "InternalError",
        };
        decision.fail(&Wait::new(reason, failure.message), seen.now);
        return Ok(());
    }
    let told: ArrayDatasetStatus =
        serde_json::from_str(&report.status_json).map_err(|error| format!("its answer cannot be read: {error}"))?;
    let makes_version = matches!(decision.run().action, DatasetAction::Refresh | DatasetAction::Repair);
    match report.state() {
        State::Succeeded if makes_version && told.version.is_none() => return Err("its answer has no version".into()),
        State::Succeeded => succeed(&told, seen, decision),
        // The version is whole, and its index is being built.
        _ if makes_version && told.version.is_some() && told.index.is_some() => {
            decision.status.absorb_version(&told);
            decision.status.succeed(seen.now);
        }
        _ if makes_version && told.progress.is_some() => decision.status.absorb_progress(&told),
        _ => {}
    }
    Ok(())
}

fn succeed(told: &ArrayDatasetStatus, seen: &Observation, decision: &mut Decision) {
    let run = decision.run();
    (run.end_time, run.failures) = (Some(Time(seen.now)), 0);
    let (action, request, nodes, kept) = (run.action, run.request.clone(), take(&mut run.nodes), take(&mut run.keep));
    let status = &mut decision.status;
    if action == DatasetAction::Remove {
        return;
    }
    if action == DatasetAction::Refresh {
        (status.ledger.request, status.ledger.refresh_time) = (request, Some(Time(seen.now)));
        status.ledger.source = seen.source_digest();
    }
    if action != DatasetAction::Collect {
        status.absorb_version(told);
        status.ledger.members = nodes;
        status.ledger.away.clear();
    }
    status.ledger.retired = kept.into_iter().filter(|version| Some(*version) != status.version).collect();
    status.succeed(seen.now);
    if status.ledger.request == seen.request() {
        due::settle(seen, decision);
    } else {
        // A repair has gone ahead of a refresh, which the next pass starts.
        work(seen, decision);
    }
}
