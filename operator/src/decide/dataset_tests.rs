//! Jobs that read the dataset `d`.

use arrayjob_grpc::Report;
use arrayjob_grpc::report::State;
use kube::ResourceExt;
use serde_json::json;

use super::tests::{Change, later, summary};
use super::*;
use crate::fixtures::{new_job, parse, pass, settings, start_pods, status};
use crate::observe::assignment;
use crate::pod::worker_identity;

const PLACED: &str = "{source: {files: ['s3://b/f'], secretName: s3}, store: {volume: results}, placement: {}}";
const IN_PLACE: &str = "{source: {files: [f], volume: archive}, store: {volume: results}}";

fn job_on(dataset: &str, change: &str) -> Observation {
    let mut seen = new_job(&format!("inputs: [{{name: t, dataset: d}}]\n{change}"));
    let nodes = "[{name: a, blocks: 1, bytes: 1}, {name: b, blocks: 1, bytes: 1}]";
    let status = format!("{{phase: Ready, version: 3, storedBytes: 2, nodes: {nodes}}}");
    seen.storage.datasets.insert("d".into(), parse(&format!("{{metadata: {{}}, spec: {dataset}, status: {status}}}")));
    seen
}

/// Its coordinator runs, and no worker.
fn started(dataset: &str) -> Observation {
    let mut seen = job_on(dataset, "");
    pass(&mut seen);
    start_pods(&mut seen);
    assert_eq!(summary(&pass(&mut seen)).0, Phase::Running);
    seen
}

fn dataset_status(seen: &mut Observation) -> &mut arrayjob_crds::ArrayDatasetStatus {
    seen.storage.datasets.get_mut("d").unwrap().status.as_mut().unwrap()
}

fn want(seen: &mut Observation, nodes: &[&str]) {
    let wanted = nodes.iter().map(|&node| node.into()).collect();
    seen.answer =
        Some(Ok(Report { state: State::Running.into(), status_json: "{}".into(), wanted, ..Report::default() }));
}

fn go_down(seen: &mut Observation, node: &str) {
    seen.storage.down.insert(node.into());
}

fn message(decision: &Decision) -> &str {
    &decision.status.conditions.last().unwrap().message
}

/// Each new pod as `role@node` and the flags for its mounts, with `?` for a node that the scheduler chooses.
fn created(decision: &Decision) -> Vec<String> {
    let line = |pod: &Pod| {
        let args = pod.spec.as_ref().unwrap().containers[0].args.as_ref().unwrap();
        let site: serde_json::Value = parse(&pod.annotations()["arrayjob.io/site"]);
        format!("{}@{} {}", args[0], site["node"].as_str().unwrap_or("?"), args[7..].join(" ")).trim_end().into()
    };
    decision.create.iter().map(line).collect()
}

/// Each worker that the coordinator is told of, as `node address zone`.
fn assigned(seen: &Observation) -> Vec<String> {
    let workers = assignment(seen, &settings()).unwrap().1.workers;
    workers.iter().map(|worker| format!("{} {} {}", worker.node, worker.address, worker.zone)).collect()
}

#[test]
fn a_job_has_no_pods_until_its_dataset_can_be_read() {
    let cases: [(Change, _, _); 4] = [
        (|seen| seen.storage.datasets.clear(), "DatasetNotFound", "\"d\""),
        (|seen| *dataset_status(seen) = Default::default(), "DatasetNotReady", "not been taken up"),
        (
            |seen| {
                let now = seen.now;
                dataset_status(seen).phase = parse("Failed");
                dataset_status(seen).set_condition("Ready", false, "InvalidInput", "f is cut short", now);
            },
            "DatasetNotReady",
            "f is cut short",
        ),
        (|seen| seen.storage.down = parse("[a, b]"), "NoNodes", "\"d\""),
    ];
    for (change, reason, words) in cases {
        let mut seen = job_on(PLACED, "");
        change(&mut seen);
        let decision = pass(&mut seen);
        assert_eq!((summary(&decision), decision.create.len()), ((Phase::Pending, reason), 0));
        assert!(message(&decision).contains(words) && decision.look_again.is_some(), "{decision:?}");
    }
}

#[test]
fn the_coordinator_starts_alone_if_it_can_read_the_catalogue() {
    let on_claims = |claims: &str| PLACED.replace("volume: results", &format!("claims: [{claims}]"));
    let cases: [(String, _, Change, &[&str]); 8] = [
        (PLACED.into(), "", |_| {}, &["coordinator@a --store d=/volumes/results"]),
        (PLACED.into(), "", |seen| go_down(seen, "a"), &["coordinator@b --store d=/volumes/results"]),
        (
            PLACED.into(),
            "",
            |seen| drop(dataset_status(seen).nodes.remove(0)),
            &["coordinator@b --store d=/volumes/results"],
        ),
        (PLACED.into(), "workers: {nodeSelector: {disk: ssd}}", |_| {}, &["coordinator@b --store d=/volumes/results"]),
        (on_claims("on-gone, on-b"), "", |_| {}, &["coordinator@b --store d=/claims/on-b"]),
        (on_claims("disk"), "", |_| {}, &["coordinator@?", "worker@? --store d=/claims/disk"]),
        (
            on_claims("on-b"),
            "output: {path: o.nc, claim: on-a}",
            |_| {},
            &["coordinator@a --output-root /claims/on-a", "worker@b --store d=/claims/on-b"],
        ),
        (
            PLACED.into(),
            "",
            |seen| seen.job.spec.inputs.push(parse("{name: u, files: [f], volume: fast}")),
            &[
                "coordinator@?",
                "worker@a --store d=/volumes/results",
                "worker@b --store d=/volumes/results --root u=/volumes/fast --tenant science=/volumes/fast",
            ],
        ),
    ];
    for (dataset, spec, change, expected) in cases {
        let mut seen = job_on(&dataset, spec);
        change(&mut seen);
        assert_eq!(created(&pass(&mut seen)), expected, "{dataset} {spec}");
    }
}

#[test]
fn only_a_wanted_node_gets_a_pod_and_it_can_write_nothing() {
    let in_a_bucket = PLACED.replace(", placement: {}", "");
    for (dataset, source) in [
        (PLACED, ""),
        (IN_PLACE, " --root t=/volumes/archive --tenant science=/volumes/archive"),
        (&in_a_bucket, " --credentials t=/secrets/s3"),
    ] {
        let mut seen = started(dataset);
        want(&mut seen, &["b"]);
        let decision = pass(&mut seen);
        assert_eq!(summary(&decision), (Phase::Running, "Waking"));
        assert_eq!(created(&decision), [format!("worker@b --store d=/volumes/results{source}")]);
        for pod in &seen.pods {
            let mounts = pod.spec.as_ref().unwrap().containers[0].volume_mounts.as_ref().unwrap();
            assert!(mounts[1..].iter().all(|mount| mount.read_only == Some(true)));
        }
        assert!(pass(&mut seen).create.is_empty());
    }
}

#[test]
fn the_coordinator_hears_of_every_node_and_then_of_those_that_woke() {
    let mut seen = started(PLACED);
    seen.storage.nodes.get_mut("b").unwrap().insert("topology.kubernetes.io/zone".into(), "east".into());
    assert_eq!(assigned(&seen), ["a  ", "b  east"]);
    let first = assignment(&seen, &settings()).unwrap().1;
    assert_eq!((first.namespace.as_str(), json!(first.dataset_versions)), ("science", json!({"d": 3})));

    for node in ["b", "a"] {
        want(&mut seen, &[node]);
        pass(&mut seen);
        start_pods(&mut seen);
    }
    assert_eq!(assigned(&seen), ["b 10.0.0.1:7070 east", "a 10.0.0.2:7070 "]);
    assert_ne!(seen.pods[1].name_any(), seen.pods[2].name_any());
    want(&mut seen, &[]);
    let decision = pass(&mut seen);
    assert_eq!((summary(&decision).1, decision.status.pods), ("Running", Some(3)));
}

#[test]
fn a_node_that_is_down_is_left_out_only_if_it_holds_nothing_but_blocks() {
    for (dataset, expected) in [(PLACED, &["a  "][..]), (IN_PLACE, &["a  ", "b  "])] {
        let mut seen = started(dataset);
        go_down(&mut seen, "b");
        assert_eq!(assigned(&seen), expected);
    }
}

#[test]
fn a_worker_that_does_not_wake_says_why() {
    let cases: [(Change, _, _); 6] = [
        (|seen| seen.refusal = Some(Refusal::Forbidden("quota".into())), "PodForbidden", "quota"),
        (|seen| seen.refusal = Some(Refusal::Invalid("label".into())), "InvalidSpec", "label"),
        (|seen| seen.complaint = Some(Wait::new("FailedMount", "absent".into())), "FailedMount", "absent"),
        (|seen| go_down(seen, "b"), "Interrupted", "Node b"),
        (|seen| seen.storage.datasets.clear(), "Interrupted", "no dataset"),
        (|seen| seen.now += Duration::from_secs(300), "Interrupted", "workers on b"),
    ];
    for (change, reason, words) in cases {
        let mut seen = started(PLACED);
        want(&mut seen, &["b"]);
        pass(&mut seen);
        change(&mut seen);
        let decision = pass(&mut seen);
        assert!(summary(&decision).1 == reason && message(&decision).contains(words), "{decision:?}");
    }
}

#[test]
fn only_a_job_that_already_reads_a_deleted_dataset_gets_pods() {
    let delete = |seen: &mut Observation| {
        seen.storage.datasets.get_mut("d").unwrap().metadata.deletion_timestamp = parse("1970-01-01T00:00:00Z");
        dataset_status(seen).phase = parse("Deleting");
    };
    let (mut new, mut reading) = (job_on(PLACED, ""), started(PLACED));
    delete(&mut new);
    assert_eq!(summary(&pass(&mut new)).1, "DatasetNotFound");
    delete(&mut reading);
    reading.storage.is_reading = true;
    want(&mut reading, &["b"]);
    assert_eq!(pass(&mut reading).create.len(), 1);
}

#[test]
fn a_later_attempt_keeps_its_version_and_wakes_every_node() {
    let mut seen = started(PLACED);
    dataset_status(&mut seen).version = Some(4);
    seen.pods.clear();
    pass(&mut seen);
    later(&mut seen, 4);
    assert_eq!(Vec::from_iter(pass(&mut seen).create.iter().filter_map(worker_identity)), ["a", "b"]);
    start_pods(&mut seen);
    assert_eq!(summary(&pass(&mut seen)).0, Phase::Running);
    assert_eq!(json!(status(&mut seen).datasets), json!({"d": 3}));
}

#[test]
fn a_job_gets_round_a_node_that_went_down_under_its_coordinator() {
    let mut seen = job_on(PLACED, "");
    pass(&mut seen);
    seen.pods[0].spec.as_mut().unwrap().node_name = Some("a".into());
    go_down(&mut seen, "a");
    assert!(message(&pass(&mut seen)).contains("Node a"));
    later(&mut seen, 4);
    let expected = ["coordinator@b --store d=/volumes/results", "worker@b --store d=/volumes/results"];
    assert_eq!(created(&pass(&mut seen)), expected);
}

#[test]
fn a_job_waits_for_a_plain_inputs_node_and_names_it() {
    let mut seen = job_on(PLACED, "");
    seen.job.spec.inputs.push(parse("{name: u, files: [f], volume: archive}"));
    go_down(&mut seen, "b");
    assert_eq!(created(&pass(&mut seen))[2], "worker@b --root u=/volumes/archive --tenant science=/volumes/archive");
    start_pods(&mut seen);
    seen.pods[2].status = parse("conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable}]");
    let decision = pass(&mut seen);
    assert_eq!(summary(&decision), (Phase::Pending, "Unschedulable"));
    assert!(message(&decision).contains("node b"));
}
