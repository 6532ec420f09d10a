//! Runs that meet, or die, while they move a Zarr store into place in a bucket.

use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use crate::outputs::with_cube;
use crate::s3::{Bucket, Fault};
use crate::workspace::Workspace;

/// Starts a run that writes a store of two variables, all of whose cells are that number.
fn start(workspace: &Workspace, bucket: &Bucket, url: &str, number: u8, flags: &[&str]) -> Child {
    let sql = format!("SELECT coalesce(v, 0) * 0 + {number} AS a, coalesce(v, 0) * 0 + {number} AS b FROM 'a.nc'");
    let command = workspace.command(&[&["query", &sql, "-o", url], flags].concat());
    bucket.signed(command).stderr(Stdio::piped()).spawn().unwrap()
}

/// Starts such a run, and calls `meanwhile` when it has put `a` in place and waits to do so with `b`.
fn while_swapping<T>(bucket: &Bucket, run: impl FnOnce() -> Child, meanwhile: impl FnOnce(Child) -> T) -> T {
    let (gate, (asked, is_asked)) = (Arc::new(Mutex::new(())), mpsc::channel());
    let (closed, mut once) = (gate.lock().unwrap(), Some(gate.clone()));
    bucket.proxy.inject(move |_, head| {
        match once.take_if(|_| head.starts_with("put") && head.contains("/out.zarr/b/0.0.0 ")) {
            Some(gate) => asked.send(()).map_or(Fault::None, |()| Fault::Await(gate)),
            None => Fault::None,
        }
    });
    let child = run();
    is_asked.recv_timeout(Duration::from_secs(120)).unwrap();
    let outcome = meanwhile(child);
    drop(closed);
    outcome
}

fn numbers(workspace: &Workspace, bucket: &Bucket, url: &str) -> String {
    let sql = format!("SELECT min(a), max(a), min(b), max(b), count(a + b) FROM '{url}'");
    let run = bucket.signed(workspace.command(&["query", &sql])).output().unwrap();
    let text = String::from_utf8([run.stdout, run.stderr].concat()).unwrap();
    text.lines()
        .find(|line| line.contains("24") || line.contains("error"))
        .unwrap_or(&text)
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn of_two_runs_that_replace_one_store_one_wins_whole() {
    let (workspace, bucket, url) = (with_cube([2, 3, 4]), Bucket::new("rivals"), "s3://rivals/out.zarr");
    let run = |number| start(&workspace, &bucket, url, number, &["--overwrite"]);
    let runs = while_swapping(
        &bucket,
        || run(1),
        |first| {
            let mut second = run(2);
            // The second has come to the claim, and has seen it renewed.
            let looks = || {
                bucket
                    .proxy
                    .requests()
                    .iter()
                    .filter(|head| head.starts_with("get") && head.contains("-claim "))
                    .count()
            };
            while looks() < 16 {
                assert!(second.try_wait().unwrap().is_none(), "the second run did not wait");
                std::thread::sleep(Duration::from_millis(50));
            }
            [first, second]
        },
    );
    assert_eq!(runs.map(|mut run| run.wait().unwrap().success()), [true; 2]);
    assert_eq!(numbers(&workspace, &bucket, url), "2 2 2 2 24");
}

#[test]
fn the_next_run_puts_in_place_the_store_of_one_that_died_while_swapping() {
    let (workspace, bucket, url) = (with_cube([2, 3, 4]), Bucket::new("died"), "s3://died/out.zarr");
    assert!(start(&workspace, &bucket, url, 1, &[]).wait().unwrap().success());
    let dying = || start(&workspace, &bucket, url, 2, &["--overwrite"]);
    while_swapping(&bucket, dying, |mut run| run.kill().and_then(|()| run.wait()).unwrap());
    assert!(numbers(&workspace, &bucket, url).starts_with("error"));

    let next = start(&workspace, &bucket, url, 3, &[]).wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&next.stderr).contains("already exists"));
    assert_eq!(numbers(&workspace, &bucket, url), "2 2 2 2 24");
}
