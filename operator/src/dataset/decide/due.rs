//! What a dataset that is not being deleted needs next.

use std::collections::BTreeSet;
use std::time::Duration;

use arrayjob_crds::{DatasetAction, DatasetPhase, DatasetRun, Ledger};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::{Decision, UP_TO_DATE, run, start};
use crate::Settings;
use crate::conditions::Wait;
use crate::dataset::observe::Observation;
use crate::dataset::pods::Crew;
use crate::decide::remaining;
use crate::placement::Obstacle;

/// Nodes and jobs are not watched.
const RECHECK: Duration = Duration::from_secs(30);
/// Time for a job that has just read the old version's number to note it in its own status.
const RETIREMENT: Duration = Duration::from_secs(30);

pub(super) fn decide(seen: &Observation, settings: &Settings, decision: &mut Decision) {
    let nodes = match Crew::of(seen, settings, DatasetAction::Repair) {
        Ok(crew) => crew.nodes,
        Err(Obstacle::Missing(_)) => BTreeSet::new(),
        Err(Obstacle::Denied(why)) => return decision.refuse(&why, seen.now),
    };
    let ledger = &mut decision.status.ledger;
    let since = |node: &String| (node.clone(), ledger.away.get(node).cloned().unwrap_or(Time(seen.now)));
    ledger.away = ledger.members.difference(&nodes).map(since).collect();
    decision.look_within(RECHECK);

    if seen.working_run().is_some_and(|run| seen.still_asks_for(run)) {
        run::decide(seen, decision);
    } else if let Some(action) = next_action(seen, &nodes, decision) {
        start::decide(seen, settings, action, decision);
    } else {
        rest(seen, decision);
    }
}

fn next_action(seen: &Observation, nodes: &BTreeSet<String>, decision: &mut Decision) -> Option<DatasetAction> {
    let spec = &seen.dataset.spec;
    let Ledger { run, request, refresh_time, members, away, retired, .. } = decision.status.ledger.clone();
    let mut has_lasted = |period: Duration, since: &Time| {
        let left = remaining(period, since.0, seen.now);
        left.inspect(|left| decision.look_within(*left)).is_none()
    };
    let seconds = |count: u32| Duration::from_secs(count.into());
    let Some(refresh_time) = refresh_time else { return Some(DatasetAction::Refresh) };

    // A node that joins or returns needs the catalogue, but giving it that would write off those that are away.
    let has_newcomer = away.is_empty() && !nodes.is_subset(&members);
    if spec.placement.is_some()
        && (has_newcomer || away.values().any(|since| has_lasted(seconds(spec.repair_after_seconds()), since)))
    {
        // Where the replicas are not enough, the source may be.
        let failures = run.filter(|run| seen.still_asks_for(run)).map_or(0, |run| run.failures);
        return Some(if failures % 2 == 0 { DatasetAction::Repair } else { DatasetAction::Refresh });
    }
    let is_stale = spec.refresh_seconds.is_some_and(|period| has_lasted(seconds(period), &refresh_time));
    if is_stale || has_newcomer || request != seen.request() {
        return Some(DatasetAction::Refresh);
    }
    let is_unread = retired.iter().any(|version| !seen.versions_in_use.contains(version));
    let is_settled = |run: &DatasetRun| {
        run.action == DatasetAction::Collect || run.end_time.as_ref().is_none_or(|end| has_lasted(RETIREMENT, end))
    };
    (is_unread && away.is_empty() && run.as_ref().is_some_and(is_settled)).then_some(DatasetAction::Collect)
}

fn rest(seen: &Observation, decision: &mut Decision) {
    // What a run was for may have passed, as when a node returns.
    if let Some(run) = &mut decision.status.ledger.run {
        run.end_time.get_or_insert(Time(seen.now));
        run.failures = 0;
        run.nodes.clear();
    }
    let away = &decision.status.ledger.away;
    let Some(first) = away.keys().next() else { return settle(seen, decision) };
    let others = if away.len() > 1 { format!(", and {} more", away.len() - 1) } else { String::new() };
    let remedy = match seen.dataset.spec.placement {
        Some(_) => "Its blocks are copied to the others once it has been away for spec.repairAfterSeconds.",
        None => "Files that only it holds cannot be read.",
    };
    let wait = Wait::new("NodeAway", format!("Node {first} is down, cordoned or gone{others}. {remedy}"));
    decision.explain(DatasetPhase::Ready, &wait, seen.now);
}

pub(super) fn settle(seen: &Observation, decision: &mut Decision) {
    let message = format!("Version {} is whole, and no work is due.", decision.status.version.unwrap_or_default());
    decision.status.set_condition(UP_TO_DATE, true, UP_TO_DATE, &message, seen.now);
}
