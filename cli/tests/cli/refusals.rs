//! Each mistake gets its exit status and its name, and changes nothing.

use std::fs;

use crate::workspace::{Cube, Workspace};

const MEAN: &str = "SELECT mean(v) FROM 'a.nc'";

fn one_file() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random([10, 10, 10], 0), 0..10, None);
    workspace
}

#[test]
fn wrong_queries_and_flags() {
    let workspace = one_file();
    workspace.fail(&["query", "SELECT meen(v) FROM 'a.nc'", "-o", "out.nc"], 2, "meen");
    workspace.fail(&["query", "SELECT mean(v) FROM era5"], 2, "no input named \"era5\"");
    workspace.fail(&["query", MEAN, "--memory", "lots"], 2, "512Mi");
    workspace.fail(&["query", MEAN, "--threads", "0"], 2, "--threads");
    workspace.fail(&["query", MEAN, "--node", "n=nowhere"], 2, "not a directory");
    workspace.fail(&["query", MEAN, "--node", "n=.", "--node", "n=."], 2, "twice");
    workspace.fail(&["query", MEAN, "-o", "out.xlsx"], 2, ".nc");
}

#[test]
fn wrong_manifests() {
    let workspace = one_file();
    let head = "apiVersion: arrayjob.io/v1alpha1\nkind: ArrayJob\nmetadata: {name: t}\n";
    for (text, words) in [
        (String::new(), "no ArrayJob"),
        ("kind: Pod".into(), "kind: ArrayJob"),
        ("a: [".into(), "line"),
        (format!("{head}spec: {{inputs: [], query: {{sql: x}}}}"), "spec.inputs"),
        (format!("{head}spec: {{imputs: []}}"), "imputs"),
    ] {
        fs::write(workspace.path("job.yaml"), text).unwrap();
        workspace.fail(&["run", "job.yaml"], 2, words);
    }
}

#[test]
fn absent_and_damaged_files() {
    let workspace = one_file();
    fs::write(workspace.path("cut.nc"), &fs::read(workspace.path("a.nc")).unwrap()[..2000]).unwrap();
    workspace.fail(&["query", "SELECT mean(v) FROM 'cut.nc'", "-o", "out.nc"], 1, "cut.nc");
    workspace.fail(&["query", "SELECT mean(v) FROM 'none/*.nc'", "-o", "out.nc"], 1, "none/*.nc");
}

#[test]
fn replicas_that_differ() {
    let workspace = Workspace::new();
    workspace.write("n0/a.nc", &Cube::random([2, 2, 2], 0), 0..2, None);
    workspace.write("n1/a.nc", &Cube::random([2, 2, 2], 1), 0..2, None);
    workspace.fail(&["query", MEAN, "--node", "n0=n0", "--node", "n1=n1"], 1, "a.nc differs between n0 and n1");
}

#[test]
fn nothing_of_the_users_is_replaced() {
    let workspace = one_file();
    fs::write(workspace.path("mine.nc"), "precious").unwrap();
    std::os::unix::fs::symlink("a.nc", workspace.path("alias.nc")).unwrap();
    workspace.fail(&["query", MEAN, "-o", "mine.nc"], 1, "already exists");
    workspace.fail(&["query", MEAN, "-o", "./a.nc", "--overwrite"], 2, "one of the inputs");
    workspace.fail(&["query", "SELECT mean(v) FROM 'alias.nc'", "-o", "a.nc", "--overwrite"], 2, "one of the inputs");
    workspace.fail(&["query", MEAN, "--report", "a.nc"], 2, "not a report");
}

#[test]
fn running_out_of_file_descriptors_is_reported_as_that() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random([2, 3, 4], 1), 0..2, None);
    let run = |limit: usize| {
        let script = format!("ulimit -n {limit} && exec arrayjob query \"SELECT count(*) FROM 'a.nc'\"");
        workspace.script(&script).output().unwrap()
    };
    for output in (5..20).map(run).filter(|output| !output.status.success()) {
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains("Too many open files"), "{message}");
    }
    assert!(!run(6).status.success() && run(64).status.success());
}
