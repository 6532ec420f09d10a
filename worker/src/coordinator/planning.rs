//! Puts a stage, and what the catalogue knows of its files, to the planner.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrayjob_array::Table;
use arrayjob_index::Selector;
use arrayjob_kernels::{Pass, TailLimits};
use arrayjob_planner::{
    Adoption, Departure, Node, Problem, Schedule, Share, Site, Switches, Whereabouts, chunk_bytes, hand_over, plan,
    rebalance,
};
use arrayjob_query::Stage;
use futures::future::try_join_all;

use super::catalogue::tables_of;
use super::dispatch::Dispatch;
use super::narrow::Strategy;
use super::switches::{search, switches};
use crate::budget::Budget;
use crate::executor::{finishing_bytes, is_subset, reduction, slab_bytes, tail_limits};
use crate::failure::blocking;
use crate::messages::{Disposal, Orders, PartitionSet, PlacedFile, RoundId, StagePlan};
use crate::{Failure, Resources, footprint};

/// To be weighed, every task is listed on the coordinator.
const MOST_WEIGHED_PARTITIONS: usize = 1 << 16;

/// A stage with all that stays the same through its rounds.
#[derive(Clone)]
pub(super) struct Planned {
    pub(super) stage: Stage,
    pub(super) schedule: Schedule,
    /// If its quantiles are narrowed.
    pub(super) strategy: Option<Strategy>,
    pub(super) pass: Option<Pass>,
    pub(super) tails: TailLimits,
    pub(super) slab_bytes: usize,
    resources: Resources,
}

/// As much of the catalogue as a stage reads.
struct Ground {
    tables: Vec<Table>,
    holders: Vec<Vec<Whereabouts>>,
    sites: Vec<Site>,
    switches: Switches,
}

impl Ground {
    fn problem<'a>(&'a self, stage: &'a Stage, resources: Resources, tails: TailLimits) -> Problem<'a> {
        let reduction = reduction(stage, tails);
        let result_bytes = size_of::<f64>() * (stage.aggregates.len() + stage.outputs.len());
        // Few groups of a subset have a result, as a rule. There must be room for all, but not in the cache.
        let rare_bytes = if is_subset(stage) { result_bytes } else { 0 };
        Problem {
            stage,
            tables: &self.tables,
            holders: &self.holders,
            sites: &self.sites,
            switches: self.switches,
            threads: resources.threads,
            memory: resources.memory,
            cell_bytes: reduction.held().iter().map(|(_, lane)| lane.size()).sum(),
            group_bytes: reduction.state_bytes() + result_bytes - rare_bytes,
            finishing_bytes: finishing_bytes(stage, &reduction) + rare_bytes,
        }
    }
}

impl Dispatch<'_> {
    pub(super) async fn plan(&self, stage: Stage) -> Result<Planned, Failure> {
        let (ground, catalogue) = (self.ground(&stage), &self.catalogue);
        let (resources, reserved, own_bytes) = (catalogue.resources, catalogue.reserved_bytes, catalogue.own_bytes);
        let may_narrow = stage.keys.is_empty() && self.tuning.narrowing != Some(false);
        blocking(move || {
            let budget = Budget::new(resources, chunk_bytes(&stage, &ground.tables))
                .map_err(|refusal| footprint::beside(refusal, reserved))?;
            let (resources, nodes) = (budget.resources, ground.sites.len());
            let (tails, slab_bytes) = (tail_limits(nodes, resources), slab_bytes(resources, nodes));
            let schedule = plan(&ground.problem(&stage, resources, tails));
            let strategy =
                may_narrow.then(|| Strategy::choose(&stage, &schedule, &ground.tables, budget, own_bytes)).flatten();
            Ok(Planned { stage, schedule, strategy, pass: None, tails, slab_bytes, resources })
        })
        .await
    }

    /// Takes the work of those that are `leaving` out of a schedule, and says who has it now.
    pub(super) async fn hand_over(
        &self,
        planned: &Planned,
        mut schedule: Schedule,
        leaving: BTreeSet<Node>,
        finished: &PartitionSet,
    ) -> Result<(Schedule, Vec<Adoption>), Failure> {
        if leaving.is_empty() {
            return Ok((schedule, Vec::new()));
        }
        let (ground, avoided, finished) = (self.ground(&planned.stage), self.crew.avoided(), finished.clone());
        let (stage, resources, tails) = (planned.stage.clone(), planned.resources, planned.tails);
        blocking(move || {
            let is_wanted = &|partition| !finished.contains(partition as u64);
            let departure = Departure { leaving: &leaving, avoided: &avoided, is_wanted };
            let adoptions = hand_over(&ground.problem(&stage, resources, tails), &mut schedule, departure);
            Ok((schedule, adoptions))
        })
        .await
    }

    /// What the `working` nodes are told of a stage, as for a first round whose result they send.
    pub(super) fn stage_plan(
        &self,
        planned: &Planned,
        schedule: &Schedule,
        working: &[Node],
    ) -> Result<StagePlan, Failure> {
        let (tables, files) = self.catalogue.read_by(&planned.stage);
        Ok(StagePlan {
            round: RoundId::random(),
            is_retry: false,
            finished: PartitionSet::new(),
            stage: planned.stage.clone(),
            tables,
            sources: self.catalogue.sources,
            files,
            grid: schedule.grid.clone(),
            owners: schedule.owners.clone(),
            combines: switches(self.tuning).holistic_combiner,
            peers: self.crew.peers(working),
            slab_bytes: planned.slab_bytes,
            tails: planned.tails,
            disposal: Disposal::Send,
            watch: None,
            search: search(self.tuning),
            hashing: self.tuning.hashing.unwrap_or_default(),
            pass: planned.pass.clone(),
            reserved_bytes: self.catalogue.reserved_with(schedule.bytes())?,
        })
    }

    /// Shares the tasks by the cells that may match, and not by their extent, if the workers' indexes tell those and
    /// more than one node could read them.
    pub(super) async fn share_by_matches(&self, mut planned: Planned) -> Result<Planned, Failure> {
        let (ready, links, Planned { stage, schedule, .. }) = (self.crew.ready(), self.crew.links, &planned);
        let mut files = tables_of(stage).into_iter().flat_map(|table| &self.catalogue.files[table]);
        let is_worth_asking = ready.len() > 1
            && search(self.tuning).is_some()
            && switches(self.tuning) == Switches::default()
            && schedule.grid.partitions() <= MOST_WEIGHED_PARTITIONS
            && schedule.working_nodes().iter().all(|node| ready.contains(node))
            && Selector::new(stage).is_some_and(|selector| selector.skips_cells())
            && files.any(|file| file.holders.holders_at(0).len() > 1);
        if !is_worth_asking {
            return Ok(planned);
        }
        let (mut schedule, plan) = (schedule.clone(), Arc::new(self.stage_plan(&planned, schedule, &[])?));
        schedule.shares.iter_mut().for_each(|share| share.expand(&schedule.grid, planned.resources.threads));
        let weigh = async |(node, share): (Node, &Share)| match share.tasks.is_empty() {
            true => Ok(Some(Vec::new())),
            false => {
                links[node]
                    .weigh(&Orders {
                        plan: plan.clone(),
                        node,
                        share: share.clone(),
                        adopted: Vec::new(),
                        inheritance: None,
                    })
                    .await
            }
        };
        let weights = try_join_all(schedule.shares.iter().enumerate().map(weigh)).await?;
        let Some(weights) = weights.into_iter().collect::<Option<Vec<_>>>() else { return Ok(planned) };
        let (ground, others) = (self.ground(stage), (0..links.len()).filter(|node| !ready.contains(node)).collect());
        blocking(move || {
            rebalance(
                &ground.problem(&planned.stage, planned.resources, planned.tails),
                &mut schedule,
                &weights,
                &others,
            );
            planned.schedule = schedule;
            Ok(planned)
        })
        .await
    }

    fn ground(&self, stage: &Stage) -> Ground {
        let (tables, files) = self.catalogue.read_by(stage);
        let holders = |files: Vec<PlacedFile>| files.into_iter().map(|file| file.holders).collect();
        Ground {
            tables,
            holders: files.into_iter().map(holders).collect(),
            sites: self.crew.links.iter().map(|link| link.peer.site.clone()).collect(),
            switches: switches(self.tuning),
        }
    }
}
