//! A stage's aggregates as the kernels compute them, and what they cost.

use arrayjob_array::{Expr, Grouping};
use arrayjob_index::Selector;
use arrayjob_kernels::{KeyedReduction, Narrowing, Reduction, TailLimits};
use arrayjob_query::{Axis, Stage};

/// The aggregates of a stage, compiled.
///
/// A window needs a state for each of its positions. Unless another axis is reduced those outweigh the cells, and then
/// it is the cells that are kept and sent. A quantile near an end keeps only that end, if that pays within `tails`.
pub(super) fn reduction(stage: &Stage, tails: TailLimits) -> Reduction {
    let types = stage.types();
    let reduction = Reduction::new(&stage.aggregates, &types);
    let groupings = || stage.axes.iter().map(|axis| &axis.grouping);
    let states: f64 = groupings().map(|grouping| grouping.groups() as f64).product();
    let cells: f64 = groupings().map(|grouping| grouping.positions() as f64).product();
    let cell_bytes: usize = reduction.arguments().iter().map(|argument| argument.data_type(&types).size()).sum();
    let has_windows = stage.keys.is_empty() && groupings().any(|grouping| matches!(grouping, Grouping::Windows { .. }));
    if has_windows && cells * (cell_bytes as f64) < states * reduction.state_bytes() as f64 {
        reduction.deferred(&types)
    } else if stage.keys.is_empty() {
        reduction.with_tails(&groupings().cloned().collect::<Vec<_>>(), tails)
    } else {
        reduction
    }
}

/// The keys and the aggregates of a stage that has value keys, compiled.
pub fn keyed_reduction(stage: &Stage) -> KeyedReduction {
    KeyedReduction::new(&stage.keys, &stage.aggregates, &stage.types(), &groupings(stage))
}

/// The aggregates of a stage, compiled, if they are quantiles with or without algebraic ones.
pub fn narrowing(stage: &Stage) -> Option<Narrowing> {
    Narrowing::new(&stage.aggregates, &stage.types(), &groupings(stage))
}

fn groupings(stage: &Stage) -> Vec<Grouping> {
    stage.axes.iter().map(|axis| axis.grouping.clone()).collect()
}

/// Whether a stage lists the cells that meet a condition, and does nothing else.
pub(super) fn is_subset(stage: &Stage) -> bool {
    let is_cell = |expr: &Expr| matches!(expr, Expr::Input(at) if *at < stage.aggregates.len());
    let is_plain =
        |axis: &Axis| axis.grouping == Grouping::each(axis.grouping.positions()) && axis.result_shape.len() == 1;
    stage.windows.is_empty()
        && stage.aggregates.iter().all(|aggregate| aggregate.is_cell())
        && stage.outputs.iter().all(|it| is_cell(it) || matches!(it, Expr::Cast(_, inner) if is_cell(inner)))
        && stage.axes.iter().all(is_plain)
        && (stage.labels.is_empty() && stage.layers.is_none() && !stage.axes.is_empty())
        && skips_cells(stage)
}

/// Whether an index can show that some cells do not count.
pub(super) fn skips_cells(stage: &Stage) -> bool {
    Selector::new(stage).is_some_and(|selector| selector.skips_cells())
}

/// The memory of one group.
pub(super) struct GroupBytes {
    pub(super) states: usize,
    /// Its aggregates and its outputs.
    pub(super) results: usize,
    /// What it takes besides, for a short while: the states that are merged into it or combined from it, and the results
    /// as a block, in the queue and in a message.
    pub(super) finishing: usize,
}

impl GroupBytes {
    pub(super) fn new(stage: &Stage, reduction: &Reduction) -> Self {
        let (groupings, states) = (groupings(stage), reduction.state_bytes());
        let [aggregates, outputs] = [stage.aggregates.len(), stage.outputs.len()].map(|count| count * size_of::<f64>());
        if reduction.finishes_in_tiles(&groupings) {
            let outputs = stage.schema.variables.iter().map(|it| it.element.data_type().size()).sum();
            return Self { states: 0, results: outputs, finishing: outputs };
        }
        let finishing = states.max(reduction.combining_bytes(&groupings)) + 3 * outputs;
        Self { states, results: aggregates + outputs, finishing }
    }
}
