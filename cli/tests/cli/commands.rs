//! What the commands print, write and report.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use crate::workspace::{Cube, Workspace, assert_close};

fn counting() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube { shape: [4, 1, 2], cells: (0..8_u8).map(f32::from).collect() }, 0..4, None);
    workspace
}

#[test]
fn a_query_prints_a_table() {
    let table = counting().succeed(&["query", "-- by column\nSELECT max(v) AS top FROM 'a.nc' GROUP BY x"]);
    let words: Vec<&str> = table.split_whitespace().filter(|word| word.contains(char::is_alphanumeric)).collect();
    assert_eq!(words, ["x", "top", "0", "6", "1", "7"]);
}

#[test]
fn manifests_run_in_order_and_may_read_earlier_results() {
    let workspace = counting();
    let manifest = "
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata: {name: slabs}
spec:
  inputs: [{name: t, files: [a.nc], volume: archive}]
  query: {apply: {function: median, variable: v, slab: [2, 1, 2]}}
  output: {path: results/slabs.nc, volume: archive}
---
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata: {name: total}
spec:
  inputs: [{name: slabs, files: [results/slabs.nc], volume: archive}]
  query: {sql: SELECT sum(v) AS total FROM slabs}
";
    fs::write(workspace.path("jobs.yaml"), manifest).unwrap();
    workspace.succeed(&["run", "jobs.yaml", "--report", "report.json"]);
    assert_close(&workspace.read("results/slabs.nc", "v"), &[1.5, 5.5], "slabs");
    let status = workspace.report();
    assert_eq!([&status["phase"], &status["conditions"][0]["type"]], ["Succeeded", "Complete"]);
    assert_eq!(status["result"]["total"], 7.0);
}

#[test]
fn a_failure_is_reported() {
    let workspace = counting();
    let run = workspace.command(&["query", "SELECT max(w) FROM 'a.nc'", "--report", "report.json"]).output().unwrap();
    assert_eq!(run.status.code(), Some(2));
    let status = workspace.report();
    assert_eq!([&status["phase"], &status["conditions"][0]["reason"]], ["Failed", "InvalidQuery"]);
}

#[test]
fn the_sample_is_one_table_of_ten_years() {
    let workspace = Workspace::new();
    workspace.succeed(&["sample", "data"]);
    let status = workspace.query("SELECT count(tasmax) AS n FROM 'data/tasmax_*.nc' WHERE lat = 2.5", &[]);
    assert_eq!(status["result"]["n"], 3650 * 72);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random([20, 50, 50], 0), 0..20, None);
    let mut child = workspace.command(&["query", "SELECT v FROM 'a.nc'"]).stdout(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert!(child.wait().unwrap().success());
}
