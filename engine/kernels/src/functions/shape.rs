//! Skewness and excess kurtosis, with the corrections for bias that DuckDB and SciPy's `bias=False` make.

use arrayjob_array::{Cell, Values};

use super::{AggregateFunction, Kernel, Signature};
use crate::KernelError;
use crate::states::{Accumulator, Kind, Takes, Totals, or_zero};

pub(super) static SKEWNESS: AggregateFunction = AggregateFunction::new(
    Signature::new(&["skewness"], "(x)", "the skewness, corrected for bias", "skewness(tasmax)"),
    Kernel::Algebraic {
        state: |_| &POWERS,
        finish: |totals| finish(totals, 3.0, |n, third, _| (n * (n - 1.0)).sqrt() / (n - 2.0) * third),
    },
);

pub(super) static KURTOSIS: AggregateFunction = AggregateFunction::new(
    Signature::new(&["kurtosis"], "(x)", "the excess kurtosis, corrected for bias", "kurtosis(tasmax)"),
    Kernel::Algebraic {
        state: |_| &POWERS,
        finish: |totals| {
            finish(totals, 4.0, |n, _, fourth| {
                (n - 1.0) * ((n + 1.0) * fourth - 3.0 * (n - 1.0)) / (n - 2.0) / (n - 3.0)
            })
        },
    },
);

static POWERS: Kind = Kind::of_reals::<Powers, _>().counting();

/// The sums of the distances from an origin, to the powers 0 to 4, and then that origin.
///
/// The origin is the first cell, and moves to the mean at each merge, so a large offset costs no precision.
struct Powers;

impl Accumulator<6> for Powers {
    type Word = f64;
    const EMPTY: [f64; 6] = [0.0; 6];

    #[inline(always)]
    fn merge(a: [f64; 6], b: [f64; 6]) -> [f64; 6] {
        let base = if a[0] == 0.0 { b[5] } else { a[5] };
        let origin = base + (a[1] + b[1] + b[0] * (b[5] - base)) / (a[0] + b[0]).max(1.0);
        let (a, b) = (moved(a, a[5] - origin), moved(b, b[5] - origin));
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], origin]
    }
}

impl<T: Cell> Takes<T, 6> for Powers {
    #[inline(always)]
    fn add([count, s1, s2, s3, s4, origin]: [f64; 6], cell: T) -> [f64; 6] {
        let origin = if count == 0.0 { or_zero(cell, cell.to_f64()) } else { origin };
        let distance = or_zero(cell, cell.to_f64() - origin);
        let square = distance * distance;
        [count + or_zero(cell, 1.0), s1 + distance, s2 + square, s3 + square * distance, s4 + square * square, origin]
    }
}

/// The sums once `shift` is added to every distance. The loops expand each power by the binomial theorem.
#[inline(always)]
fn moved(mut sums: [f64; 6], shift: f64) -> [f64; 6] {
    for lowest in 1..5 {
        for power in (lowest..5).rev() {
            sums[power] += shift * sums[power - 1];
        }
    }
    sums
}

/// Gives `statistic` the count and the third and fourth standardised moments. The result is missing for fewer than
/// `least` cells, for a constant, and where fourth powers leave the range of float64.
fn finish(totals: Totals, least: f64, statistic: impl Fn(f64, f64, f64) -> f64) -> Result<Values, KernelError> {
    Ok(totals.map(|state @ [count, sum, ..]: [f64; 6]| {
        let [_, _, second, third, fourth, _] = moved(state, -sum / count).map(|sum| sum / count);
        if count < least || !(second * second).is_normal() || !fourth.is_normal() {
            return f64::NULL;
        }
        statistic(count, third / (second * second.sqrt()), fourth / (second * second))
    }))
}

#[cfg(test)]
mod tests {
    use crate::Aggregate;
    use crate::tests::{X, check_formula, of_group};

    /// Fisher's k-statistics of orders 2, 3 and 4, from two passes over the cells.
    fn cumulants(cells: &[f64]) -> [f64; 3] {
        let n = cells.len() as f64;
        let mean = cells.iter().sum::<f64>() / n;
        let [s2, s3, s4] = [2, 3, 4].map(|power| cells.iter().map(|cell| (cell - mean).powi(power)).sum::<f64>());
        let k4 = (n * (n + 1.0) * s4 - 3.0 * (n - 1.0) * s2 * s2) / ((n - 1.0) * (n - 2.0) * (n - 3.0));
        [s2 / (n - 1.0), n * s3 / ((n - 1.0) * (n - 2.0)), k4]
    }

    #[test]
    fn they_are_the_ratios_of_k_statistics() {
        for (name, order) in [("skewness", 3), ("kurtosis", 4)] {
            check_formula(&Aggregate::of(name, [X]), |sorted| match cumulants(sorted) {
                _ if sorted.len() < order || sorted.first() == sorted.last() => f64::NAN,
                k => k[order - 2] / k[0].powf(order as f64 / 2.0),
            });
        }
    }

    #[test]
    fn they_are_what_scipy_gives_at_any_offset() {
        for (name, want) in [("skewness", 2.1926114404773713), ("kurtosis", 5.60128413594601)] {
            for offset in [0.0, -1e15] {
                let cells = [13.0, 2.0, 59.0, 7.0, 3.0, 23.0, 5.0, 19.0, 11.0, 17.0].map(|cell| cell + offset);
                let got = of_group(&Aggregate::of(name, [X]), &cells);
                assert!((got - want).abs() < 1e-12, "{name} is {want}, not {got}");
            }
        }
    }
}
