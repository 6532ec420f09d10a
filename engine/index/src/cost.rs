//! SDQuery's performance model: whether to read a box whole and filter it, or only its segments.
//!
//! | the paper's | costs | here |
//! |---|---|---|
//! | memory filtering, equation 1 | a time for each cell of the box | `whole` |
//! | direct access, equation 4 | a time for each segment, and one for each of their cells | `fit` |
//!
//! The constants start from what the index measured of its storage, and then follow what this thread's reads take.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Beside reading, in nanoseconds: routing a segment to its partitions, and testing and folding a cell.
const SEGMENT_WORK: f64 = 3000.0;
const CELL_WORK: f64 = 1.0;
/// A request was timed alone. Segments are announced ahead, so about this many wait for the storage at once.
const OVERLAP: f64 = 16.0;
/// Storage is read in pages, so skipping fewer cells than this saves none of its time, however slow it is.
const LEAST_GAP: usize = 2048;
/// The first constants count as much as so many timed reads, of no cells and of a typical segment's.
const PRIOR_WEIGHT: f64 = 2.0;
const PRIOR_CELLS: f64 = 16384.0;
/// What is left of all that was learned, after each further read.
const MEMORY: f64 = 0.98;
/// A read that takes more than so many times its estimate was held up by something else.
const OUTLIER: f64 = 8.0;
/// One choice in so many goes to the other method if that is a near second, or its constants would never be refined.
const TRIAL_EVERY: u32 = 32;
const NEAR: f64 = 1.5;

/// How a box is read, if only some of its cells may match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// From the index's tails if they have all that may match, and otherwise by whichever of the others is estimated
    /// to take less time.
    #[default]
    Model,
    /// As segments, between which the gaps are worth skipping.
    Segments,
    /// Whole.
    Whole,
}

/// What reading took on the storage of an indexed file, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ReadCosts {
    /// For a read, beside its cells.
    pub request: f64,
    /// For each cell of a long read.
    pub cell: f64,
}

/// One thread's estimates.
pub(crate) struct CostModel {
    prior: Fit,
    timed: Fit,
    /// The time and the cells of the reads that were whole.
    whole: (f64, f64),
    choices: u32,
}

/// The sums from which least squares gives the time for a segment and for a cell.
#[derive(Clone, Copy, Default)]
struct Fit([f64; 5]);

impl Fit {
    /// Each read is scaled to one segment, so that one with many does not outweigh the rest.
    fn of(segments: f64, cells: f64, time: f64) -> Self {
        let (cells, time) = (cells / segments, time / segments);
        Self([1.0, cells, cells * cells, time, cells * time])
    }

    fn plus(self, weight: f64, other: Self) -> Self {
        Self(std::array::from_fn(|at| weight * self.0[at] + other.0[at]))
    }
}

impl CostModel {
    pub(crate) fn new(costs: ReadCosts) -> Self {
        let (segment, cell) = (costs.request / OVERLAP + SEGMENT_WORK, costs.cell + CELL_WORK);
        let both = Fit::of(1.0, 0.0, segment).plus(1.0, Fit::of(1.0, PRIOR_CELLS, segment + PRIOR_CELLS * cell));
        Self { prior: both.plus(PRIOR_WEIGHT, Fit::default()), timed: Fit::default(), whole: (0.0, 0.0), choices: 0 }
    }

    /// The time for a segment and for a cell of it. Neither is ever free.
    fn constants(&self) -> (f64, f64) {
        let Fit([n, x, xx, y, xy]) = self.prior.plus(1.0, self.timed);
        let cell = ((n * xy - x * y) / (n * xx - x * x)).max(CELL_WORK / 4.0);
        (((y - cell * x) / n).max(SEGMENT_WORK / 4.0), cell)
    }

    fn of_segments(&self, segments: usize, cells: usize) -> f64 {
        let (segment, cell) = self.constants();
        segments as f64 * segment + cells as f64 * cell
    }

    fn of_whole(&self, cells: usize) -> f64 {
        let (time, timed_cells) = self.whole;
        if timed_cells > 0.0 { time / timed_cells * cells as f64 } else { self.of_segments(1, cells) }
    }

    /// The most cells between two segments that cost less to read than to skip.
    pub(crate) fn gap(&self) -> usize {
        let (segment, cell) = self.constants();
        ((segment / cell) as usize).max(LEAST_GAP)
    }

    /// Whether to read so many segments, with so many cells, in place of a box of `all`.
    pub(crate) fn favours_segments(&mut self, segments: usize, cells: usize, all: usize) -> bool {
        let ratio = self.of_segments(segments, cells) / self.of_whole(all);
        self.choices += 1;
        let is_trial = self.choices.is_multiple_of(TRIAL_EVERY) && (1.0 / NEAR..NEAR).contains(&ratio);
        (ratio < 1.0) != is_trial
    }

    pub(crate) fn learn_segments(&mut self, segments: usize, cells: usize, time: Duration) {
        let time = (time.as_nanos() as f64).min(OUTLIER * self.of_segments(segments, cells));
        self.timed = self.timed.plus(MEMORY, Fit::of(segments as f64, cells as f64, time));
    }

    pub(crate) fn learn_whole(&mut self, cells: usize, time: Duration) {
        let time = (time.as_nanos() as f64).min(OUTLIER * self.of_whole(cells));
        self.whole = (MEMORY * self.whole.0 + time, MEMORY * self.whole.1 + cells as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A model that started from a fast disk, after some reads of storage with these costs.
    fn trained(segment: u64, cell: u64, cell_of_whole: u64) -> CostModel {
        let mut model = CostModel::new(ReadCosts { request: 1000.0, cell: 0.5 });
        for read in 0..400 {
            let (segments, cells) = (1 + read % 3, 1000 + 7919 * read % 40_000);
            model.learn_segments(
                segments as usize,
                cells as usize,
                Duration::from_nanos(segments * segment + cells * cell),
            );
            model.learn_whole(100_000, Duration::from_nanos(100_000 * cell_of_whole));
        }
        model
    }

    #[test]
    fn the_choice_follows_what_reads_take() {
        assert!(trained(4000, 2, 2).favours_segments(10, 20_000, 100_000));
        assert!(!trained(100_000, 2, 2).favours_segments(10, 20_000, 100_000), "seeks are dear");
        assert!(!trained(4000, 20, 2).favours_segments(1, 30_000, 100_000), "only whole reads are read ahead");
        assert!(trained(100_000, 2, 2).gap() > 5 * trained(4000, 2, 2).gap());
    }

    #[test]
    fn only_a_near_second_is_tried() {
        let mut model = trained(4000, 2, 2);
        let mut wholes = |cells| (0..2 * TRIAL_EVERY).filter(|_| !model.favours_segments(1, cells, 100_000)).count();
        assert_eq!([wholes(10_000), wholes(85_000)], [0, 2]);
    }
}
