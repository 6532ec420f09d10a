use arrayjob_crds::DatasetAction;

use super::*;
use crate::fixtures::{job, parse, settings, storage};
use crate::holders::Holders;

fn place(change: &str) -> Result<Placement, Obstacle> {
    Cluster { settings: &settings(), storage: &storage(), namespace: "science" }.place(&job(change).spec)
}

fn on_claims(claims: &str) -> String {
    format!("inputs: [{{name: t, files: [f], claims: [{claims}]}}]")
}

/// Each worker as `node: stores`, with `?` for a node that the scheduler chooses and `*` after a shared store.
fn outline(placement: &Placement) -> Vec<String> {
    let label = |root: &Root| {
        let (Store::Volume { name, .. } | Store::Claim(name)) = &root.store;
        format!(" {name}{}", if root.shared { "*" } else { "" })
    };
    let line = |site: &WorkerSite| {
        format!("{}:{}", site.node.as_deref().unwrap_or("?"), site.roots.iter().map(label).collect::<String>())
    };
    placement.workers.iter().map(line).collect()
}

#[test]
fn no_job_does_without_a_node_that_may_hold_its_files() {
    let outcome = |storage: Storage, volume: &str| {
        let spec = job(&format!("inputs: [{{name: t, files: [f], volume: {volume}}}]")).spec;
        Cluster { settings: &settings(), storage: &storage, namespace: "science" }.place(&spec).map(|it| outline(&it))
    };
    let small = Storage { control_plane: parse("{control: true}"), ..storage() };
    assert_eq!(outcome(small, "archive").unwrap(), ["a: archive", "b: archive", "control: archive"]);

    let remembering = || {
        let holders = Holders { namespace: "system".into(), volumes: parse("{a: archive, c: archive mirror}") };
        Storage { holders, down: parse("[a]"), ..storage() }
    };
    let Err(Obstacle::Missing(wait)) = outcome(remembering(), "archive") else { panic!("the job did not wait") };
    assert!(wait.reason == "NodeGone" && wait.message.starts_with("Node c held"), "{wait:?}");
    assert!(wait.message.ends_with(r#"kubectl -n system patch configmap arrayjob-nodes -p '{"data":{"c":null}}'"#));
    assert_eq!(outcome(remembering(), "fast").unwrap(), ["b: fast"]);
    assert_eq!(outcome(remembering(), "mirror").unwrap(), ["b: mirror*"]);
}

#[test]
fn workers_go_where_the_files_are() {
    let two_inputs = "inputs: [{name: t, files: [f], volume: fast}, {name: u, files: [f], claims: [on-a, on-b]}]";
    for (change, expected) in [
        ("{}".into(), &["a: archive", "b: archive"][..]),
        (two_inputs.into(), &["a: on-a", "b: fast on-b"]),
        (on_claims("on-a, also-on-a, on-a"), &["a: also-on-a on-a"]),
        (on_claims("disk, on-b"), &["b: on-b", "?: disk"]),
        (on_claims("nfs"), &["?: nfs*"]),
        (on_claims("nfs, on-a") + "\nworkers: {count: 2}", &["a: nfs* on-a", "?: nfs*"]),
        ("{inputs: [{name: t, files: ['s3://b/f']}], workers: {count: 2}}".into(), &["?:", "?:"]),
        // A selector never drops a node's files: the pod waits, and says why.
        ("workers: {nodeSelector: {disk: ssd}}".into(), &["a: archive", "b: archive"]),
    ] {
        assert_eq!(outline(&place(&change).unwrap()), expected, "{change}");
    }
}

#[test]
fn the_coordinator_goes_where_the_output_is() {
    for (change, node, beside) in [
        ("{}".into(), None, None),
        ("output: {path: o.nc, volume: results}".into(), Some("a"), None),
        ("{output: {path: o.nc, volume: results}, workers: {nodeSelector: {disk: ssd}}}".into(), Some("b"), None),
        ("output: {path: o.nc, claim: on-b}".into(), Some("b"), None),
        ("output: {path: o.nc, claim: nfs}".into(), None, None),
        (on_claims("disk, on-a") + "\noutput: {path: o.nc, claim: disk}", None, Some(1)),
    ] {
        let site = place(&change).unwrap().coordinator;
        assert_eq!((site.node.as_deref(), site.beside), (node, beside), "{change}");
    }
}

#[test]
fn what_the_administrator_has_not_allowed_is_denied() {
    for (change, expected) in [
        ("inputs: [{name: t, files: [f], volume: unheard-of}]", "no volume \"unheard-of\""),
        ("inputs: [{name: t, files: [f], volume: closed}]", "no volume \"closed\" is open to namespace \"science\""),
        ("output: {path: o.nc, volume: closed}", "no volume \"closed\""),
        ("output: {path: o.nc, volume: archive}", "is read-only"),
    ] {
        assert!(matches!(place(change), Err(Obstacle::Denied(why)) if why.contains(expected)), "{change}");
    }
}

#[test]
fn what_may_yet_appear_is_waited_for() {
    for (change, reason) in [
        ("inputs: [{name: t, files: [f], volume: nowhere}]".into(), "NoNodes"),
        (on_claims("on-a, on-gone"), "NoNodes"),
        (on_claims("on-a, absent"), "ClaimNotFound"),
    ] {
        assert!(matches!(place(&change), Err(Obstacle::Missing(wait)) if wait.reason == reason), "{change}");
    }
}

#[test]
fn a_volume_is_found_once_a_node_has_its_labels() {
    let input = "inputs: [{name: t, files: [f], volume: nowhere}]";
    let Err(Obstacle::Missing(wait)) = place(input) else { panic!("the job did not wait") };
    assert!(wait.message.contains("Label those that hold it as the chart's volumes.nowhere.nodeSelector"), "{wait:?}");
    let storage = Storage { nodes: parse("{a: {disk: tape}, b: {disk: ssd}}"), ..storage() };
    let cluster = Cluster { settings: &settings(), storage: &storage, namespace: "science" };
    assert_eq!(outline(&cluster.place(&job(input).spec).unwrap()), ["a: nowhere"]);
}

#[test]
fn a_datasets_own_pods_skip_a_store_that_is_down_but_never_a_source() {
    let storage = Storage { down: parse("[b]"), ..storage() };
    let cluster = Cluster { settings: &settings(), storage: &storage, namespace: "science" };
    let spec = |store: &str| parse(&format!("{{source: {{files: [f], volume: fast}}, store: {{volume: {store}}}}}"));
    for (action, expected) in [(DatasetAction::Refresh, &["a:", "b: fast"][..]), (DatasetAction::Repair, &["a:"])] {
        let placement = cluster.place_dataset("d", &spec("results"), action, false).unwrap();
        assert_eq!(outline(&placement), expected);
        assert!(placement.workers.iter().all(|site| site.stores.is_empty() == (site.node.as_deref() == Some("b"))));
    }
    let read_only = cluster.place_dataset("d", &spec("archive"), DatasetAction::Refresh, false);
    assert!(matches!(read_only, Err(Obstacle::Denied(why)) if why.contains("is read-only")));
}
