//! Jobs on a staged dataset that has lost blocks or nodes.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{SHELF, assert_holds, command, dataset, files_below, finish, job, run};
use crate::workspace::{Cube, Workspace, assert_close};

/// A cube of which three nodes hold two copies, and whose source is gone.
pub(super) fn staged() -> (Workspace, Cube, Vec<String>) {
    let (workspace, cube) = (Workspace::new(), Cube::random([12, 100, 160], 8));
    workspace.write("n0/a.nc", &cube, 0..12, None);
    let nodes = workspace.nodes(3);
    run(&workspace, &[dataset("a.nc", &json!({ "blockSize": "128Ki", "replicas": 2 }))], &nodes);
    fs::remove_file(workspace.path("n0/a.nc")).unwrap();
    (workspace, cube, nodes)
}

pub(super) fn blocks(workspace: &Workspace, node: usize) -> Vec<PathBuf> {
    let blocks = files_below(&workspace.path(&format!("n{node}/{SHELF}/blocks")));
    assert!(!blocks.is_empty());
    blocks
}

fn corrupt(block: &Path) {
    let file = File::options().write(true).open(block).unwrap();
    file.write_all_at(b"rot", file.metadata().unwrap().len() / 2).unwrap();
}

fn remove(block: &Path) {
    fs::remove_file(block).unwrap();
}

#[test]
fn a_corrupt_or_missing_block_is_read_from_a_replica() {
    let (workspace, cube, nodes) = staged();
    let sound = assert_holds(&workspace, &cube, &nodes);
    assert_eq!((&sound["stats"]["remoteReadBytes"], &sound["warnings"]), (&json!(0), &Value::Null));
    for damage in [corrupt, remove] {
        // The job needs two of the three nodes at least, so it meets the damage on one of these.
        let statuses = [0, 1].map(|node| {
            let saved: Vec<_> = blocks(&workspace, node).into_iter().map(|it| (fs::read(&it).unwrap(), it)).collect();
            saved.iter().for_each(|(_, block)| damage(block));
            let status = assert_holds(&workspace, &cube, &nodes);
            saved.iter().for_each(|(bytes, block)| fs::write(block, bytes).unwrap());
            (node, status)
        });
        let (node, status) = statuses.iter().find(|(_, status)| status["stats"]["remoteReadBytes"] != 0).unwrap();
        let expected = format!("a block of a.nc was read from a replica, since the copy on n{node} failed");
        assert!(status["warnings"].to_string().contains(&expected), "{status}");
    }
}

#[test]
fn disks_are_known_under_other_names_and_without_one_of_them() {
    let (workspace, cube, _) = staged();
    let status = assert_holds(&workspace, &cube, &["--node=n0=n2".into(), "--node=new=n0".into()]);
    assert_eq!((&status["stats"]["remoteReadBytes"], &status["warnings"]), (&json!(0), &Value::Null));
}

#[test]
fn with_no_replica_left_the_job_says_what_is_lost() {
    let (workspace, _, nodes) = staged();
    let refuses = |nodes: &[String], words: &str| {
        let said = finish(command(&workspace, &[job("SELECT sum(v) FROM t GROUP BY time")], nodes), 1);
        assert!(["no replica is left of bytes", "of a.nc", words].iter().all(|words| said.contains(words)), "{said}");
        assert!(!workspace.path("out.nc").exists());
    };
    refuses(&nodes[..1], "(absent)");
    (0..3).flat_map(|node| blocks(&workspace, node)).for_each(|block| corrupt(&block));
    refuses(&nodes, "is damaged");
}

#[test]
fn a_window_runs_through_blocks_that_lie_on_several_nodes() {
    let (workspace, cube, nodes) = staged();
    let status = run(&workspace, &[job("SELECT v - lag(v, 2) OVER (ORDER BY time) AS r FROM t")], &nodes);
    let change = |cell: usize| Some(f64::from(cube.cells[cell] - cube.cells[cell.checked_sub(2 * 100 * 160)?]));
    let expected: Vec<f64> = (0..cube.cells.len()).map(|cell| change(cell).unwrap_or(f64::NAN)).collect();
    assert_close(&workspace.read("out.nc", "r"), &expected, &status.to_string());
}
