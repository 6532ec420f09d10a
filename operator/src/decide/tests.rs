use arrayjob_grpc::failure::Kind;
use arrayjob_grpc::report::State;
use arrayjob_grpc::{Failure, Report};
use kube::ResourceExt;
use serde_json::json;

use super::*;
use crate::conditions::Refusal;
use crate::fixtures::{end, new_job, parse, pass, running_job, settings, start_pods, status};

pub(super) type Change = fn(&mut Observation);

/// The phase, and the reason that `kubectl get` shows.
pub(super) fn summary(decision: &Decision) -> (Phase, &str) {
    (decision.status.phase.unwrap(), &decision.status.conditions.last().unwrap().reason)
}

pub(super) fn report(seen: &mut Observation, state: State, status_json: &str) {
    seen.answer = Some(Ok(Report { state: state.into(), status_json: status_json.into(), ..Report::default() }));
}

fn report_failure(seen: &mut Observation, kind: Kind) {
    let failure = Some(Failure { kind: kind.into(), message: "why".into() });
    seen.answer =
        Some(Ok(Report { state: State::Failed.into(), status_json: "{}".into(), failure, ..Report::default() }));
}

pub(super) fn later(seen: &mut Observation, seconds: u64) -> Decision {
    seen.now += Duration::from_secs(seconds);
    pass(seen)
}

#[test]
fn a_new_job_gets_all_its_pods_at_once_and_only_once() {
    let mut seen = new_job("{}");
    let first = pass(&mut seen);
    assert_eq!((summary(&first), first.create.len()), ((Phase::Pending, "Starting"), 3));
    let second = later(&mut seen, 1);
    assert!(second.create.is_empty() && second.delete.is_empty());
    assert_eq!(second.status, first.status);
}

#[test]
fn a_job_that_cannot_be_right_fails_with_no_pod() {
    for (change, reason, words) in [
        ("query: {sql: SELECT FROM WHERE}", "InvalidQuery", ""),
        ("query: {sql: SELECT medain(x) FROM t}", "InvalidQuery", "medain"),
        ("query: {sql: SELECT max(x) FROM other}", "InvalidQuery", "\"other\""),
        ("query: {sql: SELECT max(x) FROM 'a.nc'}", "InvalidQuery", "cannot name files"),
        ("query: {apply: {function: medain, variable: x}}", "InvalidQuery", "medain"),
        ("inputs: [{name: t, files: [../a.nc], volume: archive}]", "InvalidSpec", "'..'"),
        ("inputs: [{name: t, files: [a.nc], volume: closed}]", "InvalidSpec", "closed"),
    ] {
        let decision = pass(&mut new_job(change));
        assert_eq!(summary(&decision), (Phase::Failed, reason), "{change}");
        assert!(decision.status.conditions[0].message.contains(words), "{change}: {:?}", decision.status);
        assert!(decision.create.is_empty(), "{change}");
    }
}

/// The operator's log repeats the event.
#[test]
fn seeded_secrets_reach_no_status_or_event() {
    const MARK: &str = "zq7x";
    let odd = ["'", "''", "\"", " ", "', ", ":", "@", "%27", "--", "/*", ")", "\\", "é", "&", "..", "["];
    let mut reasons = std::collections::BTreeSet::new();
    for seed in 0..500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let secret: String =
            (0..random.usize(1..4)).flat_map(|_| [MARK, odd[random.usize(..odd.len())]]).chain([MARK]).collect();
        let scheme = ["https", "s3", "ftp"][random.usize(..3)];
        let url = match random.bool() {
            true => format!("{scheme}://me:{secret}@store.test/a.nc"),
            false => format!("{scheme}://store.test/a.nc?sig={secret}"),
        };
        let change = match random.u8(..7) {
            0 => json!({"query": {"sql": format!("SELECT max(x) FROM '{}'", url.replace('\'', "''"))}}),
            1 => json!({"query": {"sql": format!("SELECT max(x) FROM '{url}' WHERE")}}),
            2 => json!({"query": {"sql": format!("SELECT max(x) FROM \"{}\"", url.replace('"', "\"\""))}}),
            3 => json!({"inputs": [{"name": "t", "files": [url]}]}),
            4 => json!({"inputs": [{"name": "t", "files": [url], "volume": "archive"}]}),
            5 => json!({"output": {"path": url}}),
            _ => json!({"output": {"path": url, "volume": "archive"}}),
        };
        let mut seen = new_job(&change.to_string());
        let first = pass(&mut seen).status;
        for pod in &mut seen.pods {
            pod.status = parse("conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable}]");
        }
        let second = pass(&mut seen);
        let events = [crate::events::for_change(None, &first), crate::events::for_change(Some(&first), &second.status)];
        let said = json!([first, second.status, events.map(|event| event.and_then(|event| event.note))]).to_string();
        assert!(!said.contains(MARK), "seed {seed}: {change}\n{said}");
        reasons.insert(summary(&second).1.to_owned());
    }
    assert_eq!(Vec::from_iter(reasons), ["InvalidQuery", "InvalidSpec", "Unschedulable"]);
}

#[test]
fn a_pending_job_says_what_it_waits_for() {
    let cases: [(Change, _); 9] = [
        (
            |seen| seen.pods[1].metadata.deletion_timestamp = parse("1969-12-31T23:59:00Z"),
            (Phase::Pending, "PodTerminating"),
        ),
        (|_| {}, (Phase::Running, "Running")),
        (|seen| seen.pods[1].status = None, (Phase::Pending, "Starting")),
        (|seen| seen.storage.nodes.clear(), (Phase::Pending, "NoNodes")),
        (|seen| end(&mut seen.pods[1], "Error"), (Phase::Pending, "Interrupted")),
        (
            |seen| {
                seen.pods[2].status =
                    parse("conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable}]")
            },
            (Phase::Pending, "Unschedulable"),
        ),
        (
            |seen| (seen.pods[1].status, seen.complaint) = (None, Some(Wait::new("FailedMount", String::new()))),
            (Phase::Pending, "FailedMount"),
        ),
        (
            |seen| (seen.pods, seen.refusal) = (vec![], Some(Refusal::Forbidden("quota".into()))),
            (Phase::Pending, "PodForbidden"),
        ),
        (
            |seen| (seen.pods, seen.refusal) = (vec![], Some(Refusal::Invalid("label".into()))),
            (Phase::Failed, "InvalidSpec"),
        ),
    ];
    for (change, expected) in cases {
        let mut seen = new_job("{}");
        pass(&mut seen);
        start_pods(&mut seen);
        change(&mut seen);
        assert_eq!(summary(&pass(&mut seen)), expected);
    }
}

#[test]
fn a_job_has_no_pods_until_its_turn_and_then_keeps_it() {
    let mut seen = new_job("{}");
    seen.queue.ahead = 2;
    let queued = pass(&mut seen);
    assert_eq!((summary(&queued), queued.create.len()), ((Phase::Pending, "Queued"), 0));
    assert_eq!(later(&mut seen, 1).status, queued.status);

    seen.queue.ahead = 1;
    assert_eq!(pass(&mut seen).create.len(), 3);
    seen.queue.ahead = 5;
    start_pods(&mut seen);
    assert_eq!(summary(&pass(&mut seen)).0, Phase::Running);
}

#[test]
fn a_job_that_cannot_assemble_gives_its_pods_back_when_another_waits() {
    let mut seen = new_job("{}");
    pass(&mut seen);
    start_pods(&mut seen);
    seen.pods[2].status = parse("conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable}]");
    seen.queue.is_contended = true;
    assert_eq!(summary(&later(&mut seen, 299)).1, "Unschedulable");
    seen.queue.is_contended = false;
    assert_eq!(summary(&later(&mut seen, 1)).1, "Unschedulable");

    (seen.queue.is_contended, seen.queue.older) = (true, 1);
    let yielded = pass(&mut seen);
    assert_eq!((summary(&yielded).1, yielded.delete.len(), yielded.create.len()), ("Yielded", 3, 0));
    assert!(later(&mut seen, 59).create.is_empty());
    let back = later(&mut seen, 1);
    assert_eq!((summary(&back).1, back.create.len(), back.status.attempt), ("Starting", 3, Some(1)));
}

#[test]
fn pods_follow_a_placement_that_changes_before_the_start() {
    let mut seen = new_job("{}");
    pass(&mut seen);
    start_pods(&mut seen);
    seen.storage.nodes.insert("ab".into(), Default::default());
    let decision = pass(&mut seen);
    assert_eq!(summary(&decision), (Phase::Pending, "Starting"));
    assert_eq!(decision.delete, ["hot-days-0123abcd-1-worker-1"]);

    pass(&mut seen);
    start_pods(&mut seen);
    assert_eq!(pass(&mut seen).status.pods, Some(4));
}

#[test]
fn a_running_job_follows_its_coordinator_and_its_pods() {
    let cases: [(Change, _); 11] = [
        (|seen| report(seen, State::Running, "{}"), (Phase::Running, "Running")),
        (|seen| report(seen, State::Succeeded, "{}"), (Phase::Succeeded, "Completed")),
        (|seen| report(seen, State::Succeeded, "{"), (Phase::Running, "CoordinatorUnreachable")),
        (|seen| seen.answer = Some(Err("refused".into())), (Phase::Running, "CoordinatorUnreachable")),
        (|seen| report_failure(seen, Kind::InvalidQuery), (Phase::Failed, "InvalidQuery")),
        (|seen| report_failure(seen, Kind::InvalidInput), (Phase::Failed, "InvalidInput")),
        (|seen| report_failure(seen, Kind::OutputFailed), (Phase::Failed, "OutputFailed")),
        (|seen| report_failure(seen, Kind::Interrupted), (Phase::Running, "Interrupted")),
        (|seen| drop(seen.pods.pop()), (Phase::Running, "Interrupted")),
        (|seen| end(&mut seen.pods[0], "Error"), (Phase::Running, "Interrupted")),
        (|seen| end(&mut seen.pods[1], "OOMKilled"), (Phase::Failed, "OutOfMemory")),
    ];
    for (change, expected) in cases {
        let mut seen = running_job();
        change(&mut seen);
        let decision = pass(&mut seen);
        assert_eq!(summary(&decision), expected);
        assert!(decision.create.is_empty() && decision.dismiss.is_none());
    }
}

#[test]
fn a_result_is_stored_even_if_a_worker_has_gone_since() {
    let mut seen = running_job();
    seen.pods.pop();
    report(&mut seen, State::Succeeded, r#"{"result": {"m": [1.5, null]}, "stats": {"workers": 2}, "attempt": 9}"#);
    let status = json!(pass(&mut seen).status);
    assert_eq!(status["result"], json!({"m": [1.5, null]}));
    assert_eq!([&status["progress"], &status["stats"]["workers"], &status["attempt"]], [100, 2, 1]);
}

#[test]
fn an_interrupted_attempt_is_replaced_after_a_pause() {
    let mut seen = running_job();
    let started = status(&mut seen).start_time.clone();
    report_failure(&mut seen, Kind::Interrupted);
    assert_eq!(pass(&mut seen).look_again, Some(Duration::from_secs(4)));
    assert_eq!(later(&mut seen, 3).status.attempt, Some(1));

    let status = later(&mut seen, 1).status;
    assert_eq!((status.phase, status.attempt, status.progress), (Some(Phase::Pending), Some(2), None));
    assert_eq!(status.start_time, started);
    let decision = pass(&mut seen);
    assert_eq!((decision.delete.len(), decision.create.len()), (3, 3));
    assert!(decision.create.iter().all(|pod| pod.name_any().contains("-2-")));
}

#[test]
fn the_last_attempt_fails_the_job() {
    let mut seen = running_job();
    seen.job.spec.backoff_limit = Some(0);
    seen.pods.pop();
    pass(&mut seen);
    assert_eq!(summary(&later(&mut seen, 4)), (Phase::Failed, "BackoffLimitExceeded"));
}

#[test]
fn a_late_word_of_running_out_of_memory_prevents_the_retry() {
    let mut seen = running_job();
    report_failure(&mut seen, Kind::Interrupted);
    pass(&mut seen);
    end(&mut seen.pods[2], "OOMKilled");
    assert_eq!(summary(&later(&mut seen, 1)), (Phase::Failed, "OutOfMemory"));
}

#[test]
fn a_silent_coordinator_is_given_up() {
    let mut seen = running_job();
    seen.answer = Some(Err("no answer".into()));
    pass(&mut seen);
    assert_eq!(summary(&later(&mut seen, 119)).1, "CoordinatorUnreachable");
    assert_eq!(summary(&later(&mut seen, 1)).1, "Interrupted");
}

#[test]
fn an_earlier_wait_for_a_worker_is_not_silence() {
    let mut seen = running_job();
    seen.job.status.as_mut().unwrap().set_condition("PodsReady", false, "NodeDown", "", seen.now);
    seen.answer = Some(Err("no answer".into()));
    assert_eq!(summary(&later(&mut seen, 200)).1, "CoordinatorUnreachable");
    assert_eq!(summary(&later(&mut seen, 120)).1, "Interrupted");
}

#[test]
fn a_finished_job_ends_its_pods_and_never_starts_again() {
    let mut seen = running_job();
    report(&mut seen, State::Succeeded, "{}");
    let outcome = pass(&mut seen).status;

    let decision = pass(&mut seen);
    assert!(decision.dismiss.is_some() && decision.stop.is_empty() && decision.look_again.is_some());

    end(&mut seen.pods[0], "Completed");
    seen.pods[1].status = None;
    let decision = later(&mut seen, 20);
    assert_eq!(decision.delete, ["hot-days-0123abcd-1-worker-0"]);
    assert_eq!(decision.stop, ["hot-days-0123abcd-1-worker-1"]);

    seen.pods.clear();
    let decision = decide(&seen, &settings());
    assert!(decision.create.is_empty() && decision.look_again.is_none());
    assert_eq!(decision.status, outcome);
}
