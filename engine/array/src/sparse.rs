//! A block of a result that leaves out the cells with no value.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{CellBox, ResultBlock, Values};

/// A box of a result, of which only some cells are given. The others are missing in every variable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SparseBlock {
    /// The box.
    pub cells: CellBox,
    /// Those cells, as ascending runs of their row-major numbers within it.
    #[serde(with = "gaps")]
    pub runs: Vec<Range<usize>>,
    /// For each variable, its values in them.
    pub columns: Vec<Values>,
}

impl SparseBlock {
    /// Whether its parts agree with each other.
    pub fn is_sound(&self) -> bool {
        let follow = |end: usize, run: &Range<usize>| (end <= run.start && run.start < run.end).then_some(run.end);
        self.runs.iter().try_fold(0, follow).is_some_and(|end| end <= self.cells.cells())
            && self.columns.iter().all(|column| column.len() == self.rows())
    }

    /// How many cells are given.
    pub fn rows(&self) -> usize {
        self.runs.iter().map(Range::len).sum()
    }

    /// The same with every cell.
    pub fn to_dense(&self) -> ResultBlock {
        let spread = |column: &Values| {
            let mut dense = Values::nulls(column.data_type(), self.cells.cells());
            dense.put_runs(&self.runs, column);
            dense
        };
        ResultBlock { cells: self.cells.clone(), columns: self.columns.iter().map(spread).collect() }
    }
}

/// Each run as its distance from the one before and its length, which mostly take a byte each.
mod gaps {
    use std::ops::Range;

    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(runs: &[Range<usize>], serializer: S) -> Result<S::Ok, S::Error> {
        let mut end = 0;
        serializer.collect_seq(runs.iter().map(|run| (run.start - std::mem::replace(&mut end, run.end), run.len())))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Range<usize>>, D::Error> {
        let run = |end: &mut usize, (gap, len): (usize, usize)| {
            let start = end.saturating_add(gap);
            *end = start.saturating_add(len);
            Some(start..*end)
        };
        Ok(Vec::deserialize(deserializer)?.into_iter().scan(0, run).collect())
    }
}
