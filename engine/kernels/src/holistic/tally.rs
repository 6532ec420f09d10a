//! Reads a group's mode and its number of distinct values from its sorted cells.

use arrayjob_array::Cell;

use super::Answers;

impl Answers {
    /// Appends those of a group whose cells ascend, with none missing.
    pub(super) fn tally<T: Cell>(&mut self, sorted: impl Iterator<Item = T>) {
        let (mut mode, mut longest) = (T::NULL, 0usize);
        let (mut previous, mut run, mut distinct) = (T::NULL, 0, 0);
        for cell in sorted {
            run = if cell == previous { run + 1 } else { 1 };
            distinct += i64::from(run == 1);
            if run > longest {
                (mode, longest) = (cell, run);
            }
            previous = cell;
        }
        T::of_mut(&mut self.modes).push(mode);
        self.distinct.push(distinct);
    }
}
