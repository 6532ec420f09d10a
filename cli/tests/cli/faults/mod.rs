//! Worker processes that are killed or frozen while they run. Every answer is held to one computed here.

mod cases;
mod crew;
mod random;
mod simulation;

use std::fs;

use arrayjob_sdk::FailureKind;
use rustix::process::Signal;
use serde_json::json;

use self::cases::{Archive, Case};
use self::crew::{Strike, Trial};

/// Freezes the last node early, and kills it once the others have read their shares.
const LATE_LOSS: [Strike; 2] = [Strike::new(0.2, 2, Signal::STOP), Strike::new(0.66, 2, Signal::KILL)];

#[test]
fn what_the_other_nodes_have_done_is_not_done_again() {
    let archive = Archive::new(1);
    for case in [Case::Periods, Case::Total, Case::Median] {
        let calm = Trial::new(&archive, case).succeed().stats.unwrap();
        let status = Trial { strikes: LATE_LOSS.into(), ..Trial::new(&archive, case) }.succeed();
        let stats = status.stats.unwrap();
        assert_eq!((status.recoveries, stats.groups, calm.retried_tasks), (Some(1), calm.groups, 0), "{case:?}");
        assert!(stats.retried_tasks > 0 && stats.read_bytes <= calm.read_bytes + stats.input_bytes / 3, "{stats:?}");
    }
}

#[test]
fn a_worker_that_hangs_as_it_starts_is_named() {
    let archive = Archive::new(1);
    let failure = Trial { frozen: Some("n1"), most_recoveries: 0, ..Trial::new(&archive, Case::Total) }.fail();
    assert!(failure.message.contains("the worker on n1"), "{failure}");
}

#[test]
fn a_worker_may_be_killed_while_it_shuffles_or_keeps_a_result() {
    let archive = Archive::new(1);
    let shuffles = [(Case::CellMedian, 0.4), (Case::CellMean, 0.3), (Case::Keys, 0.3), (Case::Running, 0.4)];
    for (case, read) in shuffles.into_iter().chain([(Case::Anomalies, 1.3)]) {
        let status =
            Trial { strikes: vec![Strike::new(read, 1, Signal::KILL)], ..Trial::new(&archive, case) }.succeed();
        assert!(status.warnings.concat().contains("the worker on n1 was lost"), "{case:?}: {status:?}");
    }
}

#[test]
fn a_part_of_a_kept_result_may_be_lost_while_another_is_made_again() {
    let archive = Archive::new(1);
    for (first, second) in [(0, 1), (2, 0)] {
        let strikes = vec![Strike::new(1.05, first, Signal::KILL), Strike::in_recovery(second, Signal::KILL)];
        let status = Trial { strikes, ..Trial::new(&archive, Case::Anomalies) }.succeed();
        assert_eq!(status.recoveries, Some(2), "{status:?}");
    }
}

#[test]
fn replicas_take_over_from_a_node_that_does_not_come_back() {
    let archive = Archive::new(2);
    let strikes = vec![Strike::new(0.2, 0, Signal::KILL)];
    let status = Trial { strikes, replaces: false, ..Trial::new(&archive, Case::Anomalies) }.succeed();
    assert_eq!(status.recoveries, Some(1));
}

#[test]
fn the_tasks_of_a_slow_node_go_to_its_replicas() {
    let archive = Archive::new(2);
    let (strikes, tuning) = (vec![Strike::new(0.01, 1, Signal::STOP)], json!({}));
    let status = Trial { strikes, tuning, ..Trial::new(&archive, Case::CellMean) }.succeed();
    assert!(status.recoveries.is_none() && status.warnings.concat().contains("n1 was slow"), "{status:?}");
}

#[test]
fn a_replacement_must_find_the_files_that_the_lost_worker_found() {
    let archive = Archive::new(1);
    let (path, aside) = (archive.workspace.path("n2/v02.nc"), archive.workspace.path("aside"));
    let trial = || Trial { strikes: LATE_LOSS.into(), ..Trial::new(&archive, Case::Total) };

    let failure = Trial { meanwhile: &|| fs::rename(&path, &aside).unwrap(), ..trial() }.fail();
    assert!(failure.message.contains("was removed from n2 while the job ran"), "{failure}");
    fs::copy(&aside, &path).unwrap();
    let failure = Trial { meanwhile: &|| fs::rename(&aside, &path).unwrap(), ..trial() }.fail();
    assert!(failure.message.contains("v02.nc changed while the job ran"), "{failure}");
}

#[test]
fn a_job_gives_up_past_its_limit_and_a_later_attempt_misses_no_file() {
    let archive = Archive::new(1);
    let failure = Trial { strikes: LATE_LOSS.into(), most_recoveries: 0, ..Trial::new(&archive, Case::Total) }.fail();
    assert!(failure.kind == FailureKind::Interrupted && failure.message.contains("n2"), "{failure}");

    let failure = Trial { files_before: Some(13), ..Trial::new(&archive, Case::Total) }.fail();
    assert!(failure.message.contains("began with 13 input files, and now finds only 12"), "{failure}");
}
