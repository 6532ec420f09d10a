use arrayjob_grpc::report::State;
use kube::ResourceExt;

use super::tests::{Change, later, report, summary};
use super::*;
use crate::fixtures::{end, new_job, parse, pass, running_job, start_pods, status};

/// The coordinator and the worker on `a` run. The worker on `b` has that status.
fn short_of_a_worker(change: &str, pod_status: &str) -> Observation {
    let mut seen = new_job(change);
    pass(&mut seen);
    start_pods(&mut seen);
    seen.pods[2].status = parse(pod_status);
    seen
}

fn stuck(reason: &str) -> String {
    format!("conditions: [{{type: PodScheduled, status: 'False', reason: {reason}}}]")
}

fn failure(decision: &Decision) -> &str {
    assert_eq!(summary(decision), (Phase::Failed, "DeadlineExceeded"));
    assert!(decision.create.is_empty() && decision.status.waiting_since.is_none());
    &decision.status.conditions[0].message
}

#[test]
fn a_suspended_job_gives_up_its_pods_and_resumes_in_the_same_attempt() {
    let mut interrupted = running_job();
    end(&mut interrupted.pods[1], "Error");
    pass(&mut interrupted);
    for mut seen in [new_job("{}"), short_of_a_worker("{}", "{}"), running_job(), interrupted] {
        let (spec, pods) = (&mut seen.job.spec, seen.pods.len());
        (spec.suspend, spec.active_deadline_seconds, spec.start_deadline_seconds) = (Some(true), Some(9), Some(9));
        let stored = pass(&mut seen);
        assert_eq!((summary(&stored), stored.status.conditions.len()), ((Phase::Suspended, "JobSuspended"), 1));
        assert!(stored.create.is_empty() && stored.delete.is_empty());
        assert_eq!(pass(&mut seen).delete.len(), pods);
        let idle = later(&mut seen, 1000);
        assert_eq!((idle.status, idle.look_again), (stored.status, None));

        seen.job.spec.suspend = Some(false);
        assert_eq!(summary(&pass(&mut seen)), (Phase::Pending, "JobResumed"));
        let Decision { status, create, .. } = pass(&mut seen);
        assert_eq!(status.condition("Suspended").unwrap().status, "False");
        assert_eq!((create.len(), status.attempt, status.start_time.unwrap().0), (3, Some(1), seen.now));
    }
}

#[test]
fn a_job_that_is_resumed_at_once_does_not_reuse_its_pods() {
    let mut seen = running_job();
    seen.job.spec.suspend = Some(true);
    pass(&mut seen);
    seen.job.spec.suspend = None;
    let decision = pass(&mut seen);
    assert_eq!((decision.status.phase, decision.delete.len()), (Some(Phase::Suspended), 3));
    assert_eq!(pass(&mut seen).status.phase, Some(Phase::Pending));
}

#[test]
fn a_result_outranks_a_suspension_and_a_deadline() {
    let changes: [Change; 2] =
        [|seen| seen.job.spec.suspend = Some(true), |seen| seen.job.spec.active_deadline_seconds = Some(1)];
    for change in changes {
        let mut seen = running_job();
        change(&mut seen);
        report(&mut seen, State::Succeeded, "{}");
        for _ in 0..2 {
            assert_eq!(summary(&later(&mut seen, 5)), (Phase::Succeeded, "Completed"));
        }
    }
}

#[test]
fn the_active_deadline_ends_a_job_in_any_state() {
    let (mut queued, mut running) = (new_job("{}"), running_job());
    queued.queue.ahead = 100;
    report(&mut running, State::Running, "{}");
    for (mut seen, state) in [(queued, "Queued"), (new_job("{}"), "Starting"), (running, "Running")] {
        seen.job.spec.active_deadline_seconds = Some(10);
        pass(&mut seen);
        let before = later(&mut seen, 9);
        assert!(!before.status.is_finished() && before.look_again.unwrap() <= Duration::from_secs(1), "{state}");
        let after = later(&mut seen, 1);
        assert!(failure(&after).contains("activeDeadlineSeconds of 10") && failure(&after).contains(state), "{state}");
    }
}

#[test]
fn the_start_deadline_names_the_node_and_its_files() {
    let named = "The job waits for node b, which holds f in volume \"archive\". ";
    for (pod_status, reason) in [(stuck("Unschedulable"), "Unschedulable"), ("{}".into(), "Starting")] {
        let mut seen = short_of_a_worker("startDeadlineSeconds: 10", &pod_status);
        assert_eq!(summary(&later(&mut seen, 9)), (Phase::Pending, reason));
        let decision = later(&mut seen, 1);
        let message = failure(&decision);
        assert!(message.contains(reason) && message.matches(named).count() == 1, "{message}");
    }
}

#[test]
fn the_start_deadline_outlasts_a_yield() {
    let mut seen = short_of_a_worker("startDeadlineSeconds: 310", &stuck("Unschedulable"));
    seen.queue.is_contended = true;
    assert_eq!(summary(&later(&mut seen, 300)), (Phase::Pending, "Yielded"));
    assert!(failure(&later(&mut seen, 10)).contains("node b, which holds f"));
}

#[test]
fn the_start_deadline_counts_neither_the_queue_nor_the_run() {
    let mut seen = new_job("startDeadlineSeconds: 10");
    seen.queue.ahead = 2;
    pass(&mut seen);
    assert_eq!(summary(&later(&mut seen, 100)), (Phase::Pending, "Queued"));
    seen.queue.ahead = 0;
    pass(&mut seen);
    start_pods(&mut seen);
    later(&mut seen, 9);
    report(&mut seen, State::Running, "{}");
    assert_eq!(summary(&later(&mut seen, 100)), (Phase::Running, "Running"));
}

#[test]
fn a_finished_job_expires_after_its_ttl() {
    for (ttl, elapsed, expected) in [
        (None, 1_000_000, (false, None)),
        (Some(0), 0, (true, None)),
        (Some(60), 59, (false, Some(1))),
        (Some(60), 60, (true, None)),
        (Some(u32::MAX), 0, (false, Some(3600))),
    ] {
        let mut seen = new_job("query: {sql: nonsense}");
        seen.job.spec.ttl_seconds_after_finished = ttl;
        assert!(!pass(&mut seen).is_expired, "the outcome is stored first");
        let decision = later(&mut seen, elapsed);
        assert_eq!((decision.is_expired, decision.look_again.map(|wait| wait.as_secs())), expected, "{ttl:?}");
    }
}

#[test]
fn each_attempt_is_one_pod_group_of_kueue() {
    let groups = |change: &str, attempt| {
        let mut seen = new_job(change);
        seen.job.status = Some(ArrayJobStatus::started(seen.now));
        status(&mut seen).attempt = Some(attempt);
        let marks = |pod: &Pod| {
            let size = pod.annotations().get("kueue.x-k8s.io/pod-group-total-count")?;
            Some(format!("{size} in {}", pod.labels()["kueue.x-k8s.io/pod-group-name"]))
        };
        Vec::from_iter(pass(&mut seen).create.iter().filter_map(marks))
    };
    let queued = "workers: {labels: {kueue.x-k8s.io/queue-name: q}}";
    assert_eq!(groups(queued, 1), ["3 in hot-days-0123abcd-1-group"; 3]);
    assert_eq!(groups(queued, 2), ["3 in hot-days-0123abcd-2-group"; 3]);
    assert!(groups("{}", 1).is_empty());
}

#[test]
fn a_job_keeps_its_place_in_the_queue_of_kueue() {
    let mut seen = short_of_a_worker("{}", &stuck("SchedulingGated"));
    seen.queue.is_contended = true;
    assert_eq!(summary(&later(&mut seen, 1000)), (Phase::Pending, "SchedulingGated"));
}
