//! A running job that loses workers, and keeps its attempt.

use arrayjob_crds::Phase;
use arrayjob_grpc::report::State;
use arrayjob_grpc::{Report, WorkerAddress};
use kube::ResourceExt;

use super::tests::{later, report, summary};
use crate::fixtures::{end, new_job, pass, run_pods, settings, start_pods, status};
use crate::observe::{Observation, assignment};
use crate::pod::worker_identity;

/// Its coordinator has answered. Each pod's UID is its name.
fn under_way(change: &str) -> Observation {
    let mut seen = new_job(change);
    pass(&mut seen);
    start_pods(&mut seen);
    seen.pods.iter_mut().for_each(|pod| pod.metadata.uid = pod.metadata.name.clone());
    pass(&mut seen);
    report(&mut seen, State::Running, "{}");
    pass(&mut seen);
    seen
}

/// Has the coordinator give up the last pod, and ask for another.
fn give_up_last(seen: &mut Observation) {
    let pod = seen.pods.last().unwrap();
    let node = worker_identity(pod).unwrap().to_owned();
    let lost = vec![WorkerAddress { node: node.clone(), instance: pod.name_any(), ..WorkerAddress::default() }];
    let status_json = r#"{"recoveries": 1}"#.into();
    seen.answer = Some(Ok(Report { status_json, wanted: vec![node], lost, ..Report::default() }));
}

#[test]
fn a_replacement_has_the_image_of_its_attempt_after_an_upgrade() {
    let mut seen = under_way("{}");
    give_up_last(&mut seen);
    let created = super::decide(&seen, &crate::Settings { image: "arrayjob:next".into(), ..settings() }).create;
    assert_eq!(created[0].spec.as_ref().unwrap().containers[0].image.as_deref(), Some("arrayjob:test"));
}

#[test]
fn a_job_that_is_resumed_must_find_as_many_files_as_before() {
    let mut seen = under_way("{}");
    status(&mut seen).files = Some(7);
    for suspend in [true, true, false] {
        seen.job.spec.suspend = Some(suspend);
        pass(&mut seen);
    }
    assert_eq!((status(&mut seen).phase, status(&mut seen).files), (Some(Phase::Pending), Some(7)));
}

#[test]
fn a_lost_worker_gets_one_replacement_with_its_identity_and_its_mounts() {
    let in_a_bucket = "{inputs: [{name: t, files: ['s3://b/f']}], workers: {count: 2}}";
    for change in ["{}", in_a_bucket] {
        let mut seen = under_way(change);
        end(&mut seen.pods[2], "Error");
        let decision = pass(&mut seen);
        assert_eq!((summary(&decision), decision.create.len()), ((Phase::Running, "Running"), 0));

        give_up_last(&mut seen);
        assert_eq!(summary(&pass(&mut seen)), (Phase::Running, "Waking"));
        let [.., old, new] = &seen.pods[..] else { unreachable!() };
        assert!(old.name_any() != new.name_any() && old.spec == new.spec && old.annotations() == new.annotations());
        assert!(pass(&mut seen).create.is_empty());

        run_pods(&mut seen.pods[3..]);
        seen.pods[3].metadata.uid = Some("second".into());
        let told = assignment(&seen, &settings()).unwrap().1;
        assert_eq!((told.workers.len(), &*told.workers[1].instance, told.recoveries), (2, "second", 1));
        assert_eq!(status(&mut seen).attempt, Some(1));
    }
}

#[test]
fn a_worker_that_is_given_up_and_still_seems_to_run_is_stopped() {
    let mut seen = under_way("{}");
    give_up_last(&mut seen);
    assert_eq!(pass(&mut seen).stop, [seen.pods[2].name_any()]);
}

#[test]
fn a_replacement_that_ends_at_once_takes_a_new_attempt() {
    let mut seen = under_way("{}");
    give_up_last(&mut seen);
    pass(&mut seen);
    end(&mut seen.pods[3], "Error");
    assert_eq!(summary(&pass(&mut seen)).1, "Interrupted");
}

#[test]
fn a_job_names_the_node_that_it_waits_for_until_its_deadline() {
    let mut seen = under_way("activeDeadlineSeconds: 60");
    seen.storage.down.insert("b".into());
    give_up_last(&mut seen);
    let decision = pass(&mut seen);
    assert_eq!((summary(&decision), decision.create.len()), ((Phase::Running, "NodeDown"), 0));
    let decision = later(&mut seen, 60);
    assert_eq!(summary(&decision), (Phase::Failed, "DeadlineExceeded"));
    let message = &decision.status.conditions[0].message;
    assert!(message.contains("node b, which holds f in volume \"archive\""), "{message}");
}

#[test]
fn recoveries_and_attempts_share_the_backoff_limit() {
    for (limit, phase) in [(1, Phase::Failed), (2, Phase::Pending)] {
        let mut seen = under_way(&format!("backoffLimit: {limit}"));
        assert_eq!(assignment(&seen, &settings()).unwrap().1.most_recoveries, limit);
        report(&mut seen, State::Running, r#"{"recoveries": 1, "files": 9}"#);
        end(&mut seen.pods[0], "Error");
        pass(&mut seen);
        let status = later(&mut seen, 4).status;
        assert_eq!((status.phase, status.recoveries, status.files), (Some(phase), Some(1), Some(9)));
    }
}

#[test]
fn a_job_in_a_queue_replaces_no_single_pod() {
    let seen = under_way("workers: {labels: {kueue.x-k8s.io/queue-name: q}}");
    assert_eq!(assignment(&seen, &settings()).unwrap().1.most_recoveries, 0);
}
