//! Covariances, correlations and least-squares lines. As in PostgreSQL, a result that is not defined is missing.

use arrayjob_array::{Cell, DataType, Values};

use super::variance::Moments;
use super::{AggregateFunction, Finish, Kernel, Parameter, Returns, Signature, Units};
use crate::KernelError;
use crate::scalars::distributions::t_cdf;
use crate::states::{Accumulator, Kind, Pair, Takes, Totals};

pub(super) static CORR: AggregateFunction =
    define(Signature::new(&["corr"], "(y, x)", "Pearson's correlation", "corr(tasmax, lat)"), Units::One, |totals| {
        finish(totals, Centred::correlation)
    });

pub(super) static COVAR_POP: AggregateFunction = define(
    Signature::new(&["covar_pop"], "(y, x)", "the covariance, dividing by n", "covar_pop(tasmax, lat)"),
    Units::Product,
    |totals| finish(totals, |sums| sums.over(sums.count)),
);

pub(super) static COVAR_SAMP: AggregateFunction = AggregateFunction {
    counts_repeats: true,
    ..define(
        Signature::new(&["covar_samp"], "(y, x)", "the covariance, dividing by n − 1", "covar_samp(tasmax, lat)"),
        Units::Product,
        |totals| finish(totals, |sums| sums.over(sums.count - 1.0)),
    )
};

pub(super) static REGR_SLOPE: AggregateFunction = define(
    Signature::new(&["regr_slope"], "(y, x)", "the least-squares slope, per unit of `x`", "regr_slope(tasmax, time)"),
    Units::Quotient,
    |totals| finish(totals, |sums| sums.over(sums.xx)),
);

pub(super) static REGR_INTERCEPT: AggregateFunction = define(
    Signature::new(&["regr_intercept"], "(y, x)", "that line's value where `x` is 0", "regr_intercept(tasmax, lat)"),
    Units::First,
    |totals| finish(totals, |sums| sums.mean_y - sums.over(sums.xx) * sums.mean_x),
);

pub(super) static REGR_R2: AggregateFunction = define(
    Signature::new(
        &["regr_r2"],
        "(y, x)",
        "the share of the variance of `y` that the line explains",
        "regr_r2(tasmax, lat)",
    ),
    Units::One,
    |totals| finish(totals, |sums| if sums.yy == 0.0 && sums.xx > 0.0 { 1.0 } else { sums.correlation().powi(2) }),
);

pub(super) static REGR_PVALUE: AggregateFunction = AggregateFunction {
    counts_repeats: true,
    returns: Returns::Double,
    ..define(
        Signature::new(
            &["regr_pvalue"],
            "(y, x)",
            "the slope's two-sided p-value, by Student's t",
            "regr_pvalue(tasmax, time)",
        ),
        Units::One,
        |totals| {
            finish(totals, |sums| {
                let (r, freedom) = (sums.correlation().abs(), sums.count - 2.0);
                2.0 * t_cdf(-r * (freedom / ((1.0 - r) * (1.0 + r))).sqrt(), freedom)
            })
        },
    )
};

const fn define(signature: Signature, units: Units, finish: Finish) -> AggregateFunction {
    AggregateFunction {
        parameters: &[Parameter::Value, Parameter::Value],
        returns: Returns::RealOfAll,
        units,
        counts_repeats: false,
        ..AggregateFunction::new(signature, Kernel::Algebraic { state: |_| &COMOMENTS, finish })
    }
}

static COMOMENTS: Kind = Kind::new::<Comoments, _>(
    |given| vec![if given[0] == DataType::F32 { DataType::F32 } else { DataType::F64 }, DataType::F64],
    |target, arguments| match (arguments[0], f64::of(arguments[1])) {
        (Values::F32(y), x) => target.add::<Comoments, _, _>((&y[..], x)),
        (y, x) => target.add::<Comoments, _, _>((f64::of(y), x)),
    },
);

/// The count; for `y` and then for `x`, the other three words of [`Moments`]; and the sum of the products of their
/// distances. The distances of a constant are exactly 0, so rounding never gives it a slope or a correlation.
pub(super) struct Comoments;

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

/// A group's means, and its sums of the squares and products of the distances from them.
pub(super) struct Centred {
    count: f64,
    mean_y: f64,
    mean_x: f64,
    yy: f64,
    xx: f64,
    xy: f64,
}

/// No statistic is defined if a cell is infinite.
pub(super) fn finish(totals: Totals, statistic: impl Fn(&Centred) -> f64) -> Result<Values, KernelError> {
    Ok(totals.map(|state @ [count, y0, ys, _, x0, xs, _, xy]: [f64; 8]| {
        if count == 0.0 || !(ys.is_finite() && xs.is_finite()) {
            return f64::NULL;
        }
        let (yy, xx, xy) = (Moments::spread(of_y(state)), Moments::spread(of_x(state)), xy - xs * (ys / count));
        statistic(&Centred { count, mean_y: y0 + ys / count, mean_x: x0 + xs / count, yy, xx, xy })
    }))
}

impl Centred {
    /// The sum of the products, divided by a positive number.
    fn over(&self, divisor: f64) -> f64 {
        if divisor > 0.0 && divisor.is_finite() { self.xy / divisor } else { f64::NULL }
    }

    pub(super) fn correlation(&self) -> f64 {
        let Self { xx, yy, .. } = *self;
        // One root rounds less than two, so that a variable's correlation with itself is 1.
        self.over(if (xx * yy).is_normal() { (xx * yy).sqrt() } else { xx.sqrt() * yy.sqrt() }).clamp(-1.0, 1.0)
    }
}
