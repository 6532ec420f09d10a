//! The physical plan: a stage with its operator, its memory and its schedule.
//!
//! [`PhysicalPlan::new`] is the one place that chooses how a stage is computed. The coordinator sends the plan,
//! executors run it, and `explain` prints it.

mod aggregates;
mod budget;
mod fit;
mod operator;
mod scan;
mod selection;

use std::sync::Arc;

use arrayjob_array::{Grouping, Table};
use arrayjob_kernels::{Reduction, Running, TailLimits, Technique};
use arrayjob_query::{Extent, Stage, WindowFunction};
use serde::{Deserialize, Serialize};

use self::aggregates::GroupBytes;
pub use self::aggregates::{keyed_reduction, narrowing};
pub use self::budget::{Budget, LEAST_SLAB_BYTES, Resources, TooLittleMemory, advised_mebibytes};
pub use self::fit::Fit;
pub use self::operator::{Method, Operator};
pub use self::selection::Selection;
use crate::links::{FREE_LINKS, link_bytes};
use crate::{AxisCuts, BlockLocations, Node, Owners, Problem, Schedule, Site, Switches, Task, chunk_bytes};

/// Enough buckets of keys that threads seldom meet at one, and that all have some to finish.
const LEAST_BUCKETS: usize = 64;

/// How one stage is computed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PhysicalPlan {
    /// What is computed.
    pub stage: Arc<Stage>,
    /// What is done with the cells that are read.
    pub operator: Operator,
    /// Who reads which cells, and who finishes which groups.
    pub schedule: Schedule,
    /// The memory and the threads that every worker has.
    pub budget: Budget,
    /// The techniques that are in use.
    pub settings: Settings,
    /// What the tails of quantiles may cost. All nodes must choose alike between tails and held cells.
    pub tails: TailLimits,
    /// The most of a result's block that is sent at once. Every attempt cuts a block alike.
    pub slab_bytes: usize,
    /// Of a scan, the edges of the runs of strips that the same nodes hold, in the order of its windows.
    pub legs: Vec<usize>,
}

/// The techniques that a job allows. They change what a stage costs, and never its result.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Settings {
    /// Those of the schedule.
    pub switches: Switches,
    /// Whether quantiles may be found by counting.
    pub narrowing: bool,
    /// Which value keys stay in memory when not all fit.
    pub hashing: Technique,
    /// How indexes are used, unless they are not.
    pub index_reads: Option<arrayjob_index::Method>,
}

/// The tables that a stage reads, and the nodes that hold them.
#[derive(Clone, Debug)]
pub struct Inputs {
    /// The tables that the stage's operands refer to.
    pub tables: Vec<Table>,
    /// For each table, the holders of each of its files.
    pub holders: Vec<Vec<BlockLocations>>,
    /// Where each node stands. There is at least one.
    pub sites: Vec<Site>,
}

impl PhysicalPlan {
    /// Plans a stage for workers that each have these `resources`, and a coordinator that has so many bytes.
    pub fn new(
        stage: Arc<Stage>,
        inputs: &Inputs,
        settings: Settings,
        resources: Resources,
        coordinator_bytes: usize,
    ) -> Result<Self, TooLittleMemory> {
        let (budget, nodes) = (Budget::new(resources, chunk_bytes(&stage, &inputs.tables))?, inputs.sites.len());
        let tails = budget.tail_limits(nodes);
        let order = stage.windows.first().map(|window| window.order);
        // An index leaves out cells that do not count, and a window must pass through those too.
        let settings = Settings {
            index_reads: settings.index_reads.filter(|_| order.is_none() && stage.extent == Extent::Groups),
            ..settings
        };
        let problem = problem(&stage, inputs, settings, budget, tails);
        Fit::require_whole_groups(&stage, problem.cell_bytes, budget)?;
        let (schedule, legs) =
            order.map_or_else(|| (crate::plan(&problem), Vec::new()), |order| scan::schedule(&problem, order));
        let budget = budget.with_reads_of(read_bytes(&stage, &schedule))?;
        let selection = || Selection::choose(&stage, &schedule, &inputs.tables, budget, coordinator_bytes);
        let operator = if let Some(order) = order {
            Operator::Scan(order)
        } else if !stage.keys.is_empty() {
            Operator::Hash
        } else if let Some(selection) = settings.narrowing.then(selection).flatten() {
            Operator::Select(selection)
        } else {
            Operator::Dense { is_subset: aggregates::is_subset(&stage) }
        };
        Ok(Self { stage, operator, schedule, budget, settings, tails, slab_bytes: budget.slab_bytes(nodes), legs })
    }

    /// The problem that its schedule solves, from which tasks can be moved between nodes.
    pub fn problem<'a>(&'a self, inputs: &'a Inputs) -> Problem<'a> {
        problem(&self.stage, inputs, self.settings, self.budget, self.tails)
    }

    /// The same plan with the cuts and the owners of another schedule, and no node's tasks. Every worker is sent this.
    pub fn shared_part(&self, Schedule { grid, owners, cells, senders, .. }: &Schedule) -> Self {
        let schedule = Schedule {
            grid: grid.clone(),
            owners: owners.clone(),
            shares: Vec::new(),
            cells: *cells,
            senders: senders.clone(),
        };
        Self { stage: self.stage.clone(), schedule, legs: self.legs.clone(), ..*self }
    }

    /// The stage's aggregates, compiled.
    pub fn reduction(&self) -> Reduction {
        aggregates::reduction(&self.stage, self.tails)
    }

    /// Whether an index may leave some of the selected cells unread.
    pub fn may_skip_cells(&self) -> bool {
        self.settings.index_reads.is_some() && aggregates::skips_cells(&self.stage)
    }

    /// The owners of the buckets of keys, which are dealt out among the nodes that take part in an attempt. If those are
    /// many and have little to say, only some get any.
    pub fn buckets(&self, nodes: &[Node]) -> Owners {
        let row_bytes = size_of::<f64>() * (self.stage.keys.len() + self.stage.aggregates.len());
        let each = self.schedule.cells.saturating_mul(row_bytes as u64) / nodes.len().max(1) as u64;
        let worth = each.div_ceil(link_bytes(self.budget.resources.memory, nodes.len())) as usize;
        let nodes = if nodes.len() <= FREE_LINKS { nodes } else { &nodes[..worth.clamp(1, nodes.len())] };
        let count = LEAST_BUCKETS.max(nodes.len() * self.budget.resources.threads);
        nodes.iter().copied().cycle().take(count.next_multiple_of(nodes.len().max(1))).collect()
    }

    /// Where a task comes in the order of a node's work. None if it feeds no partition that `is_wanted`.
    pub fn rank_of(&self, task: &Task, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let grid = &self.schedule.grid;
        let first_fed = || grid.fed(std::slice::from_ref(task)).into_keys().find(|&partition| is_wanted(partition));
        match self.operator {
            // Any cell may have any key, and so feed any bucket.
            Operator::Hash => (0..self.schedule.owners.partitions()).any(&is_wanted).then_some(0),
            Operator::Scan(order) => first_fed().map(|partition| scan::rank(grid, order, &self.legs, partition)),
            _ => first_fed(),
        }
    }

    /// The partitions that must be computed again although they are finished, because unfinished ones depend on them.
    pub fn prerequisites(&self, is_finished: impl Fn(usize) -> bool) -> Vec<usize> {
        let Operator::Scan(order) = self.operator else { return Vec::new() };
        let needed = scan::needed(&self.stage, &self.schedule.grid, order, |partition| !is_finished(partition));
        (0..needed.len()).filter(|&partition| needed[partition] && is_finished(partition)).collect()
    }

    /// The ways in which the stage's aggregates are computed.
    pub fn methods(&self) -> Vec<Method> {
        if let Operator::Scan(_) = self.operator {
            return vec![Method::Scanned];
        }
        let (reduction, is_narrowed) = (self.reduction(), matches!(self.operator, Operator::Select(_)));
        let is_copy = self.stage.aggregates.iter().all(|it| it.is_cell())
            && !self.stage.axes.iter().any(|axis| matches!(axis.grouping, Grouping::Windows { .. }));
        let all = [
            (Method::Hashed, self.operator == Operator::Hash),
            (Method::Copied, is_copy),
            (Method::Folded, reduction.has_states() && !reduction.has_tails()),
            (Method::Narrowed, is_narrowed),
            (Method::Tails, !is_narrowed && reduction.has_tails()),
            (Method::Held, !is_narrowed && !reduction.held().is_empty() && !is_copy),
        ];
        all.into_iter().filter_map(|(method, applies)| applies.then_some(method)).collect()
    }
}

fn problem<'a>(
    stage: &'a Stage,
    Inputs { tables, holders, sites }: &'a Inputs,
    settings: Settings,
    budget: Budget,
    tails: TailLimits,
) -> Problem<'a> {
    let reduction = aggregates::reduction(stage, tails);
    let GroupBytes { states: state_bytes, results: result_bytes, finishing: finishing_bytes } =
        GroupBytes::new(stage, &reduction);
    // A result for each cell is there as it is computed, put in order and kept.
    let cellwise_bytes = if stage.extent == Extent::Members { 3 * stage.outputs.len() * size_of::<f64>() } else { 0 };
    // Few groups of a subset have a result, as a rule. There must be room for all, but not in the cache.
    let rare_bytes = if aggregates::is_subset(stage) { result_bytes } else { 0 };
    Problem {
        stage,
        tables,
        holders,
        sites,
        switches: settings.switches,
        threads: budget.resources.threads,
        memory: budget.resources.memory,
        cell_bytes: reduction.held().iter().map(|(_, data_type)| data_type.size()).sum::<usize>() + cellwise_bytes,
        group_bytes: state_bytes + result_bytes - rare_bytes,
        finishing_bytes: finishing_bytes + rare_bytes,
    }
}

/// The memory that the columns of the largest read take.
fn read_bytes(stage: &Stage, schedule: &Schedule) -> usize {
    let widest = |axis: &AxisCuts| axis.strips().map(|strip| strip.len()).max().unwrap_or(0);
    let read: usize = stage.types().iter().map(|data_type| data_type.size()).sum();
    // A scan also has each window's arguments and its state, which a read of one row has twice, and each output as it
    // is computed, finished and sent.
    let words = stage.windows.iter().map(|window| match &window.function {
        WindowFunction::Lag(..) => 2,
        WindowFunction::Running(aggregate) => {
            2 * aggregate.arguments.len() + 2 * Running::new(aggregate, &stage.types()).words()
        }
    });
    let scanned = if stage.windows.is_empty() { 0 } else { words.sum::<usize>() + 4 * stage.outputs.len() };
    let row_bytes = read + scanned * size_of::<f64>();
    schedule.grid.axes.iter().map(widest).fold(row_bytes, usize::saturating_mul)
}
