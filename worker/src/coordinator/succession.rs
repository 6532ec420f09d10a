//! Begins a round: with the stage's own schedule, or with what is left of a broken round's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_planner::{Adoption, Node, Owners, Schedule, Share};
use futures::future::join_all;

use super::catalogue::tables_of;
use super::dispatch::Dispatch;
use super::planning::Planned;
use super::round::{Round, Running};
use super::status::Work;
use crate::executor::reduction;
use crate::messages::{Account, Adopted, Disposal, Inheritance, Orders, PartitionSet, RoundId, StagePlan};
use crate::{Failure, FailureKind};

/// Enough buckets of keys that threads seldom meet at one, and that all have some to finish.
const LEAST_BUCKETS: usize = 64;

/// The open work of a broken round, which its survivors keep.
struct Estate {
    schedule: Schedule,
    survivors: Vec<Node>,
    inheritance: Inheritance,
    settled: BTreeMap<Node, PartitionSet>,
}

impl Dispatch<'_> {
    /// Starts the workers on all that is not `finished`. If one is lost meanwhile, the round is broken from the start.
    pub(super) async fn begin(
        &mut self,
        planned: &Planned,
        disposal: Disposal,
        finished: &PartitionSet,
        broken: Option<Round>,
    ) -> Result<Round, Failure> {
        let is_retry = broken.is_some() || !finished.is_empty() || self.tally.is_aside();
        let (sources, results) = tables_of(&planned.stage).into_iter().partition(|&it| it < self.catalogue.sources);
        // A worker has one round at a time, so to make a result again is the end of any open work.
        let estate = match (Box::pin(self.restore(results)).await?, &broken) {
            (false, Some(broken)) => self.settle(planned, broken, finished).await?,
            _ => None,
        };
        let (mut round, orders) = self.assign(planned, finished, estate).await?;
        (round.is_pass, round.sources) = (planned.pass.is_some(), sources);

        let Schedule { owners, cells, .. } = &round.schedule;
        let (stage, working) = (&planned.stage, &round.working);
        tracing::info!(workers = working.len(), partitions = owners.partitions(), cells, is_retry, "starting a round");
        match broken {
            Some(broken) => self.tally.resume(working, &broken.survivors()),
            None => {
                let holds = !reduction(stage, planned.tails).held().is_empty();
                let work = Work { cells: *cells, partitions: owners.partitions() as u64, holds };
                self.tally.start(working, self.catalogue.stored_sizes(stage), work);
            }
        }
        round.running = match self.launch(planned, &round, orders, disposal, is_retry).await {
            Err(failure) if failure.kind == FailureKind::Interrupted => {
                round.can_bequeath = false;
                Running::failed(failure)
            }
            running => running?,
        };
        Ok(round)
    }

    /// Asks the survivors what the lost workers have left with them. None if their open work cannot be kept.
    async fn settle(
        &self,
        planned: &Planned,
        broken: &Round,
        finished: &PartitionSet,
    ) -> Result<Option<Estate>, Failure> {
        let (survivors, loss) = (broken.survivors(), broken.loss.clone());
        // A node's memory for keys is divided among the buckets that it first had, so it can adopt no more.
        let moves_buckets = !planned.stage.keys.is_empty() && !self.crew.avoided().is_disjoint(&loss.lost);
        // The round dropped the tasks that fed only finished partitions, so nobody could feed one that is lost since.
        let lacks_tasks = !broken.skipped.is_subset(finished);
        let are_there = survivors.iter().all(|&node| self.crew.is_enlisted(node));
        if !broken.can_bequeath || moves_buckets || lacks_tasks || !are_there {
            return Ok(None);
        }
        let mut all = Account::default();
        for account in join_all(survivors.iter().map(|&node| self.crew.links[node].account(&loss))).await {
            let Account { settled, spoiled } = match account {
                Ok(Some(account)) => account,
                Err(failure) if failure.kind != FailureKind::Interrupted => return Err(failure),
                Ok(None) | Err(_) => return Ok(None),
            };
            settled.into_iter().for_each(|(node, settled)| *all.settled.entry(node).or_default() |= settled);
            all.spoiled |= spoiled;
        }
        let Account { mut settled, spoiled } = all;
        settled.values_mut().for_each(|settled| *settled -= &spoiled);
        let (schedule, inheritance) = (broken.schedule.clone(), Inheritance { loss, spoiled });
        Ok(Some(Estate { schedule, survivors, inheritance, settled }))
    }

    /// A round that is yet to start, and each worker's part in it.
    async fn assign(
        &self,
        planned: &Planned,
        finished: &PartitionSet,
        estate: Option<Estate>,
    ) -> Result<(Round, BTreeMap<Node, Part>), Failure> {
        let (schedule, leaving) = match &estate {
            Some(Estate { schedule, inheritance, .. }) => (schedule.clone(), inheritance.loss.lost.clone()),
            None => (planned.schedule.clone(), self.crew.avoided()),
        };
        let (mut schedule, adoptions) = self.hand_over(planned, schedule, leaving, finished).await?;
        let mut parts = BTreeMap::<Node, Part>::new();
        for node in schedule.working_nodes().into_iter().chain(estate.iter().flat_map(|it| it.survivors.clone())) {
            let inheritance =
                estate.as_ref().filter(|it| it.survivors.contains(&node)).map(|it| it.inheritance.clone());
            let share = if inheritance.is_some() { Share::default() } else { schedule.shares[node].clone() };
            parts.insert(node, Part { share, adopted: Vec::new(), inheritance });
        }
        for Adoption { from, to, tasks } in adoptions.into_iter().filter(|adoption| !adoption.tasks.is_empty()) {
            let settled = estate.as_ref().and_then(|estate| estate.settled.get(&from)).cloned().unwrap_or_default();
            schedule.shares[to].tasks.extend(tasks.iter().cloned());
            parts.entry(to).or_default().adopted.push(Adopted { tasks, settled });
        }
        if !planned.stage.keys.is_empty() && estate.is_none() {
            schedule.owners = buckets(&parts.keys().copied().collect(), self.catalogue.resources.threads);
        }
        let mut round = Round::new(RoundId::random(), schedule, finished.clone());
        round.working = parts.keys().copied().collect();
        // Inherited work has cells of tasks that are in nobody's share any more.
        round.can_bequeath = estate.is_none() && planned.pass.is_none();
        Ok((round, parts))
    }

    async fn launch(
        &mut self,
        planned: &Planned,
        round: &Round,
        parts: BTreeMap<Node, Part>,
        disposal: Disposal,
        is_retry: bool,
    ) -> Result<Running, Failure> {
        let (Round { schedule, working, .. }, links) = (round, self.crew.links);
        self.crew.enlist_all(working).await?;
        let watch = self.partial.as_mut().and_then(|partial| partial.watch(schedule.cells));
        let (finished, first) = (round.skipped.clone(), self.stage_plan(planned, schedule, working)?);
        let plan = Arc::new(StagePlan { round: round.loss.round, is_retry, finished, disposal, watch, ..first });
        let prepare = |(node, Part { share, adopted, inheritance }): (Node, Part)| {
            links[node].prepare(Orders { plan: plan.clone(), node, share, adopted, inheritance })
        };
        // Every worker must be able to receive before any starts to send. None is cut short, as its orders might
        // then reach it after those of the next round.
        join_all(parts.into_iter().map(prepare)).await.into_iter().collect::<Result<(), _>>()?;
        let window = self.catalogue.own_bytes / 4 / working.len().max(1);
        let narrowed = working.iter().map(|&node| Ok((node, links[node].with_window(window)?)));
        narrowed.collect::<Result<_, _>>().map(Running::start)
    }
}

/// One worker's [`Orders`], but for the plan.
#[derive(Default)]
struct Part {
    share: Share,
    adopted: Vec<Adopted>,
    inheritance: Option<Inheritance>,
}

fn buckets(nodes: &BTreeSet<Node>, threads: usize) -> Owners {
    let count = LEAST_BUCKETS.max(nodes.len() * threads).next_multiple_of(nodes.len().max(1));
    nodes.iter().copied().cycle().take(count).collect()
}
