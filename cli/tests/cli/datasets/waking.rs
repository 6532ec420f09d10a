//! A coordinator and its workers as a cluster has them, with the test in the operator's place.

use std::collections::{BTreeMap, HashMap};
use std::fs;

use arrayjob_grpc::report::State;
use arrayjob_grpc::supervision_client::SupervisionClient;
use arrayjob_grpc::{Assignment, Authority, DismissRequest, OPERATOR, Report, WorkerAddress, failure};
use arrayjob_rpc::{serve_coordinator, serve_worker};
use arrayjob_sdk::{Resources, Root, Roots, Secrets};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use super::files_below;
use crate::identities::{JOB, listen};
use crate::workspace::{Cube, Workspace};

const NODES: [&str; 3] = ["n0", "n1", "n2"];
const STEPS: usize = 12;

struct Cluster {
    workspace: Workspace,
    cube: Cube,
}

/// A coordinator's last report, and the nodes that were given a worker.
struct Outcome {
    report: Report,
    status: Value,
    woken: Vec<String>,
}

impl Cluster {
    /// Stages the dataset `d` from a source that is then deleted.
    async fn with_dataset(replicas: u32) -> Self {
        let cluster = Self { workspace: Workspace::new(), cube: Cube::random([STEPS, 32, 32], 7) };
        let source = cluster.workspace.path("source");
        cluster.workspace.nodes(NODES.len());
        fs::create_dir(&source).unwrap();
        cluster.workspace.write("source/a.nc", &cluster.cube, 0..STEPS, None);
        let staged = cluster.tend("Refresh", replicas).await;
        assert_eq!((staged.report.state(), &staged.status["version"]), (State::Succeeded, &json!(1)), "{staged}");
        fs::remove_dir_all(source).unwrap();
        cluster
    }

    async fn tend(&self, action: &str, replicas: u32) -> Outcome {
        let spec = json!({
            "source": { "files": ["a.nc"], "claims": ["nfs"] },
            "store": { "volume": "scratch" },
            "placement": { "blockSize": "4Ki", "replicas": replicas },
        });
        let work = json!({ "namespace": "ocean", "name": "d", "uid": "u", "spec": spec, "action": action, "keep": [] });
        self.supervise(Assignment { dataset_work_json: work.to_string(), ..Assignment::default() }, &NODES).await
    }

    /// The sum of some steps, on the nodes that are `up`.
    async fn sum(&self, steps: std::ops::Range<usize>, up: &[&str]) -> Outcome {
        let (corner, shape) = ([steps.start, 0, 0], [steps.len(), 32, 32]);
        let apply = json!({ "function": "sum", "variable": "v", "corner": corner, "shape": shape, "slab": shape });
        let spec = json!({ "inputs": [{ "name": "t", "dataset": "d" }], "query": { "apply": apply } });
        let assignment = Assignment {
            spec_json: spec.to_string(),
            namespace: "ocean".into(),
            dataset_versions: [("d".into(), 1)].into(),
            ..Assignment::default()
        };
        let outcome = self.supervise(assignment, up).await;
        if outcome.report.state() == State::Succeeded {
            // Eighths add up exactly.
            let cells = self.cube.cells[steps.start * 32 * 32..steps.end * 32 * 32].iter();
            let expected: f64 = cells.filter(|cell| !cell.is_nan()).map(|&cell| f64::from(cell)).sum();
            let found = &outcome.status["result"]["v"];
            assert_eq!(found.get(0).unwrap_or(found).as_f64(), Some(expected), "{outcome}");
        }
        outcome
    }

    /// Runs a coordinator on the first node to its end, and sees every server stop. A job's workers start when they
    /// are wanted, and a dataset's at once.
    async fn supervise(&self, mut assignment: Assignment, up: &[&str]) -> Outcome {
        let is_job = assignment.dataset_work_json.is_empty();
        let mut servers = JoinSet::new();
        let (listener, address) = listen().await;
        let stores = is_job.then(|| self.mounts(up[0], false));
        let authority = Authority::generate().unwrap();
        let identity = authority.issue(JOB).unwrap();
        servers.spawn(serve_coordinator(listener, identity.clone(), up[0].into(), None, stores, Secrets::default()));
        let channel = authority.issue(OPERATOR).unwrap().endpoint(&address, JOB).unwrap().connect().await.unwrap();
        let mut coordinator = SupervisionClient::new(channel);

        let mut addresses = BTreeMap::<String, String>::new();
        let mut wanted: Vec<String> = up.iter().filter(|_| !is_job).map(|&node| node.into()).collect();
        assignment.wait_millis = 60_000;
        let report = loop {
            for node in wanted {
                let (listener, address) = listen().await;
                let (roots, resources) = (self.mounts(&node, !is_job), Resources { threads: 1, memory: 256 << 20 });
                servers.spawn(serve_worker(listener, identity.clone(), roots, Secrets::default(), resources));
                assert!(addresses.insert(node, address).is_none(), "a worker that runs is wanted again");
            }
            let worker = |&node: &&str| {
                let address = addresses.get(node).cloned().unwrap_or_default();
                WorkerAddress { node: node.into(), address, ..WorkerAddress::default() }
            };
            assignment.workers = up.iter().map(worker).collect();
            let report = coordinator.sync(assignment.clone()).await.unwrap().into_inner();
            if report.state() != State::Running {
                break report;
            }
            wanted = report.wanted;
        };
        coordinator.dismiss(DismissRequest {}).await.unwrap();
        servers.join_all().await.into_iter().for_each(Result::unwrap);
        let status = serde_json::from_str(&report.status_json).unwrap();
        Outcome { report, status, woken: addresses.into_keys().collect() }
    }

    fn mounts(&self, node: &str, has_source: bool) -> Roots {
        let source =
            Root { input: "source".into(), directory: self.workspace.path("source"), shared: true, tenant: None };
        let stores = HashMap::from([("d".into(), self.workspace.path(node))]);
        Roots::Mounts { inputs: Vec::from_iter(has_source.then_some(source)), stores }
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:?} on {:?}", self.report, self.woken)
    }
}

#[tokio::test]
async fn a_small_query_wakes_one_worker_and_removal_frees_every_node() {
    let cluster = Cluster::with_dataset(1).await;
    let small = cluster.sum(5..6, &NODES).await;
    assert_eq!((small.report.state(), small.woken.len()), (State::Succeeded, 1), "{small}");
    assert_eq!((&small.status["datasets"], &small.status["stats"]["remoteReadBytes"]), (&json!({"d": 1}), &json!(0)));

    let whole = cluster.sum(0..STEPS, &NODES).await;
    assert_eq!((whole.report.state(), whole.woken.len()), (State::Succeeded, 3), "{whole}");

    let removed = cluster.tend("Remove", 1).await;
    assert_eq!(removed.report.state(), State::Succeeded, "{removed}");
    assert!(NODES.iter().all(|node| files_below(&cluster.workspace.path(node).join(".arrayjob/datasets")).is_empty()));
}

#[tokio::test]
async fn a_node_that_is_down_is_done_without_or_named() {
    let spared = Cluster::with_dataset(2).await.sum(0..STEPS, &NODES[1..]).await;
    assert_eq!(spared.report.state(), State::Succeeded, "{spared}");

    let missed = Cluster::with_dataset(1).await.sum(0..STEPS, &NODES[1..]).await;
    let failure = missed.report.failure.clone().unwrap_or_default();
    assert!(failure.kind() == failure::Kind::InvalidInput && failure.message.contains("n0"), "{missed}");
    assert_eq!(missed.status["result"], Value::Null);
}

#[tokio::test]
async fn a_damaged_block_wakes_the_node_of_its_replica() {
    let cluster = Cluster::with_dataset(2).await;
    let [chosen] = cluster.sum(5..6, &NODES).await.woken.try_into().unwrap();
    let files = files_below(&cluster.workspace.path(&chosen));
    for block in files.iter().filter(|file| file.iter().any(|part| part == "blocks")) {
        fs::write(block, "damaged").unwrap();
    }
    let again = cluster.sum(5..6, &NODES).await;
    assert_eq!((again.report.state(), again.woken.len()), (State::Succeeded, 2), "{again}");
    assert!(again.status["warnings"].to_string().contains(&chosen), "{again}");
}
