//! Datasets: making them, and running jobs on them.

mod losses;
mod reading;
mod repair;
mod replicas;
mod sleeping;
mod sources;
mod staging;
mod waking;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::workspace::{Cube, Workspace, assert_close};

/// Where a node keeps the dataset `d`, below its directory.
const SHELF: &str = ".arrayjob/datasets/default/d";

/// The dataset `d`. A null placement leaves the files where they are.
fn dataset(files: &str, placement: &Value) -> Value {
    let mut source = json!({ "files": [files] });
    if !files.contains("://") {
        source["volume"] = "archive".into();
    }
    resource("ArrayDataset", &json!({ "source": source, "store": { "volume": "scratch" }, "placement": placement }))
}

/// A job that knows the dataset as the table `t`, and writes `out.nc`.
fn job(sql: &str) -> Value {
    let output = json!({ "path": "out.nc", "volume": "results", "overwrite": true });
    resource(
        "ArrayJob",
        &json!({ "inputs": [{ "name": "t", "dataset": "d" }], "query": { "sql": sql }, "output": output }),
    )
}

fn resource(kind: &str, spec: &Value) -> Value {
    json!({ "apiVersion": "arrayjob.io/v1alpha1", "kind": kind, "metadata": { "name": "d" }, "spec": spec })
}

/// `arrayjob run` of these resources, reporting to `report.json`.
fn command(workspace: &Workspace, resources: &[Value], flags: &[String]) -> Command {
    fs::write(workspace.path("run.json"), json!({ "kind": "List", "items": resources }).to_string()).unwrap();
    let mut command = workspace.command(&["run", "run.json", "--report", "report.json"]);
    command.args(flags);
    command
}

/// Runs a command that must end with that status, and returns its standard error.
#[track_caller]
fn finish(mut command: Command, code: i32) -> String {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(code) && !stderr.contains("panicked"), "{}: {stderr}", output.status);
    stderr
}

/// Runs resources that must succeed, and returns the report.
#[track_caller]
fn run(workspace: &Workspace, resources: &[Value], flags: &[String]) -> Value {
    finish(command(workspace, resources, flags), 0);
    workspace.report()
}

/// Holds a job on the dataset to the cube's own sum of each step, and returns its status.
#[track_caller]
fn assert_holds(workspace: &Workspace, cube: &Cube, flags: &[String]) -> Value {
    let status = run(workspace, &[job("SELECT sum(v) AS s FROM t GROUP BY time")], flags);
    let sum = |step: &[f32]| step.iter().filter(|cell| !cell.is_nan()).map(|&cell| f64::from(cell)).sum();
    let expected: Vec<f64> = cube.cells.chunks(cube.shape[1] * cube.shape[2]).map(sum).collect();
    assert_close(&workspace.read("out.nc", "s"), &expected, "the sum of each step");
    status
}

/// Every file below a directory, in order.
fn files_below(path: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        entries.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] }).collect();
    files.sort();
    files
}
