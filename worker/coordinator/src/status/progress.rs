//! How far a stage has come, by Definition 1 of Li et al., "A Platform for Scalable One-Pass Analytics using
//! MapReduce": a third each for what is shuffled, what is combined or reduced, and what is output.
//!
//! Spilling and reading back count for nothing, since they bring the answer no nearer.
//!
//! The time left that a terminal shows takes progress to be steady, so it is far too long for groups that all finish at
//! the end.

use std::ops::Range;

/// So much of so much.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Count {
    pub(crate) done: u64,
    pub(crate) all: u64,
}

impl Count {
    pub(crate) fn share(self) -> f64 {
        (self.done as f64 / self.all.max(1) as f64).min(1.0)
    }
}

/// When a stage's cells meet its aggregates.
#[derive(Clone, Debug, Default)]
pub(crate) enum Reducing {
    /// They are folded into states as they are read.
    #[default]
    AsRead,
    /// They are held until their group, or their bucket of keys, is finished.
    WhenFinished,
    /// They are counted in several passes, of which this one stands for that part of the whole.
    InPasses(Range<f64>),
}

/// The part of a stage that is done. A cell is on its way to its owner as soon as it is read.
pub(crate) fn of_stage(reducing: &Reducing, read: Count, finished: Count, output: Count) -> f64 {
    let (shuffled, reduced) = match reducing {
        Reducing::AsRead => (read.share(), read.share()),
        Reducing::WhenFinished => (read.share(), finished.share()),
        Reducing::InPasses(pass) => [pass.start + read.share() * (pass.end - pass.start); 2].into(),
    };
    (shuffled + reduced + output.share()) / 3.0
}

/// A job's progress when `done` of its `stages` are done. The last per cent is for publishing the result.
pub(crate) fn percent(done: f64, stages: usize) -> u8 {
    ((100.0 * done / stages as f64) as u8).min(99)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(reducing: &Reducing, tenths: [u64; 3]) -> u8 {
        let [read, finished, output] = tenths.map(|done| Count { done, all: 10 });
        percent(of_stage(reducing, read, finished, output), 1)
    }

    #[test]
    fn shuffling_reducing_and_output_are_a_third_each() {
        assert_eq!(at(&Reducing::WhenFinished, [10, 0, 0]), 33);
        assert_eq!(at(&Reducing::WhenFinished, [10, 10, 0]), 66);
        assert_eq!(at(&Reducing::WhenFinished, [5, 5, 5]), 50);
        assert_eq!(at(&Reducing::AsRead, [10, 0, 0]), 66);
        assert_eq!(at(&Reducing::InPasses(0.5..1.0), [5, 0, 0]), 50);
    }

    #[test]
    fn stages_count_alike_and_never_reach_a_hundred() {
        assert_eq!([0.0, 1.0, 1.5, 2.0].map(|done| percent(done, 2)), [0, 50, 75, 99]);
    }
}
