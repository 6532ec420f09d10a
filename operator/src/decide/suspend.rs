//! A job that is told to stand still: it gives up its pods and its turn, and keeps its attempt.

use arrayjob_crds::{ArrayJobStatus, Phase};

use super::Decision;
use crate::conditions::{RESUMED, SUSPENDED};
use crate::observe::Observation;
use crate::pod_state::undeleted;

pub(super) fn is_asked(seen: &Observation) -> bool {
    seen.job.spec.suspend == Some(true)
}

/// The pods go only on the next pass. If they went first and the status were not stored, they would count as lost.
pub(super) fn begin(seen: &Observation, decision: &mut Decision) {
    let ArrayJobStatus { attempt, recoveries, files, .. } = decision.status;
    // It must find as many files again, unless it may then read a newer version of a dataset.
    let files = files.filter(|_| decision.status.datasets.is_empty());
    let mut status =
        ArrayJobStatus { phase: Some(Phase::Suspended), attempt, recoveries, files, ..ArrayJobStatus::default() };
    status.set_condition(SUSPENDED, true, "JobSuspended", "The job is suspended.", seen.now);
    *decision = Decision { status, ..Decision::default() };
}

/// A pod that has had work cannot take it again, so the job resumes only when every one is on its way out.
pub(super) fn decide(seen: &Observation, decision: &mut Decision) {
    decision.delete = undeleted(&seen.pods);
    if !is_asked(seen) && decision.delete.is_empty() {
        let ArrayJobStatus { attempt, recoveries, files, .. } = decision.status;
        decision.status = ArrayJobStatus { attempt, recoveries, files, ..ArrayJobStatus::started(seen.now) };
        decision.status.set_condition(SUSPENDED, false, RESUMED, "The job starts from the beginning.", seen.now);
    }
}
