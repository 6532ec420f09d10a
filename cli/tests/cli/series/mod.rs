//! Windows, runs, the bootstrap and a query's own functions. The differential test draws most of them at random too.

mod definitions;
mod movement;
mod refusals;
mod windows;

use crate::recipes::repository;
use crate::s3::python_of;
use crate::workspace::Workspace;

/// Runs a script that has the program as its first argument, and that holds its answers to other libraries'.
fn agrees(script: &str, arguments: &[&str]) {
    let (workspace, script) = (
        Workspace::new(),
        [include_str!("ask.py"), script].join("\n").replace("from ask import", "from __main__ import"),
    );
    let mut python = python_of("peers", &script);
    let run = python.arg(env!("CARGO_BIN_EXE_arrayjob")).args(arguments).current_dir(workspace.path("")).output();
    let run = run.expect("the tests' Python is missing: run `scripts/setup test`");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
}

#[test]
fn the_27_indices_are_those_of_xclim_in_three_calendars() {
    agrees(include_str!("indices.py"), &[repository().join("docs/using/series.md").to_str().unwrap()]);
}

#[test]
fn statistics_and_terms_are_those_of_scipy_and_xarray() {
    agrees(include_str!("formulas.py"), &[]);
}
