//! Jobs whose workers start only when they are asked for, as on a cluster.

use std::fs;

use arrayjob_crds::ArrayJobStatus;
use arrayjob_grpc::Authority;
use arrayjob_rpc::{GrpcNetwork, serve_worker};
use arrayjob_sdk::{Failure, Job, Link, Output, Resources, Roots, Secrets, Session, Site, Target, WorkerProvisioner};
use serde_json::{Value, json};
use tokio::sync::watch;

use super::replicas::{blocks, staged};
use super::{dataset, job, run};
use crate::identities::{JOB, listen};
use crate::workspace::{Cube, Workspace, assert_close};

/// What became of a job.
struct Ran {
    status: ArrayJobStatus,
    woken: Vec<String>,
}

/// Runs a job whose coordinator has the store of `n0`. `meanwhile` is called before the first worker starts.
fn run_waking(
    workspace: &Workspace,
    nodes: usize,
    sql: &str,
    status: ArrayJobStatus,
    meanwhile: impl FnOnce(),
) -> Result<Ran, Failure> {
    let (status, mut woken) = (watch::Sender::new(status), Vec::new());
    let identity = Authority::generate().unwrap().issue(JOB).unwrap();
    let provisioner = WorkerProvisioner::new(GrpcNetwork::new(&identity));
    let link = |node: usize| Link::provisioned(&format!("n{node}"), Site::default(), &provisioner);
    let session = Session::on((0..nodes).map(link).collect());
    let path = workspace.path("out.nc").display().to_string();
    let job = Job {
        spec: serde_json::from_value(job(sql)["spec"].take()).unwrap(),
        target: Target::Output(Output { path, overwrite: true, ..Output::default() }),
        namespace: "default".into(),
        stores: Some(Roots::Directory(workspace.path("n0"))),
        most_recoveries: 0,
    };
    let operate = async {
        provisioner.until_wanted().await;
        meanwhile();
        loop {
            for node in provisioner.wanted() {
                let (listener, address) = listen().await;
                provisioner.announce(&node, "only", &address);
                let resources = Resources { threads: 2, memory: 256 << 20 };
                let roots = Roots::Directory(workspace.path(&node));
                tokio::spawn(serve_worker(listener, identity.clone(), roots, Secrets::default(), resources));
                woken.push(node);
            }
            provisioner.until_wanted().await;
        }
    };
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        tokio::select! {
            outcome = session.run(job, &status) => outcome,
            never = operate => never,
        }
    })?;
    Ok(Ran { status: status.borrow().clone(), woken })
}

/// Holds the sum of one step to the cube's own.
fn assert_step(workspace: &Workspace, nodes: usize, cube: &Cube, step: usize, meanwhile: impl FnOnce()) -> Ran {
    let sql = format!(
        "WITH c AS (SELECT sum(v) AS s FROM t WHERE index(time) = {step} GROUP BY y) SELECT sum(s) AS r FROM c"
    );
    let ran = run_waking(workspace, nodes, &sql, ArrayJobStatus::default(), meanwhile).unwrap();
    let cells = cube.cells.chunks(cube.shape[1] * cube.shape[2]).nth(step).unwrap();
    let sum = cells.iter().filter(|cell| !cell.is_nan()).map(|&cell| f64::from(cell)).sum();
    assert_close(&workspace.read("out.nc", "r"), &[sum], &sql);
    ran
}

#[test]
fn a_small_job_wakes_one_node_and_a_second_only_for_a_replica() {
    let (workspace, cube, _) = staged();
    let Ran { woken, .. } = assert_step(&workspace, 3, &cube, 5, || {});
    assert_eq!(woken.len(), 1);
    blocks(&workspace, woken[0][1..].parse().unwrap()).iter().for_each(|block| fs::remove_file(block).unwrap());
    let Ran { status, woken } = assert_step(&workspace, 3, &cube, 5, || {});
    assert_eq!((woken.len(), status.warnings.len()), (2, 1));
}

#[test]
fn the_node_that_is_woken_finds_that_its_file_has_changed() {
    let (workspace, [old, new]) = (Workspace::new(), [1, 2].map(|seed| Cube::random([8, 5, 6], seed)));
    workspace.write("n0/a.nc", &old, 0..4, None);
    workspace.write("n1/b.nc", &old, 4..8, None);
    run(&workspace, &[dataset("*.nc", &Value::Null)], &workspace.nodes(2));
    assert_eq!(assert_step(&workspace, 2, &old, 6, || {}).woken, ["n1"]);
    let Ran { status, .. } =
        assert_step(&workspace, 2, &new, 6, || workspace.write("n1/b.nc", &new, 4..8, Some([1; 3])));
    assert!(status.warnings[0].contains("b.nc has changed"), "{:?}", status.warnings);
}

#[test]
fn a_job_keeps_its_version_through_a_refresh() {
    let (workspace, [old, new]) = (Workspace::new(), [1, 2].map(|seed| Cube::random([4, 5, 6], seed)));
    let stage = |cube: &Cube, chunk| {
        workspace.write("n0/a.nc", cube, 0..4, chunk);
        run(&workspace, &[dataset("a.nc", &json!({ "replicas": 1 }))], &workspace.nodes(1));
    };
    stage(&old, None);
    let first = assert_step(&workspace, 1, &old, 2, || stage(&new, Some([1, 5, 6]))).status.datasets;
    assert_eq!((first["d"], assert_step(&workspace, 1, &new, 2, || {}).status.datasets["d"]), (1, 2));

    // A later attempt starts with the status of the first.
    let again = || {
        let status = ArrayJobStatus { datasets: first.clone(), ..ArrayJobStatus::default() };
        run_waking(&workspace, 1, "SELECT count(v) AS r FROM t", status, || {}).map(|ran| ran.status.datasets)
    };
    assert_eq!(again().as_ref(), Ok(&first));
    assert_eq!(workspace.read("out.nc", "r"), [old.cells.iter().filter(|cell| !cell.is_nan()).count() as f64]);
    stage(&new, None);
    assert!(again().unwrap_err().message.contains("version 1 of the dataset \"d\", with which this job started"));
}
