//! A deleted dataset: free its blocks, and let it go within a bounded time whatever happens.

use std::time::Duration;

use arrayjob_crds::{DatasetAction, DatasetPhase};

use super::{Decision, Finalizer, UP_TO_DATE, run, start};
use crate::Settings;
use crate::conditions::Wait;
use crate::dataset::observe::Observation;
use crate::dataset::pods::Crew;
use crate::decide::remaining;
use crate::placement::Obstacle;
use crate::pod_state::undeleted;

pub(super) const REMOVED: &str = "Removed";
/// How long jobs that read the dataset have to finish.
const FOR_JOBS: Duration = Duration::from_secs(300);
const LIMIT: Duration = Duration::from_secs(600);
/// No longer than a pod's default grace period, which a namespace waits out anyway.
const LIMIT_WITH_NAMESPACE: Duration = Duration::from_secs(30);
/// Jobs are not watched, and neither are pods outside the dataset's namespace.
const RECHECK: Duration = Duration::from_secs(2);

pub(super) fn decide(seen: &Observation, settings: &Settings, decision: &mut Decision) {
    decision.status.phase = Some(DatasetPhase::Deleting);
    decision.status.conditions.retain(|condition| condition.type_ == UP_TO_DATE || condition.reason == "Deleting");
    if decision.status.condition("Ready").is_none() {
        decision.status.set_condition("Ready", false, "Deleting", "The dataset is being deleted.", seen.now);
    }
    let deleted = seen.dataset.metadata.deletion_timestamp.as_ref().map_or(seen.now, |time| time.0);
    let has_lasted = |period| remaining(period, deleted, seen.now).is_none();

    let removal = seen.last_run().filter(|run| run.action == DatasetAction::Remove);
    let was_never_written = decision.status.progress.is_none();
    if was_never_written || removal.is_some_and(|run| run.end_time.is_some() && run.failures == 0) {
        return release(seen, &Wait::new(REMOVED, "The blocks are freed on the nodes that are up.".into()), decision);
    }
    let is_late = has_lasted(if seen.refuge.is_some() { LIMIT_WITH_NAMESPACE } else { LIMIT });
    if is_late || is_hopeless(seen, settings) {
        let message = "The blocks could not be freed. Remove .arrayjob/datasets/NAMESPACE/NAME in each store by hand.";
        return release(seen, &Wait::new("BlocksLeft", message.into()), decision);
    }

    decision.look_within(RECHECK);
    if seen.working_run().is_some_and(|run| run.action == DatasetAction::Remove) {
        run::decide(seen, decision);
    } else if seen.versions_in_use.is_empty() || seen.refuge.is_some() || has_lasted(FOR_JOBS) {
        start::decide(seen, settings, DatasetAction::Remove, decision);
    } else {
        let wait = Wait::new("InUse", "Jobs that read the dataset have five minutes to finish.".into());
        decision.explain(DatasetPhase::Deleting, &wait, seen.now);
    }
}

/// A namespace that is being deleted waits only for pods that are on their way. Its claims go with it.
fn is_hopeless(seen: &Observation, settings: &Settings) -> bool {
    let is_ending = seen.refuge.is_some();
    match Crew::of(seen, settings, DatasetAction::Remove) {
        Ok(_) => is_ending && (seen.refusal.is_some() || seen.dataset.spec.store.volume.is_none()),
        Err(Obstacle::Missing(wait)) => is_ending || wait.reason == "ClaimNotFound",
        Err(Obstacle::Denied(_)) => true,
    }
}

/// Outside the dataset's namespace, the pods have no owner to follow.
fn release(seen: &Observation, outcome: &Wait, decision: &mut Decision) {
    decision.delete = undeleted(&seen.pods);
    decision.finalizer = Some(Finalizer::Remove);
    decision.explain(DatasetPhase::Deleting, outcome, seen.now);
}
