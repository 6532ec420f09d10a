//! A dataset's life, played through on paper.

use arrayjob_crds::DatasetAction::{self, Collect, Refresh, Remove, Repair};
use arrayjob_grpc::failure::Kind;
use arrayjob_grpc::report::State;
use kube::ResourceExt;
use serde_json::json;

use crate::conditions::Refusal;
use crate::dataset::observe::Observation;
use crate::fixtures::{end, parse, run_pods};

type Change = fn(&mut Observation);

fn due(seen: &Observation) -> Option<DatasetAction> {
    seen.open_run().map(|run| run.action)
}

fn stop_b(seen: &mut Observation) {
    seen.storage.down.insert("b".into());
}

fn add_c(seen: &mut Observation) {
    seen.storage.nodes.insert("c".into(), parse("{}"));
}

fn fall_silent(seen: &mut Observation) {
    seen.answer = Some(Err("refused".into()));
    seen.after(0);
    seen.after(120);
}

fn annotate(seen: &mut Observation) {
    seen.dataset.annotations_mut().insert("arrayjob.io/refresh".into(), "now".into());
}

#[test]
fn a_new_dataset_is_staged_and_then_has_no_pods() {
    let mut seen = Observation::created("{}");
    seen.after(0);
    assert_eq!((&*seen.shown(), seen.pods.len(), seen.is_held()), ("Pending Starting", 3, true));
    assert!(seen.assignment().is_none());

    let work = seen.start();
    assert_eq!((work.action, &*work.namespace, work.uid.as_deref()), (Refresh, "science", Some("0123abcd-ef")));
    seen.report(State::Running, json!({"progress": 40, "version": 1}));
    assert_eq!((&*seen.shown(), seen.status().progress, seen.status().version), ("Staging Working", Some(40), None));

    seen.report(State::Succeeded, json!({"version": 1, "files": 3}));
    assert_eq!((&*seen.shown(), seen.status().files, seen.pods.len()), ("Ready UpToDate", 3, 0));
    let before = seen.dataset.clone();
    seen.after(1_000_000);
    assert_eq!((seen.dataset, seen.pods), (before, vec![]));
}

#[test]
fn a_dataset_is_ready_while_its_index_is_being_built() {
    let mut seen = Observation::created("index: {}");
    seen.after(0);
    seen.start();
    let progress = |seen: &Observation| seen.status().index.map(|index| index.progress);
    seen.report(State::Running, json!({"version": 1, "index": {"progress": 30}}));
    assert_eq!((&*seen.shown(), seen.status().version, progress(&seen)), ("Ready Working", Some(1), Some(30)));
    seen.report(State::Succeeded, json!({"version": 1, "index": {"progress": 100}}));
    assert_eq!((&*seen.shown(), progress(&seen), seen.pods.len()), ("Ready UpToDate", Some(100), 0));
}

#[test]
fn each_change_calls_for_its_own_work_and_the_dataset_stays_ready() {
    let in_place = "placement: null";
    let cases: [(&str, Change, u64, Option<DatasetAction>, &str); 15] = [
        ("{}", annotate, 0, Some(Refresh), "Starting"),
        ("{}", |seen| seen.edit("index: {variables: [v]}"), 0, Some(Refresh), "Starting"),
        ("{}", |seen| seen.edit("placement: {blockSize: 4096}"), 0, Some(Refresh), "Starting"),
        ("{}", |seen| seen.edit("source: {files: ['s3://c/*']}"), 0, Some(Refresh), "Starting"),
        ("{}", |seen| seen.edit("{repairAfterSeconds: 9, workers: {count: 2}}"), 0, None, "UpToDate"),
        ("{}", |seen| seen.edit("placement: {blockSize: big}"), 0, None, "InvalidSpec"),
        ("refreshSeconds: 60", |_| {}, 59, None, "UpToDate"),
        ("refreshSeconds: 60", |_| {}, 60, Some(Refresh), "Starting"),
        ("{}", stop_b, 299, None, "NodeAway"),
        ("{}", stop_b, 300, Some(Repair), "Starting"),
        ("repairAfterSeconds: 0", |seen| drop(seen.storage.nodes.remove("b")), 0, Some(Repair), "Starting"),
        ("{}", add_c, 0, Some(Repair), "Starting"),
        ("{}", |seen| [add_c, stop_b].iter().for_each(|change| change(seen)), 0, None, "NodeAway"),
        (in_place, stop_b, 9999, None, "NodeAway"),
        (in_place, add_c, 0, Some(Refresh), "Starting"),
    ];
    for (index, (spec, change, seconds, action, reason)) in cases.into_iter().enumerate() {
        let mut seen = Observation::staged(spec);
        change(&mut seen);
        seen.after(0);
        seen.after(seconds);
        assert_eq!((due(&seen), seen.shown()), (action, format!("Ready {reason}")), "case {index}");
        assert_eq!(seen.status().observed_generation, seen.dataset.metadata.generation);
    }
}

#[test]
fn a_dataset_that_cannot_start_says_why_and_has_no_pods() {
    for (spec, shown) in [
        ("store: {volume: archive}", "Failed InvalidSpec"),
        ("store: {volume: closed}", "Failed InvalidSpec"),
        ("source: {files: [f], volume: closed}", "Failed InvalidSpec"),
        ("store: {claims: [absent]}", "Pending ClaimNotFound"),
        ("source: {files: [f], volume: nowhere}", "Pending NoNodes"),
    ] {
        let mut seen = Observation::created(spec);
        seen.after(0);
        assert_eq!((&*seen.shown(), seen.pods.len()), (shown, 0), "{spec}");
        seen.delete();
        seen.after(0);
        assert!(!seen.is_held() && seen.pods.is_empty(), "{spec}");
    }
}

#[test]
fn a_run_that_fails_is_tried_again_after_ever_longer_pauses() {
    let cases: [(Change, &str); 6] = [
        (|seen| seen.report_failure(Kind::InvalidInput), "InvalidInput"),
        (|seen| seen.report_failure(Kind::OutputFailed), "StoreFailed"),
        (|seen| end(&mut seen.pods[1], "OOMKilled"), "OutOfMemory"),
        (|seen| end(&mut seen.pods[0], "Error"), "Interrupted"),
        (|seen| drop(seen.pods.pop()), "Interrupted"),
        (fall_silent, "CoordinatorUnreachable"),
    ];
    for (spoil, reason) in cases {
        let mut seen = Observation::created("{}");
        for pause in [5, 10, 20] {
            seen.start();
            spoil(&mut seen);
            seen.after(0);
            seen.after(pause - 1);
            assert_eq!((seen.shown(), seen.pods.len()), (format!("Failed {reason}"), 0));
            seen.after(1);
        }
        seen.finish(1);
        assert_eq!(seen.shown(), "Ready UpToDate");
    }
}

#[test]
fn an_edit_ends_a_run_or_a_pause_at_once() {
    for interlude in [|_| {}, |seen| seen.report_failure(Kind::InvalidInput)] as [Change; 2] {
        let mut seen = Observation::created("{}");
        seen.start();
        interlude(&mut seen);
        seen.edit("placement: {replicas: 1}");
        assert!(seen.assignment().is_none());
        assert_eq!(seen.start().spec.placement.unwrap().replicas, Some(1));
        assert!(seen.pods.iter().all(|pod| pod.name_any().starts_with("winds-0123abcd-2-")));
    }
}

#[test]
fn a_store_can_do_without_a_node_but_a_source_cannot() {
    for (spec, pods) in [("{}", 2), ("source: {files: [f], volume: archive}", 3)] {
        let mut seen = Observation::created(spec);
        seen.start();
        stop_b(&mut seen);
        seen.after(0);
        assert_eq!(seen.shown(), "Failed Interrupted");
        seen.after(5);
        assert_eq!(seen.pods.len(), pods, "{spec}");
    }
}

#[test]
fn a_repair_needs_no_source_and_goes_ahead_of_a_refresh_that_is_stuck() {
    let mut seen = Observation::staged("repairAfterSeconds: 10");
    annotate(&mut seen);
    stop_b(&mut seen);
    seen.after(0);
    assert!(json!(seen.pods).to_string().contains("secretName"));
    seen.after(10);
    assert!(!json!(seen.pods).to_string().contains("secretName"));
    assert_eq!(seen.finish(2).action, Repair);
    assert_eq!((due(&seen), seen.status().version), (Some(Refresh), Some(2)));
}

#[test]
fn a_repair_that_fails_takes_turns_with_a_refresh() {
    let mut seen = Observation::staged("repairAfterSeconds: 0");
    stop_b(&mut seen);
    for action in [Repair, Refresh, Repair] {
        assert_eq!(seen.start().action, action);
        seen.report_failure(Kind::InvalidInput);
        seen.after(20);
    }
    seen.storage.down.clear();
    seen.after(0);
    assert_eq!((&*seen.shown(), seen.pods.len()), ("Ready UpToDate", 0));
}

#[test]
fn an_old_version_is_kept_until_no_job_reads_it() {
    let mut seen = Observation::staged("{}");
    annotate(&mut seen);
    assert_eq!(seen.finish(2).keep, [1]);
    seen.after(29);
    seen.versions_in_use.insert(1);
    seen.after(1000);
    assert_eq!(due(&seen), None);

    seen.edit("placement: {}");
    assert_eq!(seen.finish(3).keep, [1, 2]);
    seen.after(30);
    let work = seen.finish(0);
    assert_eq!((work.action, work.keep), (Collect, vec![1, 3]));
    seen.after(1000);
    assert_eq!(due(&seen), None);

    seen.versions_in_use.clear();
    assert_eq!(seen.finish(0).keep, [3]);
    seen.after(1000);
    assert_eq!((due(&seen), seen.status().version), (None, Some(3)));
}

#[test]
fn deletion_waits_for_jobs_and_then_frees_the_blocks() {
    let mut seen = Observation::staged("{}");
    seen.versions_in_use.insert(1);
    seen.delete();
    seen.after(299);
    assert_eq!((&*seen.shown(), &*seen.status().condition("Ready").unwrap().status), ("Deleting InUse", "False"));
    seen.after(1);
    assert_eq!((seen.start().action, seen.is_held()), (Remove, true));
    seen.report(State::Succeeded, json!({}));
    assert!(!seen.is_held() && seen.pods.is_empty());
}

#[test]
fn a_removal_goes_on_without_a_pod_that_does_not_start() {
    let mut seen = Observation::staged("{}");
    seen.delete();
    seen.after(0);
    run_pods(&mut seen.pods[..2]);
    seen.after(19);
    assert!(seen.assignment().is_none());
    seen.after(1);
    assert_eq!((seen.work().action, seen.pods.len()), (Remove, 2));
}

#[test]
fn a_removal_that_gets_nowhere_is_given_up() {
    let (on_claims, ending) = ("store: {claims: [on-a]}", Some("system"));
    let cases: [(&str, Option<&str>, Change, u64); 7] = [
        ("{}", None, |_| {}, 600),
        ("{}", None, |seen| seen.storage.nodes.clear(), 600),
        (on_claims, None, |seen| seen.storage.claims.clear(), 0),
        ("{}", ending, |_| {}, 30),
        ("{}", ending, |seen| seen.refusal = Some(Refusal::Forbidden("no".into())), 0),
        ("{}", ending, |seen| seen.storage.nodes.clear(), 0),
        (on_claims, ending, |_| {}, 0),
    ];
    for (index, (spec, refuge, change, seconds)) in cases.into_iter().enumerate() {
        let mut seen = Observation::staged(spec);
        seen.delete();
        seen.refuge = refuge.map(Into::into);
        change(&mut seen);
        let waited = (0..1000).find(|second| {
            seen.after(u64::from(*second > 0));
            !seen.is_held()
        });
        assert_eq!((waited, seen.pods.len()), (Some(seconds), 0), "case {index}");
    }
}

#[test]
fn pods_in_the_operators_namespace_take_no_rights_from_the_user() {
    let mut seen = Observation::staged("workers: {serviceAccountName: mine, annotations: {role: mine}}");
    seen.delete();
    seen.refuge = Some("system".into());
    assert_eq!(seen.start().namespace, "science");
    for pod in &seen.pods {
        assert_eq!((pod.namespace().as_deref(), pod.owner_references().len()), (Some("system"), 0));
        assert!(!json!(pod).to_string().contains("mine"));
    }
}
