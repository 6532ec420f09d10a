//! A small cluster on paper, for the unit tests.

use arrayjob_crds::{ArrayJob, ArrayJobStatus, Timestamp};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use serde::de::DeserializeOwned;
use serde_yaml::Mapping;

use crate::Settings;
use crate::decide::{Decision, decide};
use crate::observe::Observation;
use crate::placement::{Claim, Storage};

pub(crate) fn parse<T: DeserializeOwned>(yaml: &str) -> T {
    serde_yaml::from_str(yaml).unwrap()
}

pub(crate) fn settings() -> Settings {
    parse(
        "
        image: arrayjob:test
        maxActiveJobs: 2
        volumes:
          archive: {hostPath: /data, namespaces: ['*']}
          results: {hostPath: /results, namespaces: [science], writable: true}
          fast: {hostPath: /ssd, namespaces: ['*'], nodeSelector: {disk: ssd}}
          nowhere: {hostPath: /tape, namespaces: ['*'], nodeSelector: {disk: tape}}
          mirror: {hostPath: /mirror, namespaces: ['*'], shared: true, writable: true}
          closed: {hostPath: /private, writable: true}",
    )
}

pub(crate) fn storage() -> Storage {
    let local = |node: &str| {
        let terms =
            format!("nodeSelectorTerms: [{{matchExpressions: [{{key: host, operator: In, values: [{node}]}}]}}]");
        Claim { is_shareable: false, affinity: Some(parse(&terms)) }
    };
    let claims = [
        ("on-a", local("a")),
        ("also-on-a", local("a")),
        ("on-b", local("b")),
        ("on-gone", local("gone")),
        ("disk", local("a, b")),
        ("nfs", Claim { is_shareable: true, affinity: None }),
    ];
    Storage {
        nodes: parse("{a: {host: a}, b: {host: b, disk: ssd}, control: {}}"),
        control_plane: parse("{control: false}"),
        claims: claims.into_iter().map(|(name, claim)| (name.into(), claim)).collect(),
        ..Storage::default()
    }
}

/// A valid job, with the top-level fields of `change` put in place of its spec's own.
pub(crate) fn job(change: &str) -> ArrayJob {
    let mut spec: Mapping =
        parse("{inputs: [{name: t, files: [f], volume: archive}], query: {sql: SELECT max(x) FROM t}}");
    spec.extend(parse::<Mapping>(change));
    ArrayJob {
        metadata: parse("{name: hot-days, namespace: science, uid: 0123abcd-ef}"),
        spec: serde_yaml::from_value(spec.into()).unwrap(),
        status: None,
    }
}

pub(crate) fn new_job(change: &str) -> Observation {
    Observation { storage: storage(), ..Observation::new(job(change), vec![], Timestamp::UNIX_EPOCH) }
}

/// Its pods are the coordinator, then the workers on `a` and `b`.
pub(crate) fn running_job() -> Observation {
    let mut seen = new_job("{}");
    pass(&mut seen);
    start_pods(&mut seen);
    pass(&mut seen);
    seen
}

/// Decides, and changes `seen` as the API server would.
pub(crate) fn pass(seen: &mut Observation) -> Decision {
    let decision = decide(seen, &settings());
    seen.job.status = Some(decision.status.clone());
    seen.pods.retain(|pod| !decision.delete.contains(&pod.name_any()));
    seen.pods.extend(decision.create.iter().cloned());
    decision
}

pub(crate) fn status(seen: &mut Observation) -> &mut ArrayJobStatus {
    seen.job.status.as_mut().unwrap()
}

pub(crate) fn start_pods(seen: &mut Observation) {
    run_pods(&mut seen.pods);
}

pub(crate) fn run_pods(pods: &mut [Pod]) {
    for (index, pod) in pods.iter_mut().enumerate() {
        pod.status = parse(&format!(
            "{{podIP: 10.0.0.{index}, containerStatuses: [{{name: arrayjob, state: {{running: {{}}}}}}]}}"
        ));
    }
}

pub(crate) fn end(pod: &mut Pod, reason: &str) {
    let container = format!("{{name: arrayjob, state: {{terminated: {{exitCode: 1, reason: {reason}}}}}}}");
    pod.status = parse(&format!("{{phase: Failed, containerStatuses: [{container}]}}"));
}
