//! Return levels of a generalised extreme value distribution that is fitted by L-moments, as Hosking does it.

use std::f64::consts::{EULER_GAMMA, LN_2};

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Parameter, Signature, Units};
use crate::holistic::{SortedAccumulator, SortedKernel};

pub(super) static RETURN_LEVEL: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Above(1.0)],
    units: Units::Quantity,
    ..AggregateFunction::new(
        Signature::new(
            &["return_level"],
            "(x, period), where period is a number above 1",
            "the level that one in `period` maxima exceeds, by a GEV fitted with L-moments",
            "return_level(tasmax, 100)",
        ),
        Kernel::Sorted(SortedKernel::of::<Fit, Fit, Fit>()),
    )
};

/// A shape this near 0 is taken as Gumbel's distribution, where the general formulas divide 0 by 0.
const GUMBEL: f64 = 1e-8;
/// The L-skewness is ±1 if all cells but one are equal, and then no distribution fits. This allows for rounding.
const MOST_SKEWNESS: f64 = 1.0 - 1e-9;

struct Fit {
    period: f64,
    /// The number of cells so far, which is the rank of the next.
    count: f64,
    /// The least cell. The others are measured from it, so that a large offset costs no precision.
    origin: f64,
    /// The sums of those distances, weighted by 1, by the rank r, and by r (r - 1).
    sums: [f64; 3],
}

impl<T: Cell> SortedAccumulator<T> for Fit {
    type Output = f64;

    fn new(_: usize, constants: &[f64]) -> Self {
        Self { period: constants[0], count: 0.0, origin: 0.0, sums: [0.0; 3] }
    }

    fn add(&mut self, cell: T) {
        let rank = self.count;
        if rank == 0.0 {
            self.origin = cell.to_f64();
        }
        for (sum, weight) in self.sums.iter_mut().zip([1.0, rank, rank * (rank - 1.0)]) {
            *sum += weight * (cell.to_f64() - self.origin);
        }
        self.count += 1.0;
    }

    fn finish(self) -> f64 {
        let Self { period, count: n, origin, sums } = self;
        let [b0, b1, b2] = [sums[0] / n, sums[1] / (n * (n - 1.0)), sums[2] / (n * (n - 1.0) * (n - 2.0))];
        let scale = 2.0 * b1 - b0;
        let skewness = (6.0 * b2 - 6.0 * b1 + b0) / scale;
        // It is NaN for fewer than three cells, for a constant, and with an infinite cell.
        if skewness.is_nan() || skewness.abs() >= MOST_SKEWNESS {
            return f64::NULL;
        }
        let (k, reduced) = (shape(skewness), (-(-1.0 / period).ln_1p()).ln());
        let growth = match k.abs() < GUMBEL {
            true => -(reduced + EULER_GAMMA) / LN_2,
            false => (k * reduced - libm::lgamma(1.0 + k)).exp_m1() / (-k * LN_2).exp_m1(),
        };
        origin + b0 + scale * growth
    }
}

/// The shape that has this L-skewness, by the secant method from Hosking's approximation.
fn shape(skewness: f64) -> f64 {
    let ln_3 = 3_f64.ln();
    let ratio = |k: f64| if k == 0.0 { ln_3 / LN_2 } else { (-k * ln_3).exp_m1() / (-k * LN_2).exp_m1() };
    let error = |k: f64| 2.0 * ratio(k) - 3.0 - skewness;
    let c = 2.0 / (3.0 + skewness) - LN_2 / ln_3;
    let mut k = 7.859 * c + 2.9554 * c * c;
    let mut last = (k - 0.01, error(k - 0.01));
    // A few steps are usual. The least skewness needs about 45.
    for _ in 0..100 {
        let miss = error(k);
        if miss.abs() < 1e-14 || miss == last.1 {
            break;
        }
        (last, k) = ((k, miss), k - miss * (k - last.0) / (miss - last.1));
    }
    k
}

#[cfg(test)]
mod tests {
    use crate::Aggregate;
    use crate::tests::{X, check_formula, of_group};

    fn return_level(period: f64) -> Aggregate {
        Aggregate { constants: vec![period], ..Aggregate::of("return_level", [X]) }
    }

    /// The levels are SciPy's `genextreme.isf`, for the parameters that match `stats.lmoment`.
    #[test]
    fn it_is_what_scipy_gives() {
        let cases: [(&[f64], [f64; 2]); 3] = [
            (&[13.0, 2.0, 59.0, 7.0, 3.0, 23.0, 5.0, 19.0, 11.0, 17.0], [10.108639486, 99.9996737167]),
            (&[301.5, 303.25, 299.0, 304.0, 302.75, 303.5], [303.167898205, 304.085687252]),
            (&[1.0, 40.0, 41.0, 42.0, 43.0], [42.518396404, 42.6315113383]),
        ];
        for (cells, levels) in cases {
            for (period, want) in [2.0, 100.0].into_iter().zip(levels) {
                let got = of_group(&return_level(period), cells);
                assert!((got / want - 1.0).abs() < 1e-9, "{cells:?} has {want}, not {got}");
            }
        }
    }

    #[test]
    fn it_is_missing_where_no_distribution_fits() {
        let unfit: [&[f64]; 5] =
            [&[1.0, 2.0], &[0.1; 9], &[0.1, 0.1, 0.7], &[0.1, 0.7, 0.7], &[1.0, 2.0, f64::INFINITY]];
        for cells in unfit {
            assert!(of_group(&return_level(10.0), cells).is_nan(), "{cells:?}");
        }
    }

    #[test]
    fn it_is_the_same_in_any_grouping() {
        let aggregate = return_level(20.0);
        check_formula(&aggregate, |cells| if cells.is_empty() { f64::NAN } else { of_group(&aggregate, cells) });
    }
}
