//! Following an error's advice leads to the right answer.
//!
//! A case is a query or a script, the advice that its error must give, and the answer. `{wrong|right}` marks what the
//! advice changes. The answer is the last column of the table that is then printed, worked out from `files.py`.

mod commands;
mod files;
mod joins;
mod queries;

use std::process::{Command, Output};

use crate::s3::python;
use crate::workspace::Workspace;

type Case = (&'static str, &'static str, &'static str);

/// The text as it was first written, and as the advice has it.
fn versions(text: &str) -> [String; 2] {
    let (mut versions, mut rest) = ([String::new(), String::new()], text);
    while let Some((same, change)) = rest.split_once('{') {
        let (change, after) = change.split_once('}').unwrap();
        let (wrong, right) = change.split_once('|').unwrap();
        versions[0].extend([same, wrong]);
        versions[1].extend([same, right]);
        rest = after;
    }
    versions.map(|version| version + rest)
}

fn follow(cases: &[Case], command: impl Fn(&Workspace, &str) -> Command) {
    let workspace = Workspace::new();
    assert!(python(include_str!("files.py")).current_dir(workspace.path("")).status().unwrap().success());
    for &(text, advice, answer) in cases {
        let [wrong, right] = versions(text);
        let Output { status, stderr, .. } = command(&workspace, &wrong).output().unwrap();
        let message = String::from_utf8_lossy(&stderr);
        assert!(matches!(status.code(), Some(1 | 2)) && message.contains(advice), "{wrong}: {message}");

        let Output { status, stdout, stderr } = command(&workspace, &right).output().unwrap();
        assert!(status.success(), "{right}: {}", String::from_utf8_lossy(&stderr));
        let table = String::from_utf8(stdout).unwrap();
        let found: Vec<_> = table.lines().skip(1).filter_map(|row| row.rsplit([' ', ',']).next()).collect();
        assert_eq!(found.join(" "), answer, "{right}");
    }
}

fn follow_in_queries(cases: &[Case]) {
    follow(cases, |workspace, sql| workspace.command(&["query", sql]));
}

/// A script has the tests' Python as `$PYTHON`.
fn follow_in_scripts(cases: &[Case]) {
    follow(cases, |workspace, script| {
        let mut shell = workspace.script(script);
        shell.env("PYTHON", python("").get_program());
        shell
    });
}
