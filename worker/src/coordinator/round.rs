//! One round of a stage, from its start until every worker that is not lost has stopped.
//!
//! ```text
//! begin ─▶ next … ─▶ conclude ─▶ whole
//!   ▲       │ a loss: halt the others, and hear them out
//!   └─────── broken ◀─┘
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use arrayjob_array::WarningKind;
use arrayjob_planner::{Node, Schedule};
use futures::future::join_all;
use futures::stream::{self, AbortHandle, BoxStream, SelectAll};
use futures::{StreamExt, TryFutureExt};
use parking_lot::Mutex;
use tokio::time::timeout;

use super::dispatch::Dispatch;
use super::pace::Pace;
use crate::messages::{Event, Loss, PartitionSet, RoundId};
use crate::{Failure, FailureKind, Link};

/// The pace is judged at least this often, even if no worker says anything.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// For a worker that has dropped out to say whether its files are unchanged. One that is slow may never.
const VERIFY_PATIENCE: Duration = Duration::from_secs(3);

/// What one worker says.
type Said = BoxStream<'static, (Node, Result<Event, Failure>)>;

/// Dropping it cancels the workers' work.
pub(super) struct Round {
    /// With the nodes that have dropped out.
    pub(super) loss: Loss,
    /// As the workers were given it.
    pub(super) schedule: Schedule,
    pub(super) working: Vec<Node>,
    /// The partitions that were finished before it began.
    pub(super) skipped: PartitionSet,
    /// Whether the next round can tell what the survivors' open work lacks, and so keep it.
    pub(super) can_bequeath: bool,
    /// A pass has no shuffle, so its survivors just finish their shares.
    pub(super) is_pass: bool,
    /// The user's tables that it reads.
    pub(super) sources: Vec<usize>,
    pub(super) running: Running,
}

/// The workers' streams, and what has gone wrong on them.
#[derive(Default)]
pub(super) struct Running {
    /// Never locked: the mutex only lets a round be lent across an await.
    events: Mutex<SelectAll<Said>>,
    handles: BTreeMap<Node, AbortHandle>,
    pace: Pace,
    /// The first interruption. There is none if nodes were only slow.
    cause: Option<Failure>,
    is_severed: bool,
}

impl Running {
    /// Starts prepared workers.
    pub(super) fn start(links: Vec<(Node, Link)>) -> Self {
        let mut running = Self { pace: Pace::new(links.iter().map(|&(node, _)| node)), ..Self::default() };
        for (node, link) in links {
            let (events, handle) = stream::abortable(async move { link.run().await }.try_flatten_stream());
            running.events.get_mut().push(events.map(move |event| (node, event)).boxed());
            running.handles.insert(node, handle);
        }
        running
    }

    /// For a round that was interrupted before any worker ran.
    pub(super) fn failed(cause: Failure) -> Self {
        Self { cause: Some(cause), ..Self::default() }
    }
}

impl Round {
    pub(super) fn new(id: RoundId, schedule: Schedule, skipped: PartitionSet) -> Self {
        Self {
            loss: Loss { round: id, lost: BTreeSet::new() },
            working: schedule.working_nodes(),
            schedule,
            skipped,
            can_bequeath: false,
            is_pass: false,
            sources: Vec::new(),
            running: Running::default(),
        }
    }

    pub(super) fn survivors(&self) -> Vec<Node> {
        self.working.iter().copied().filter(|node| !self.loss.lost.contains(node)).collect()
    }
}

impl Dispatch<'_> {
    /// The next part of the result, or of a pass. All else that workers say is dealt with here.
    pub(super) async fn next(&mut self, round: &mut Round) -> Result<Option<(Node, Event)>, Failure> {
        loop {
            if let Some(slow) = round.running.pace.straggler().filter(|&node| self.can_spare(round, node)) {
                let name = &self.crew.links[slow].peer.node;
                let message = format!("{name} was slow, so its tasks went to the nodes with its replicas");
                self.recovery.warner.warn([WarningKind::Recovery.says(message)]);
                self.crew.mark_slow(slow);
                self.drop_out(round, slow).await;
            }
            // Time spent on writing is no worker's fault, so only this counts.
            let (start, running) = (Instant::now(), &mut round.running);
            let heard = timeout(LONGEST_WAIT, running.events.get_mut().next()).await;
            running.pace.wait(start.elapsed());
            let Ok(heard) = heard else { continue };
            let Some((node, event)) = heard else { return Ok(None) };
            match event {
                Ok(Event::Counters(counters)) => {
                    running.pace.note(node, counters.read_cells, counters.due_cells);
                    self.tally.update(node, counters);
                }
                Ok(Event::Early(snapshot)) => {
                    if let Some(partial) = &mut self.partial {
                        partial.absorb(node, snapshot);
                    }
                }
                Ok(Event::Severed(peer, cause)) => {
                    running.is_severed = true;
                    running.cause.get_or_insert(Failure::interrupted(cause));
                    self.drop_out(round, peer).await;
                }
                Ok(event) => return Ok(Some((node, event))),
                Err(failure) if failure.kind == FailureKind::Interrupted => {
                    running.cause.get_or_insert(failure);
                    self.drop_out(round, node).await;
                }
                Err(failure) => return Err(failure),
            }
        }
    }

    /// Returns the round if it was broken and the job can go on.
    pub(super) async fn conclude(&mut self, mut round: Round) -> Result<Option<Round>, Failure> {
        let (Running { cause, is_severed, .. }, links) = (std::mem::take(&mut round.running), self.crew.links);
        match cause {
            None if round.loss.lost.is_empty() => return Ok(None),
            None => {}
            Some(cause) if is_severed => self.recovery.after_severance(cause).await?,
            Some(cause) => self.recovery.after(cause).await?,
        }
        round.loss.lost.extend(round.working.iter().filter(|&&node| !self.crew.is_enlisted(node)));
        // What these read is partly in the result, and they did not get to check their files afterwards.
        let verify = async |&node: &Node| match self.crew.is_enlisted(node) {
            true => timeout(VERIFY_PATIENCE, links[node].verify()).await.unwrap_or(Ok(())),
            false if links[node].is_awake() => self.crew.enlist(node).await.map(drop),
            false => Ok(()),
        };
        let failures = join_all(round.loss.lost.iter().map(verify)).await.into_iter().filter_map(Result::err);
        failures.into_iter().find(|failure| failure.kind != FailureKind::Interrupted).map_or(Ok(Some(round)), Err)
    }

    /// Hears no more from `node`, and tells the others not to wait for it. One that cannot be told drops out too.
    async fn drop_out(&mut self, round: &mut Round, node: Node) {
        self.partial = None;
        let mut nodes = vec![node];
        while nodes.iter().any(|node| !round.loss.lost.contains(node)) {
            for node in nodes.drain(..) {
                round.loss.lost.insert(node);
                round.running.pace.forget(node);
                round.running.handles.get(&node).inspect(|handle| handle.abort());
            }
            let told = if round.is_pass { Vec::new() } else { round.survivors() };
            let answers = join_all(told.iter().map(|&node| self.crew.links[node].halt(&round.loss))).await;
            for (node, failure) in told.into_iter().zip(answers).filter_map(|(node, it)| Some((node, it.err()?))) {
                round.running.cause.get_or_insert(failure);
                nodes.push(node);
            }
        }
    }

    /// Whether others have all that `node` has. If half the nodes seem slow, the cause lies elsewhere.
    fn can_spare(&self, round: &Round, node: Node) -> bool {
        let mut avoided = self.crew.avoided();
        self.tuning.speculation != Some(false)
            && avoided.insert(node)
            && 2 * avoided.len() <= self.crew.links.len()
            && round.sources.iter().flat_map(|&table| &self.catalogue.files[table]).all(|file| {
                let mut held = file.holders.parts(0..file.size).filter(|(_, holders)| holders.contains(&node));
                held.all(|(_, holders)| holders.iter().any(|holder| !avoided.contains(holder)))
            })
    }
}
