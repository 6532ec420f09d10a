//! The state of covariances, correlations and regressions, and what is read from it.

use arrayjob_array::{Cell, PairStatistic};

use super::accumulator::Moments;
use super::columns::Pair;
use super::{Accumulator, Takes};

/// The count; for `y` and then for `x`, the other three words of [`Moments`]; and the sum of the products of their
/// distances. The distances of a constant are exactly 0, so rounding never gives it a slope or a correlation.
pub(crate) struct Comoments;

impl Accumulator<8> for Comoments {
    type Word = f64;
    const EMPTY: [f64; 8] = [0.0; 8];

    #[inline(always)]
    fn merge(a: [f64; 8], b: [f64; 8]) -> [f64; 8] {
        let (y, x) = (Moments::merge(of_y(a), of_y(b)), Moments::merge(of_x(a), of_x(b)));
        [y[0], y[1], y[2], y[3], x[1], x[2], x[3], products_about(a, y[1], x[1]) + products_about(b, y[1], x[1])]
    }
}

impl Takes<Pair, 8> for Comoments {
    #[inline(always)]
    fn add([count, y0, ys, yy, x0, xs, xx, xy]: [f64; 8], pair: Pair) -> [f64; 8] {
        let y0 = if count == 0.0 { pair.or_zero(pair.0) } else { y0 };
        let x0 = if count == 0.0 { pair.or_zero(pair.1) } else { x0 };
        let (y, x) = (pair.or_zero(pair.0 - y0), pair.or_zero(pair.1 - x0));
        [count + pair.or_zero(1.0), y0, ys + y, yy + y * y, x0, xs + x, xx + x * x, xy + x * y]
    }
}

#[inline(always)]
fn of_y(state: [f64; 8]) -> [f64; 4] {
    [state[0], state[1], state[2], state[3]]
}

#[inline(always)]
fn of_x(state: [f64; 8]) -> [f64; 4] {
    [state[0], state[4], state[5], state[6]]
}

/// The sum of the products of the distances from another origin.
#[inline(always)]
fn products_about([count, y0, ys, _, x0, xs, _, xy]: [f64; 8], y: f64, x: f64) -> f64 {
    let (y_shift, x_shift) = (y0 - y, x0 - x);
    xy + y_shift * xs + x_shift * (ys + count * y_shift)
}

impl Comoments {
    /// Missing where it is not defined, as it is not if any cell is infinite.
    pub(super) fn statistic(state: [f64; 8], statistic: PairStatistic) -> f64 {
        let [count, y0, ys, _, x0, xs, _, xy] = state;
        if count == 0.0 || !(ys.is_finite() && xs.is_finite()) {
            return f64::NULL;
        }
        let (yy, xx, xy) = (Moments::spread(of_y(state)), Moments::spread(of_x(state)), xy - xs * (ys / count));
        let over = |divisor: f64| if divisor > 0.0 && divisor.is_finite() { xy / divisor } else { f64::NULL };
        match statistic {
            PairStatistic::CovariancePopulation => over(count),
            PairStatistic::CovarianceSample => over(count - 1.0),
            PairStatistic::Slope => over(xx),
            PairStatistic::Intercept => (y0 + ys / count) - over(xx) * (x0 + xs / count),
            PairStatistic::Correlation => {
                // One root rounds less than two, so that a variable's correlation with itself is 1.
                over(if (xx * yy).is_normal() { (xx * yy).sqrt() } else { xx.sqrt() * yy.sqrt() }).clamp(-1.0, 1.0)
            }
        }
    }
}
