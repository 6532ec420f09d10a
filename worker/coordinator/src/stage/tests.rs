//! The decisions of recovery, with no worker and no clock.

use std::time::Duration;

use arrayjob_planner::Node;
use arrayjob_planner::physical::Operator;
use arrayjob_protocol::{AttemptId, Failure, Loss, Metrics, Progress, RecoveryReport, Retention, decode, encode};

use super::state::{Action, Handover, Heard, Observation, StageState, Start};
use crate::collectors::Ending;

const DENSE: Operator = Operator::Dense { is_subset: false };
const NODES: [Node; 3] = [0, 1, 2];

/// A stage on three nodes whose first attempt runs. Every decision is made by a state that has been through its
/// encoding, so none can depend on anything outside it.
struct Stage {
    state: StageState,
    id: AttemptId,
}

impl Stage {
    fn running(operator: Operator, finished: &[u64]) -> Self {
        let mut stage = Self { state: StageState::new(operator).0, id: AttemptId::random() };
        assert_eq!(stage.restore(finished, false, &[]), Action::Start(Start { survivors: None, handover: None }));
        stage.start();
        stage
    }

    fn decide(&mut self, observation: Observation) -> Action {
        self.state = decode(&encode(&self.state)).unwrap();
        self.state.decide(observation)
    }

    fn start(&mut self) {
        self.id = AttemptId::random();
        assert_eq!(
            self.decide(Observation::Started { id: self.id, working: NODES.into(), failure: None }),
            Action::Listen
        );
    }

    fn hear(&mut self, seconds: u64, heard: Heard) -> Action {
        self.decide(Observation::Heard(Duration::from_secs(seconds), heard))
    }

    fn restore(&mut self, finished: &[u64], has_remade: bool, avoided: &[Node]) -> Action {
        let finished = finished.iter().copied().collect();
        assert_eq!(self.decide(Observation::Remaining { finished, continues: true }), Action::Restore);
        self.decide(Observation::Restored {
            has_remade,
            registered: NODES.into(),
            avoided: avoided.iter().copied().collect(),
        })
    }

    fn loss(&self, nodes: &[Node]) -> Loss {
        Loss { attempt: self.id, lost: nodes.iter().copied().collect() }
    }

    /// Loses node 1, and goes as far as the review that follows.
    fn lose_one(&mut self) {
        assert_eq!(self.hear(0, Heard::Failed(1, gone())), Action::Halt(vec![0, 2], self.loss(&[1])));
        assert_eq!(self.decide(Observation::Halted(Vec::new())), Action::Listen);
        assert_eq!(self.hear(0, Heard::AllEnded), Action::Replace { cause: Some(gone()), is_severed: false });
        assert_eq!(self.decide(Observation::Replaced { registered: [0, 2].into() }), Action::Verify([1].into()));
        assert_eq!(self.decide(Observation::Verified(Vec::new())), Action::Review(Ending::Broken));
    }
}

fn gone() -> Failure {
    Failure::interrupted("gone")
}

fn afresh() -> Action {
    Action::Start(Start { survivors: Some(vec![0, 2]), handover: None })
}

fn report(settled: &[u64], spoiled: &[u64]) -> Result<Option<RecoveryReport>, Failure> {
    let settled = [(1, settled.iter().copied().collect())].into();
    Ok(Some(RecoveryReport { settled, spoiled: spoiled.iter().copied().collect() }))
}

fn progress(read_cells: u64, is_waiting: bool, received: u64) -> Progress {
    Progress { metrics: Metrics { read_cells, due_cells: 100, ..Metrics::default() }, is_waiting, received }
}

#[test]
fn a_stage_with_no_loss_is_one_attempt() {
    let mut stage = Stage::running(DENSE, &[]);
    assert_eq!(stage.hear(1, Heard::Result), Action::Listen);
    assert_eq!(stage.hear(1, Heard::AllEnded), Action::Review(Ending::Whole));
    assert_eq!(stage.decide(Observation::NothingRemains), Action::Finish);
}

#[test]
fn survivors_keep_their_partitions_once_but_not_twice() {
    let mut stage = Stage::running(DENSE, &[]);
    stage.lose_one();
    assert_eq!(stage.restore(&[7], false, &[]), Action::AskReports(vec![0, 2], stage.loss(&[1])));
    let retention = Retention { loss: stage.loss(&[1]), spoiled: [2].into() };
    let handover = Some(Handover { retention, settled: [(1, [1, 3].into())].into() });
    let reported = Observation::Reported(vec![report(&[1, 2], &[]), report(&[3], &[2])]);
    assert_eq!(stage.decide(reported), Action::Start(Start { survivors: Some(vec![0, 2]), handover }));

    stage.start();
    stage.lose_one();
    assert_eq!(stage.restore(&[7], false, &[]), afresh());
}

#[test]
fn open_partitions_are_dropped_unless_they_are_sure_to_be_right() {
    let after = |operator, before: &[u64], heard, now: &[u64], has_remade, avoided: &[Node]| {
        let mut stage = Stage::running(operator, before);
        stage.hear(0, heard);
        stage.lose_one();
        stage.restore(now, has_remade, avoided)
    };
    assert_eq!(after(DENSE, &[], Heard::Nothing, &[], true, &[]), afresh(), "an input was made again");
    assert_eq!(after(DENSE, &[4], Heard::Nothing, &[], false, &[]), afresh(), "a skipped partition was lost");
    assert_eq!(after(Operator::Hash, &[], Heard::Result, &[], false, &[]), afresh(), "a bucket has left its store");
    assert_eq!(after(Operator::Hash, &[], Heard::Nothing, &[], false, &[1]), afresh(), "buckets would move");
    assert!(matches!(after(Operator::Hash, &[], Heard::Nothing, &[], false, &[]), Action::AskReports(..)));

    for silent in [Ok(None), Err(gone())] {
        let mut stage = Stage::running(DENSE, &[]);
        stage.lose_one();
        stage.restore(&[], false, &[]);
        assert_eq!(stage.decide(Observation::Reported(vec![report(&[1], &[]), silent])), afresh());
    }
}

#[test]
fn a_worker_that_cannot_be_halted_drops_out_too() {
    let mut stage = Stage::running(DENSE, &[]);
    stage.hear(0, Heard::Severed(1, gone()));
    let halted = Observation::Halted(vec![(2, Failure::interrupted("later"))]);
    assert_eq!(stage.decide(halted), Action::Halt(vec![0], stage.loss(&[1, 2])));
    assert_eq!(stage.hear(0, Heard::Severed(2, gone())), Action::Listen);
    assert_eq!(stage.hear(0, Heard::AllEnded), Action::Replace { cause: Some(gone()), is_severed: true });
}

#[test]
fn only_an_interruption_is_tried_again() {
    let (mut stage, damage) = (Stage::running(DENSE, &[]), Failure::input("damaged"));
    assert_eq!(stage.hear(0, Heard::Failed(0, damage.clone())), Action::Fail(damage.clone()));
    assert_eq!(stage.decide(Observation::Verified(vec![gone(), damage.clone()])), Action::Fail(damage.clone()));
    assert_eq!(stage.decide(Observation::Reported(vec![Err(damage.clone())])), Action::Fail(damage));
}

#[test]
fn a_slow_node_is_spared_and_nothing_is_replaced() {
    let mut stage = Stage::running(DENSE, &[]);
    for node in [0, 2] {
        stage.hear(0, Heard::Progress(node, progress(100, false, 0)));
    }
    assert_eq!(stage.hear(10, Heard::Progress(1, progress(1, false, 0))), Action::Spare(1));
    assert_eq!(stage.decide(Observation::Spared(Some(1))), Action::Halt(vec![0, 2], stage.loss(&[1])));
    assert_eq!(stage.hear(0, Heard::AllEnded), Action::Replace { cause: None, is_severed: false });
}

#[test]
fn workers_that_wait_for_cells_which_never_come_are_named() {
    let mut stage = Stage::running(DENSE, &[]);
    for node in NODES {
        stage.hear(0, Heard::Progress(node, progress(100, node != 1, 0)));
    }
    assert_eq!(stage.hear(600, Heard::Nothing), Action::Listen, "one of them still works");
    assert_eq!(stage.hear(0, Heard::Ended(1)), Action::Listen);
    assert_eq!(stage.hear(59, Heard::Progress(0, progress(100, true, 1))), Action::Listen);
    assert_eq!(stage.hear(59, Heard::Progress(0, progress(100, true, 1))), Action::Listen, "a packet came");
    assert_eq!(stage.hear(1, Heard::Nothing), Action::Stalled(vec![0, 2]));
}
