//! Cells that an index has shown not to count. They are not read, so a partition is only told how many there were.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, Expr, Grouping, SparseBlock, Values, stretches, with_values};
use arrayjob_index::Selector;
use arrayjob_kernels::{Registers, Scratch};
use arrayjob_query::{Axis, Stage};

use super::Context;
use super::partitions::Open;
use super::shuffle::Outbox;
use crate::Failure;
use crate::messages::{Disposal, StagePlan};

/// A subset is sent as its rows alone if that saves one cell in so many, where each run of rows counts as so many more.
const LEAST_SAVING: usize = 16;
const RUN_CELLS: usize = 2;

/// How the held cells that never come are made missing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blanks {
    /// Every cell comes.
    Never,
    /// A partition's arrays start out so.
    Prefilled,
    /// The partition notes the runs that have come. For a subset, which need not touch the others at all.
    Noted,
}

impl Blanks {
    /// It does not depend on which indexes this node has, since another may have more.
    pub(super) fn of(plan: &StagePlan) -> Self {
        match &plan.stage {
            stage if is_subset(stage) && matches!(plan.disposal, Disposal::Send) => Self::Noted,
            stage if plan.search.is_some() && skips_cells(stage) => Self::Prefilled,
            _ => Self::Never,
        }
    }
}

/// Whether a stage lists the cells that meet a condition, and does nothing else.
pub(crate) fn is_subset(stage: &Stage) -> bool {
    let is_cell = |expr: &Expr| matches!(expr, Expr::Input(at) if *at < stage.aggregates.len());
    let is_plain =
        |axis: &Axis| axis.grouping == Grouping::each(axis.grouping.positions()) && axis.result_shape.len() == 1;
    stage.aggregates.iter().all(|aggregate| aggregate.is_cell())
        && stage.outputs.iter().all(|it| is_cell(it) || matches!(it, Expr::Cast(_, inner) if is_cell(inner)))
        && stage.axes.iter().all(is_plain)
        && (stage.labels.is_empty() && stage.layers.is_none() && !stage.axes.is_empty())
        && skips_cells(stage)
}

fn skips_cells(stage: &Stage) -> bool {
    Selector::new(stage).is_some_and(|selector| selector.skips_cells())
}

impl Context {
    /// Counts so many cells of a partition as given.
    pub(super) fn skip(&self, partition: usize, cells: u64, outbox: &mut Outbox) -> Result<(), Failure> {
        let (folded, held) =
            (cells * u64::from(self.reduction.has_states()), cells * self.reduction.held().len() as u64);
        if self.owns(partition) {
            self.count_blanks(partition, folded, held);
            return Ok(());
        }
        // Where there are states, they stand for these cells too.
        let is_combined = folded > 0 && self.open(partition).folding.has_copies();
        if held > 0 || !is_combined {
            outbox.send_blanks(partition, if is_combined { 0 } else { folded }, held);
        }
        if folded == 0 { Ok(()) } else { self.count_folded(partition, cells, is_combined, outbox) }
    }

    /// The same for a partition of this node's own.
    pub(super) fn count_blanks(&self, partition: usize, folded: u64, held: u64) {
        let mut open = self.open(partition);
        open.to_fold -= folded;
        open.to_hold -= held;
        self.announce_if_complete(partition, &open);
    }

    /// The result of a closed partition of a subset, as its rows, if they are shorter. If not, those that never came
    /// are made missing.
    pub(super) fn gather(
        &self,
        open: &mut Open,
        groups: &CellBox,
        scratch: &mut Scratch,
        registers: &mut Registers,
    ) -> Result<Option<SparseBlock>, Failure> {
        if self.partitions.blanks != Blanks::Noted {
            return Ok(None);
        }
        let (filled, len) = (joined(std::mem::take(&mut open.filled)), groups.cells());
        let Some(runs) = with_a_value(&open.held, &filled, len - len.div_ceil(LEAST_SAVING)) else {
            let starts = [0].into_iter().chain(filled.iter().map(|run| run.end));
            for (start, end) in starts.zip(filled.iter().map(|run| run.start).chain([len])) {
                open.held.iter_mut().for_each(|array| with_values!(array, cells => cells[start..end].fill(Cell::NULL)));
            }
            return Ok(None);
        };
        let (stage, rows) = (&self.orders.plan.stage, runs.iter().map(Range::len).sum());
        let columns = if rows == 0 {
            self.finisher.lanes().iter().copied().map(Values::empty).collect()
        } else {
            let held: Vec<Values> = open.held.iter().map(|array| array.take_runs(&runs)).collect();
            let cells = self.reduction.finish(&[Grouping::each(rows)], None, &held, scratch).map_err(Failure::input)?;
            self.finisher.columns(stage, &cells, rows, registers)?
        };
        Ok(Some(SparseBlock { cells: groups.clone(), runs, columns }))
    }
}

/// Ascending and apart. After a loss some cells come twice.
fn joined(mut runs: Vec<Range<usize>>) -> Vec<Range<usize>> {
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, kept| {
        let meets = next.start <= kept.end;
        kept.end = if meets { kept.end.max(next.end) } else { kept.end };
        meets
    });
    runs
}

/// The parts of some runs whose cells have a value in any of the arrays, unless they count as more than `most` cells.
fn with_a_value(arrays: &[Values], runs: &[Range<usize>], most: usize) -> Option<Vec<Range<usize>>> {
    const STEP: usize = 1 << 14;
    let (mut all, mut found, mut cells) = (Vec::new(), Vec::new(), 0);
    for part in runs.iter().flat_map(|run| run.clone().step_by(STEP).map(|start| start..run.end.min(start + STEP))) {
        let mut add = |run: Range<usize>| found.push(part.start + run.start..part.start + run.end);
        for array in arrays {
            with_values!(array, cells => stretches(&cells[part.clone()], |cell| !cell.is_null(), &mut add));
        }
        found = joined(found);
        cells += found.iter().map(|run| run.len() + RUN_CELLS).sum::<usize>();
        if cells > most {
            return None;
        }
        all.append(&mut found);
    }
    Some(all)
}
