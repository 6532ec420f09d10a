//! Cells that an index has shown not to count. They are not read, so a partition is only told how many there were.

use std::ops::Range;

use arrayjob_array::{Cell, Values, stretches, with_values};
use arrayjob_protocol::{AttemptPlan, SinkPlan};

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
    pub(super) fn of(plan: &AttemptPlan, is_subset: bool) -> Self {
        if is_subset && matches!(plan.sink, SinkPlan::Send | SinkPlan::Encode(_)) {
            Self::Noted
        } else if plan.physical.may_skip_cells() {
            Self::Prefilled
        } else {
            Self::Never
        }
    }
}

/// The runs of a closed partition's cells that have a value, if it is shorter to send only those. If it is not, the
/// cells that never came are made missing. `filled` has the runs that came.
pub(super) fn sparse_runs(held: &mut [Values], filled: Vec<Range<usize>>, len: usize) -> Option<Vec<Range<usize>>> {
    let filled = joined(filled);
    let runs = with_a_value(held, &filled, len - len.div_ceil(LEAST_SAVING));
    if runs.is_none() {
        let starts = [0].into_iter().chain(filled.iter().map(|run| run.end));
        for (start, end) in starts.zip(filled.iter().map(|run| run.start).chain([len])) {
            held.iter_mut().for_each(|array| with_values!(array, cells => cells[start..end].fill(Cell::NULL)));
        }
    }
    runs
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
