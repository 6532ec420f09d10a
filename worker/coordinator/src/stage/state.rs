//! Decides what to do next in a stage. It does no I/O and reads no clock: it is told what came of each action.
//!
//! ```text
//! Review ─▶ Restore ─▶ (AskReports) ─▶ Start ─▶ Listen ⇄ Halt, Spare
//!   ▲  └─▶ Finish                                 │
//!   ├────────────────── whole ────────────────────┤
//!   └────── Verify ◀── Replace ◀──── broken ──────┘
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use arrayjob_planner::Node;
use arrayjob_planner::physical::Operator;
use arrayjob_protocol::{AttemptId, Failure, Loss, PartitionSet, Progress, RecoveryReport, Retention};
use serde::{Deserialize, Serialize};

use super::stragglers::StragglerDetector;
use crate::collectors::Ending;

/// If all workers wait for each other so long, and nothing reaches any of them, what they wait for will never come.
const STALL: Duration = Duration::from_secs(60);

/// What the coordinator is to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Action {
    /// Ask the collector what is left.
    Review(Ending),
    /// Make whole the results of sub-queries that the stage reads.
    Restore,
    /// Ask the survivors what the lost workers have left with them.
    AskReports(Vec<Node>, Loss),
    /// Share out the work, and start an attempt.
    Start(Start),
    /// Wait for the next event.
    Listen,
    /// Avoid this slow node from now on, if others have all that it has.
    Spare(Node),
    /// Hear no more from the lost workers, and tell these others not to wait for them.
    Halt(Vec<Node>, Loss),
    /// Find the workers that are gone, and ask for others. There is no cause if nodes were only slow.
    Replace {
        cause: Option<Failure>,
        is_severed: bool,
    },
    /// Make sure that the files of these nodes have not changed. What they read is partly in the result.
    Verify(BTreeSet<Node>),
    /// Have the collector finish the result.
    Finish,
    /// Give up, since these workers wait for cells that no other will send.
    Stalled(Vec<Node>),
    Fail(Failure),
}

/// How an attempt starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Start {
    /// If it follows a broken attempt, the workers that came through that.
    pub(super) survivors: Option<Vec<Node>>,
    /// If they keep their open partitions, what they must know.
    pub(super) handover: Option<Handover>,
}

/// What the survivors of a broken attempt keep of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Handover {
    pub(super) retention: Retention,
    /// For each lost worker, the open partitions that have all of its cells.
    pub(super) settled: BTreeMap<Node, PartitionSet>,
}

/// What came of an action.
#[derive(Clone, Debug)]
pub(super) enum Observation {
    /// Work is left, but for the partitions that are `finished`. It `continues` the last attempt, or is a new pass.
    Remaining {
        finished: PartitionSet,
        continues: bool,
    },
    NothingRemains,
    Restored {
        has_remade: bool,
        registered: BTreeSet<Node>,
        avoided: BTreeSet<Node>,
    },
    Reported(Vec<Result<Option<RecoveryReport>, Failure>>),
    /// The attempt is broken from the start if a worker was lost while it was being prepared.
    Started {
        id: AttemptId,
        working: Vec<Node>,
        failure: Option<Failure>,
    },
    /// After waiting so long. Time spent on writing is no worker's fault, so it does not count.
    Heard(Duration, Heard),
    /// The node, if it is avoided now.
    Spared(Option<Node>),
    /// The workers that could not be told, and why.
    Halted(Vec<(Node, Failure)>),
    Replaced {
        registered: BTreeSet<Node>,
    },
    Verified(Vec<Failure>),
}

/// What the workers' streams gave.
#[derive(Clone, Debug)]
pub(super) enum Heard {
    Nothing,
    Progress(Node, Progress),
    /// A part of the result, which the collector has taken.
    Result,
    /// Some worker's packets for this one were lost.
    Severed(Node, Failure),
    Failed(Node, Failure),
    /// That worker's stream has ended.
    Ended(Node),
    /// All the streams have.
    AllEnded,
}

/// All that the decisions about one stage depend on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct StageState {
    operator: Operator,
    /// The partitions that the next attempt leaves out.
    finished: PartitionSet,
    /// The attempt that runs, or else the broken one that the next follows.
    attempt: Option<Attempt>,
    /// Whether the attempt that is being started takes over open partitions.
    is_resuming: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Attempt {
    /// With the nodes that have dropped out.
    loss: Loss,
    working: Vec<Node>,
    /// The partitions that were finished before it began.
    skipped: PartitionSet,
    /// Whether the next attempt can tell what the survivors' open partitions lack, and so keep them.
    can_be_resumed: bool,
    /// The first interruption. There is none if nodes were only slow.
    cause: Option<Failure>,
    is_severed: bool,
    stragglers: StragglerDetector,
    /// For each worker whose stream is open, the packets that it had when it began to wait, if it does.
    running: BTreeMap<Node, Option<u64>>,
    /// How long all of them have waited with no change.
    stalled_for: Duration,
}

impl StageState {
    /// The state of a stage that has not begun, and the first action.
    pub(super) fn new(operator: Operator) -> (Self, Action) {
        (
            Self { operator, finished: PartitionSet::new(), attempt: None, is_resuming: false },
            Action::Review(Ending::NotBegun),
        )
    }

    /// Takes in what came of the last action, and gives the next.
    pub(super) fn decide(&mut self, observation: Observation) -> Action {
        match (observation, &mut self.attempt) {
            (Observation::NothingRemains, _) => Action::Finish,
            (Observation::Remaining { finished, continues }, attempt) => {
                attempt.take_if(|_| !continues);
                self.finished = finished;
                Action::Restore
            }
            // A worker runs one attempt at a time, so to make a result again is the end of its open partitions.
            (Observation::Restored { has_remade: false, registered, avoided }, Some(broken))
                if broken.can_resume(self.operator, &self.finished, &registered, &avoided) =>
            {
                Action::AskReports(broken.survivors(), broken.loss.clone())
            }
            (Observation::Restored { .. }, _) => self.start(None),
            (Observation::Reported(reports), Some(broken)) => match handover(&broken.loss, reports) {
                Ok(handover) => self.start(handover),
                Err(failure) => Action::Fail(failure),
            },
            (Observation::Started { id, working, failure }, attempt) => {
                // Open partitions that were taken over have cells of tasks that are in nobody's share any more.
                let can_be_resumed = self.operator.retains_state() && !self.is_resuming && failure.is_none();
                let attempt = attempt.insert(Attempt::new(id, working, self.finished.clone(), can_be_resumed));
                match failure {
                    Some(failure) if !failure.is_interruption() => Action::Fail(failure),
                    Some(cause) => Action::Replace { cause: Some(cause), is_severed: attempt.is_severed },
                    None => Action::Listen,
                }
            }
            (Observation::Heard(waited, heard), Some(attempt)) => attempt.hear(self.operator, waited, heard),
            (Observation::Spared(slow), Some(attempt)) => attempt.drop_out(self.operator, slow),
            (Observation::Halted(failures), Some(attempt)) => {
                let (nodes, causes): (Vec<_>, Vec<_>) = failures.into_iter().unzip();
                attempt.cause = attempt.cause.take().or(causes.into_iter().next());
                attempt.drop_out(self.operator, nodes)
            }
            (Observation::Replaced { registered }, Some(Attempt { loss, working, .. })) => {
                loss.lost.extend(working.iter().filter(|node| !registered.contains(node)));
                Action::Verify(loss.lost.clone())
            }
            (Observation::Verified(failures), _) => failures
                .into_iter()
                .find(|it| !it.is_interruption())
                .map_or(Action::Review(Ending::Broken), Action::Fail),
            (observation, None) => Action::Fail(Failure::internal(format!("{observation:?} came outside an attempt"))),
        }
    }

    fn start(&mut self, handover: Option<Handover>) -> Action {
        self.is_resuming = handover.is_some();
        Action::Start(Start { survivors: self.attempt.as_ref().map(Attempt::survivors), handover })
    }
}

impl Attempt {
    fn new(id: AttemptId, working: Vec<Node>, skipped: PartitionSet, can_be_resumed: bool) -> Self {
        Self {
            loss: Loss { attempt: id, lost: BTreeSet::new() },
            stragglers: StragglerDetector::new(working.iter().copied()),
            running: working.iter().map(|&node| (node, None)).collect(),
            stalled_for: Duration::ZERO,
            cause: None,
            is_severed: false,
            working,
            skipped,
            can_be_resumed,
        }
    }

    fn survivors(&self) -> Vec<Node> {
        self.working.iter().copied().filter(|node| !self.loss.lost.contains(node)).collect()
    }

    /// Whether the survivors may keep their open partitions. If not, the next attempt starts every unfinished partition
    /// afresh, which is always right.
    fn can_resume(
        &self,
        operator: Operator,
        finished: &PartitionSet,
        registered: &BTreeSet<Node>,
        avoided: &BTreeSet<Node>,
    ) -> bool {
        // A node's memory for keys is divided among the buckets that it first had, so it can adopt no more.
        let moves_buckets = operator == Operator::Hash && !avoided.is_disjoint(&self.loss.lost);
        // The attempt dropped the tasks that fed only finished partitions, so nobody could feed one that is lost since.
        let lacks_tasks = !self.skipped.is_subset(finished);
        self.can_be_resumed
            && !moves_buckets
            && !lacks_tasks
            && self.survivors().iter().all(|node| registered.contains(node))
    }

    fn hear(&mut self, operator: Operator, waited: Duration, heard: Heard) -> Action {
        self.stragglers.wait(waited);
        self.stalled_for += waited;
        match heard {
            Heard::Nothing => {}
            Heard::Progress(node, Progress { metrics, is_waiting, received }) => {
                self.stragglers.note(node, metrics.read_cells, metrics.due_cells);
                let now = is_waiting.then_some(received);
                if self.running.get_mut(&node).is_some_and(|before| std::mem::replace(before, now) != now) {
                    self.stalled_for = Duration::ZERO;
                }
            }
            // A bucket that is being finished has left its worker's store.
            Heard::Result => self.can_be_resumed &= operator != Operator::Hash,
            Heard::Ended(node) => {
                self.running.remove(&node);
                self.stalled_for = Duration::ZERO;
            }
            Heard::Failed(_, failure) if !failure.is_interruption() => return Action::Fail(failure),
            Heard::Severed(node, ref cause) | Heard::Failed(node, ref cause) => {
                self.is_severed |= matches!(heard, Heard::Severed(..));
                self.cause.get_or_insert_with(|| cause.clone());
                return self.drop_out(operator, [node]);
            }
            Heard::AllEnded if self.loss.lost.is_empty() && self.cause.is_none() => {
                return Action::Review(Ending::Whole);
            }
            Heard::AllEnded => return Action::Replace { cause: self.cause.take(), is_severed: self.is_severed },
        }
        if self.stalled_for >= STALL && !self.running.is_empty() && self.running.values().all(Option::is_some) {
            return Action::Stalled(self.running.keys().copied().collect());
        }
        self.stragglers.straggler().filter(|_| operator.has_stragglers()).map_or(Action::Listen, Action::Spare)
    }

    /// Gives up the part that these nodes have in the attempt.
    fn drop_out(&mut self, operator: Operator, nodes: impl IntoIterator<Item = Node>) -> Action {
        let before = self.loss.lost.len();
        for node in nodes {
            self.loss.lost.insert(node);
            self.stragglers.forget(node);
            self.running.remove(&node);
        }
        if self.loss.lost.len() == before {
            return Action::Listen;
        }
        Action::Halt(if operator.shuffles() { self.survivors() } else { Vec::new() }, self.loss.clone())
    }
}

/// Adds up the survivors' reports. There is no handover unless each of them has given one.
fn handover(loss: &Loss, reports: Vec<Result<Option<RecoveryReport>, Failure>>) -> Result<Option<Handover>, Failure> {
    let (mut settled, mut spoiled) = (BTreeMap::<Node, PartitionSet>::new(), PartitionSet::new());
    for report in reports {
        let report = match report {
            Ok(Some(report)) => report,
            Err(failure) if !failure.is_interruption() => return Err(failure),
            Ok(None) | Err(_) => return Ok(None),
        };
        report.settled.into_iter().for_each(|(node, partitions)| *settled.entry(node).or_default() |= partitions);
        spoiled |= report.spoiled;
    }
    settled.values_mut().for_each(|settled| *settled -= &spoiled);
    Ok(Some(Handover { retention: Retention { loss: loss.clone(), spoiled }, settled }))
}
