//! Half of Gini's mean difference, which is the second term of the continuous ranked probability score.

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Signature, Units};
use crate::holistic::{SortedAccumulator, SortedKernel};

pub(super) static DISPERSION: AggregateFunction = AggregateFunction {
    units: Units::Spread,
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["dispersion"],
            "(x)",
            "half the mean distance between two values, each with itself too",
            "dispersion(tasmax)",
        ),
        Kernel::Sorted(SortedKernel::of::<Gaps, Gaps, Gaps>()),
    )
};

/// Each gap between neighbours counts once for every pair that spans it, so nothing cancels.
struct Gaps {
    count: f64,
    below: f64,
    last: f64,
    sum: f64,
}

impl<T: Cell> SortedAccumulator<T> for Gaps {
    type Output = f64;

    fn new(count: usize, _: &[f64]) -> Self {
        Self { count: count as f64, below: 0.0, last: 0.0, sum: 0.0 }
    }

    fn add(&mut self, cell: T) {
        self.sum += (cell.to_f64() - self.last) * self.below * (self.count - self.below);
        (self.below, self.last) = (self.below + 1.0, cell.to_f64());
    }

    fn finish(self) -> f64 {
        // An infinite value has no distance from itself.
        if self.last.is_finite() { self.sum / (self.count * self.count) } else { f64::NAN }
    }
}

#[test]
fn it_is_half_the_mean_over_all_pairs() {
    crate::tests::check_formula(&crate::Aggregate::of("dispersion", [crate::tests::X]), |cells| {
        let distances = cells.iter().flat_map(|a| cells.iter().map(move |b| (a - b).abs()));
        distances.sum::<f64>() / (2 * cells.len() * cells.len()) as f64
    });
}
