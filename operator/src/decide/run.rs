//! A running job: copy the coordinator's report into the status.

use std::time::Duration;

use arrayjob_crds::{FailureReason, Timestamp};
use arrayjob_grpc::Report;
use arrayjob_grpc::failure::Kind;
use arrayjob_grpc::report::State;

use super::{Decision, remaining, retry, wake};
use crate::Settings;
use crate::conditions::{PODS_READY, UNREACHABLE, Wait};
use crate::observe::Observation;

/// The coordinator's long poll sets the pace. This only keeps a quick answer from causing a spin.
pub(crate) const BETWEEN_POLLS: Duration = Duration::from_millis(100);
/// A coordinator that is silent for this long is taken for lost.
pub(crate) const SILENCE: Duration = Duration::from_secs(120);

pub(super) fn decide(seen: &Observation, settings: &Settings, decision: &mut Decision) {
    let heard = match &seen.answer {
        Some(Ok(report)) => read(report, seen.now, decision),
        Some(Err(why)) => Heard::Nothing(why.clone()),
        None => Heard::Nothing("it is not running".into()),
    };
    // An outcome stands, whatever has become of the pods since.
    if decision.status.is_finished() {
        return;
    }
    if let Some(cause) = retry::cause(seen, decision) {
        return retry::decide(seen, &cause, decision);
    }

    decision.look_again = Some(BETWEEN_POLLS);
    match heard {
        Heard::Progress => wake::decide(seen, settings, decision),
        Heard::Interruption(cause) => retry::decide(seen, &cause, decision),
        Heard::Nothing(why) => {
            let message = format!("The operator gets no report from the coordinator: {why}");
            // The silence is timed by the condition, which may have been false for long, for some other reason.
            decision.status.conditions.retain(|it| it.type_ != PODS_READY || it.reason == UNREACHABLE);
            decision.wait(&Wait::new(UNREACHABLE, message.clone()), seen.now);
            let since = decision.status.condition(PODS_READY).map_or(seen.now, |wait| wait.last_transition_time.0);
            if remaining(SILENCE, since, seen.now).is_none() {
                retry::decide(seen, &message, decision);
            }
        }
    }
}

enum Heard {
    /// Up to and including the job's end.
    Progress,
    Interruption(String),
    Nothing(String),
}

fn read(report: &Report, now: Timestamp, decision: &mut Decision) -> Heard {
    match serde_json::from_str(&report.status_json) {
        Ok(status) => decision.status.absorb(status),
        // A failure's reason is worth having without the figures. A success is not.
        Err(_) if report.state() == State::Failed => {}
        Err(error) => return Heard::Nothing(format!("its answer cannot be read: {error}")),
    }
    decision.status.progress.get_or_insert(0);

    match report.state() {
        State::Running => {}
        State::Succeeded => decision.succeed(now),
        State::Failed => {
            let failure = report.failure.clone().unwrap_or_default();
            let reason = match failure.kind() {
                Kind::Interrupted => return Heard::Interruption(failure.message),
                Kind::InvalidQuery => FailureReason::InvalidQuery,
                Kind::InvalidInput => FailureReason::InvalidInput,
                Kind::OutputFailed => FailureReason::OutputFailed,
                Kind::Internal => FailureReason::InternalError,
            };
            decision.fail(reason, &failure.message, now);
        }
    }
    Heard::Progress
}
