//! Holistic aggregates of a group that is too large for memory, from sorted runs of its cells.
//!
//! ```text
//!  a buffer of cells ─ sort_cells ─ Run ─ Merged::add_group ─ Reduction::finish_merged
//! ```
//!
//! A round of the [merge](crate::sort) is sorted only if it has a wanted rank or an aggregate reads every cell, so a
//! median costs little more than reading half the runs.

mod pieces;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use arrayjob_array::{Cell, DataType};

pub use self::pieces::Pieces;
use crate::SpillFile;
use crate::holistic::{Answers, Wanted, sort_present};
use crate::sort::{Cursor, Run, next_round};

/// A run's buffer has at least so many cells, however many runs there are.
const LEAST_CELLS: usize = 16;
/// Longer reads are no faster.
const MOST_CELLS: usize = 1 << 16;

/// What is asked of one held argument, in the groups that have been merged so far.
/// [`Reduction::merged`](crate::Reduction::merged) makes them.
pub struct Merged {
    data_type: DataType,
    wanted: Wanted,
    pub(crate) answers: Answers,
}

impl Merged {
    pub(crate) fn new(data_type: DataType, wanted: &Wanted) -> Self {
        Self { data_type, wanted: wanted.clone(), answers: Answers::new(data_type, wanted, 0) }
    }

    /// Appends the group whose cells are in these runs, in about `memory` bytes.
    ///
    /// # Errors
    /// If a run cannot be read.
    pub fn add_group<F: SpillFile>(&mut self, runs: Vec<Run<F>>, memory: usize) -> Result<(), F::Error> {
        match self.data_type {
            DataType::F32 => self.merge::<f32, F>(runs, memory),
            DataType::F64 => self.merge::<f64, F>(runs, memory),
            DataType::I64 => self.merge::<i64, F>(runs, memory),
        }
    }

    fn merge<T: Cell, F: SpillFile>(&mut self, runs: Vec<Run<F>>, memory: usize) -> Result<(), F::Error> {
        let Self { wanted, answers, .. } = self;
        let count = runs.iter().map(Run::len).sum();
        let ranks = wanted.quantiles.iter().map(|quantile| quantile.rank(count));
        let mut ranked: BTreeMap<_, _> = ranks.flat_map(|it| [it.lower, it.upper]).map(|at| (at, f64::NAN)).collect();
        // A round can be as large as all the buffers.
        let buffer = (memory / 2 / size_of::<T>() / runs.len().max(1)).clamp(LEAST_CELLS, MOST_CELLS);
        let mut cursors: Vec<Cursor<T, F>> =
            runs.into_iter().map(|run| Cursor::new(run, 1, buffer * size_of::<T>())).collect();
        let (mut round, mut passed) = (Vec::new(), 0);
        while wanted.needs_sort() || ranked.range(passed..).next().is_some() {
            let parts = next_round(&mut cursors)?;
            if parts.is_empty() {
                break;
            }
            let here = passed..passed + parts.iter().map(|part| part.len()).sum::<usize>();
            if wanted.needs_sort() || ranked.range(here.clone()).next().is_some() {
                round.clear();
                parts.iter().for_each(|part| round.extend_from_slice(part));
                sort_present(&mut round);
                ranked.range_mut(here.clone()).for_each(|(rank, cell)| *cell = round[rank - passed].to_f64());
                answers.add_sorted(&round, count);
            }
            passed = here.end;
        }
        for (quantile, column) in wanted.quantiles.iter().zip(&mut answers.quantiles) {
            column.push(quantile.among(count, |rank| ranked[&rank]));
        }
        if count == 0 {
            answers.add_sorted::<T>(&[], 0);
        }
        Ok(())
    }
}
