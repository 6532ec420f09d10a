//! The one loop that runs a stage, whatever its operator. [`StageState`] decides, and this module does.

mod assignment;
mod preview;
mod state;
mod stragglers;
mod streams;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayjob_array::{ResultSchema, WarningKind};
use arrayjob_planner::physical::PhysicalPlan;
use arrayjob_planner::{Node, Schedule};
use arrayjob_protocol::{AttemptId, AttemptPlan, Calls, Event, Failure, detached};
use futures::future::join_all;
use parking_lot::Mutex;
use tokio::time::timeout;

use self::assignment::Assignment;
use self::preview::Preview;
use self::state::{Action, Heard, Observation, StageState, Start};
use self::streams::Streams;
use crate::catalogue::{Catalogue, tables_of};
use crate::collectors::{Collecting, Collector, Work, collector};
use crate::planning::{attempt_plan, planner_inputs};
use crate::recovery::Recovery;
use crate::sink::Sink;
use crate::status::{JobMetrics, Workload};
use crate::workers::WorkerSet;

/// The workers' pace is judged at least this often, even if none of them says anything.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// For a worker that has dropped out to say whether its files are unchanged. One that is slow may never.
const VERIFY_PATIENCE: Duration = Duration::from_secs(3);

/// What a stage borrows from its job.
pub(crate) struct JobParts<'a, 'j> {
    pub(crate) workers: &'j WorkerSet<'j>,
    pub(crate) recovery: Recovery<'j>,
    pub(crate) catalogue: &'a Catalogue,
    pub(crate) metrics: &'a mut JobMetrics<'j>,
    /// How often the result of a sub-query has been made again.
    pub(crate) remade: usize,
    /// Whether the tasks of a slow node may go to its replicas.
    pub(crate) speculates: bool,
}

/// Why [`StageRun::advance`] has returned.
#[derive(PartialEq, Eq)]
pub(crate) enum Pause {
    /// The results that the stage reads must be whole before it goes on.
    ForInputs,
    Done,
}

/// A stage that is under way. Dropping it cancels the workers' work.
pub(crate) struct StageRun {
    pub(crate) plan: Arc<PhysicalPlan>,
    pub(crate) sink: Sink,
    state: StageState,
    /// The first action, until it is taken.
    first: Option<Action>,
    collector: Mutex<Box<dyn Collector>>,
    /// What the collector has asked for, until an attempt starts on it.
    work: Option<Work>,
    /// As the workers of the latest attempt were given it.
    schedule: Option<Schedule>,
    /// How often a result had been made again when the stage paused for its inputs.
    remade_before: usize,
    streams: Streams,
    preview: Option<Preview>,
}

impl JobParts<'_, '_> {
    fn nodes(&self, has: impl Fn(Node) -> bool) -> BTreeSet<Node> {
        (0..self.workers.links.len()).filter(|&node| has(node)).collect()
    }

    fn registered(&self) -> BTreeSet<Node> {
        self.nodes(|node| self.workers.is_registered(node))
    }
}

fn collecting<'a, 'j>(job: &'a mut JobParts<'_, 'j>, sink: &'a mut Sink) -> Collecting<'a, 'j> {
    Collecting { workers: job.workers, metrics: job.metrics, sink, remade: job.remade }
}

impl StageRun {
    /// A stage whose result has this `schema`.
    pub(crate) async fn new(
        plan: Arc<PhysicalPlan>,
        schema: ResultSchema,
        mut sink: Sink,
        mut job: JobParts<'_, '_>,
    ) -> Result<Self, Failure> {
        let preview = matches!(sink, Sink::Job(_)).then(|| Preview::new(job.metrics.status, &plan, &schema)).flatten();
        let collector = collector(plan.clone(), schema, job.catalogue, collecting(&mut job, &mut sink)).await?.into();
        let ((state, first), streams) = (StageState::new(plan.operator), Streams::default());
        Ok(Self {
            plan,
            sink,
            state,
            first: Some(first),
            collector,
            work: None,
            schedule: None,
            remade_before: 0,
            streams,
            preview,
        })
    }

    /// Runs until the sink has the whole result, or until the stage needs its inputs.
    pub(crate) async fn advance(&mut self, mut job: JobParts<'_, '_>) -> Result<Pause, Failure> {
        let (links, job) = (job.workers.links, &mut job);
        let mut action = self.first.take().unwrap_or_else(|| {
            let has_remade = job.remade > self.remade_before;
            self.preview.take_if(|_| has_remade);
            self.state.decide(Observation::Restored {
                has_remade,
                registered: job.registered(),
                avoided: job.workers.avoided(),
            })
        });
        loop {
            let observation = match action {
                Action::Review(last) => {
                    self.work = self.collector.get_mut().remaining(collecting(job, &mut self.sink), last).await?;
                    self.work.as_ref().map_or(Observation::NothingRemains, |Work { finished, continues, .. }| {
                        Observation::Remaining { finished: finished.clone(), continues: *continues }
                    })
                }
                Action::Restore => {
                    self.remade_before = job.remade;
                    return Ok(Pause::ForInputs);
                }
                Action::AskReports(survivors, loss) => Observation::Reported(
                    join_all(survivors.into_iter().map(|node| links[node].report(loss.clone()))).await,
                ),
                Action::Start(start) => self.start(job, start).await?,
                Action::Listen => self.listen(job).await?,
                Action::Spare(node) => Observation::Spared(spare(job, &self.plan, node).then_some(node)),
                Action::Halt(told, loss) => {
                    self.preview = None;
                    self.streams.abort(&loss.lost);
                    let answers = join_all(told.iter().map(|&node| links[node].halt(loss.clone()))).await;
                    Observation::Halted(
                        told.into_iter().zip(answers).filter_map(|(node, it)| Some((node, it.err()?))).collect(),
                    )
                }
                Action::Replace { cause, is_severed } => {
                    if let Some(cause) = cause {
                        job.recovery.mend(cause, is_severed).await?;
                    }
                    Observation::Replaced { registered: job.registered() }
                }
                Action::Verify(nodes) => {
                    let outcomes = join_all(nodes.into_iter().map(|node| verify(job.workers, node))).await;
                    Observation::Verified(outcomes.into_iter().filter_map(Result::err).collect())
                }
                Action::Finish => {
                    return self
                        .collector
                        .get_mut()
                        .finish(collecting(job, &mut self.sink))
                        .await
                        .map(|()| Pause::Done);
                }
                Action::Stalled(nodes) => {
                    let names = nodes.into_iter().map(|node| links[node].node()).collect::<Vec<_>>().join(", ");
                    return Err(Failure::interrupted(format!(
                        "the workers on {names} wait for cells that no other will send"
                    )));
                }
                Action::Fail(failure) => return Err(failure),
            };
            action = self.state.decide(observation);
        }
    }

    async fn start(&mut self, job: &mut JobParts<'_, '_>, start: Start) -> Result<Observation, Failure> {
        let Work { schedule, finished, sink, pass, .. } =
            self.work.take().ok_or_else(|| Failure::internal("an attempt was started with no work"))?;
        let is_retry = start.survivors.is_some() || !finished.is_empty() || job.metrics.is_aside();
        let schedule = self.schedule.take().filter(|_| start.handover.is_some()).unwrap_or(schedule);
        let (plan, inputs) = (self.plan.clone(), planner_inputs(&self.plan.stage, job.catalogue, job.workers));
        let (survivors, skipped, avoided) = (start.survivors.clone(), finished.clone(), job.workers.avoided());
        let Assignment { schedule, parts } =
            detached(move || Ok(Assignment::new((&plan, &inputs), schedule, &skipped, &avoided, start))).await?;

        let (working, cells, partitions) =
            (Vec::from_iter(parts.keys().copied()), schedule.cells, schedule.owners.partitions() as u64);
        tracing::info!(workers = working.len(), partitions, cells, is_retry, "starting an attempt at a stage");
        if let Some(survivors) = survivors {
            job.metrics.resume(&working, &survivors);
        } else {
            let workload = Workload { cells, partitions, holds: !self.plan.reduction().held().is_empty() };
            job.metrics.start(&working, job.catalogue.stored_sizes(&self.plan.stage), workload);
        }
        self.collector.get_mut().started(&schedule);

        let (id, links) = (AttemptId::random(), job.workers.links);
        let launch = async {
            job.workers.register_all(&working).await?;
            let preview = self.preview.as_mut().and_then(|preview| preview.plan(cells));
            let first = attempt_plan(&self.plan, &schedule, job.catalogue, job.workers.peers(&working))?;
            let plan = Arc::new(AttemptPlan { id, is_retry, finished, sink, preview, pass, ..first });
            // Every worker must be able to receive before any starts to send. None is cut short, as its orders might
            // then reach it after those of the next attempt.
            let prepared =
                parts.into_iter().map(|(node, part)| links[node].prepare(part.into_orders(plan.clone(), node)));
            join_all(prepared).await.into_iter().collect::<Result<(), _>>()?;
            self.streams = Streams::start(links, &working, job.catalogue.own_bytes / 4 / working.len().max(1));
            Ok(())
        };
        let failure = launch.await.err();
        self.schedule = Some(schedule);
        Ok(Observation::Started { id, working, failure })
    }

    /// Waits for one event, and passes it to whatever takes that kind.
    async fn listen(&mut self, job: &mut JobParts<'_, '_>) -> Result<Observation, Failure> {
        let start = Instant::now();
        let (item, waited) = (timeout(LONGEST_WAIT, self.streams.next()).await, start.elapsed());
        let heard = match item {
            Err(_) => Heard::Nothing,
            Ok(None) => Heard::AllEnded,
            Ok(Some((node, None))) => Heard::Ended(node),
            Ok(Some((node, Some(Err(failure))))) => Heard::Failed(node, failure),
            Ok(Some((node, Some(Ok(event))))) => match event {
                Event::Severed(peer, cause) => Heard::Severed(peer, Failure::interrupted(cause)),
                Event::Progress(progress) => {
                    job.metrics.update(node, progress.metrics);
                    Heard::Progress(node, progress)
                }
                Event::Preview(snapshot) => {
                    if let Some(preview) = &mut self.preview {
                        preview.absorb(node, snapshot);
                    }
                    Heard::Nothing
                }
                result => {
                    self.collector.get_mut().collect(collecting(job, &mut self.sink), node, result).await?;
                    Heard::Result
                }
            },
        };
        Ok(Observation::Heard(waited, heard))
    }
}

/// Avoids a slow node if others have all that it has. If half the nodes seem slow, the cause lies elsewhere.
fn spare(
    JobParts { workers, recovery, catalogue, speculates, .. }: &JobParts,
    plan: &PhysicalPlan,
    node: Node,
) -> bool {
    let mut avoided = workers.avoided();
    let mut files =
        tables_of(&plan.stage).into_iter().filter(|&it| it < catalogue.sources).flat_map(|it| &catalogue.files[it]);
    let can_spare = *speculates
        && avoided.insert(node)
        && 2 * avoided.len() <= workers.links.len()
        && files.all(|file| {
            let mut held = file.holders.parts(0..file.size).filter(|(_, holders)| holders.contains(&node));
            held.all(|(_, holders)| holders.iter().any(|holder| !avoided.contains(holder)))
        });
    if can_spare {
        let message =
            format!("{} was slow, so its tasks went to the nodes with its replicas", workers.links[node].node());
        recovery.warnings.warn([WarningKind::Recovery.says(message)]);
        workers.mark_slow(node);
    }
    can_spare
}

/// A worker that dropped out did not get to check its files. Its replacement does so as it lists them.
async fn verify(workers: &WorkerSet<'_>, node: Node) -> Result<(), Failure> {
    match workers.is_registered(node) {
        true => timeout(VERIFY_PATIENCE, workers.links[node].verify()).await.unwrap_or(Ok(())),
        false if workers.links[node].is_started() => workers.register(node).await.map(drop),
        false => Ok(()),
    }
}
