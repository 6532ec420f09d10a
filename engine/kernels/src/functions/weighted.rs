//! Weighted spreads, correlations and quantiles. A weight is a share of the whole, and not a number of observations.

use arrayjob_array::{Cell, DataType};

use super::regression::{self, Centred, Comoments};
use super::variance::{self, Moments};
use super::{AggregateFunction, Kernel, Parameter, Returns, Signature, Units};
use crate::holistic::of_pairs;
use crate::states::{Kind, Pair, Takes};

pub(super) static WEIGHTED_VAR: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Value],
    units: Units::SpreadSquared,
    cell_method: Some("variance (weighted)"),
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["weighted_var"],
            "(x, weight)",
            "the weighted variance, dividing by Σw",
            "weighted_var(tasmax, cell_area())",
        ),
        Kernel::Algebraic { state: |_| &MOMENTS, finish: variance::finish::<false, false> },
    )
};

pub(super) static WEIGHTED_STDDEV: AggregateFunction = AggregateFunction {
    signature: Signature::new(&["weighted_stddev"], "(x, weight)", "its root", "weighted_stddev(tasmax, cell_area())"),
    units: Units::Spread,
    cell_method: Some("standard_deviation (weighted)"),
    kernel: Kernel::Algebraic { state: |_| &MOMENTS, finish: variance::finish::<false, true> },
    ..WEIGHTED_VAR
};

pub(super) static WEIGHTED_CORR: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value; 3],
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["weighted_corr"],
            "(y, x, weight)",
            "the same with weights, as for two maps",
            "weighted_corr(tasmax, lat, cell_area())",
        ),
        Kernel::Algebraic { state: |_| &COMOMENTS, finish: |totals| regression::finish(totals, Centred::correlation) },
    )
};

pub(super) static WEIGHTED_QUANTILE: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Probability, Parameter::Value],
    returns: Returns::OrderStatistic,
    units: Units::Quantity,
    cell_method: Some("quantile (q = {}, weighted)"),
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["weighted_quantile"],
            "(x, q, weight), where q is a number or a list such as [0.05, 0.95]",
            "the least `x` that has the share `q` of the weight at or below it",
            "weighted_quantile(tasmax, 0.9, cell_area())",
        ),
        Kernel::Whole(|it| Ok(of_pairs(it.groupings, it.arguments, |cells| quantile(cells, it.constants[0])))),
    )
};

static MOMENTS: Kind = Kind::of_pairs::<Moments, _>();
static COMOMENTS: Kind = Kind::new::<Comoments, _>(
    |_| vec![DataType::F64; 3],
    |target, arguments| target.add::<Comoments, _, _>([0, 1, 2].map(|at| f64::of(arguments[at]))),
);

/// The sum of the weights takes the place of the count.
impl Takes<Pair, 4> for Moments {
    #[inline(always)]
    fn add([total, origin, sum, squares]: [f64; 4], pair @ Pair(cell, weight): Pair) -> [f64; 4] {
        let origin = if total == 0.0 { pair.or_zero(cell) } else { origin };
        let (distance, weight) = (pair.or_zero(cell - origin), pair.or_zero(weight));
        [total + weight, origin, sum + weight * distance, squares + weight * distance * distance]
    }
}

impl Takes<(Pair, f64), 8> for Comoments {
    #[inline(always)]
    fn add([total, y0, ys, yy, x0, xs, xx, xy]: [f64; 8], (pair, weight): (Pair, f64)) -> [f64; 8] {
        let y0 = if total == 0.0 { pair.or_zero(pair.0) } else { y0 };
        let x0 = if total == 0.0 { pair.or_zero(pair.1) } else { x0 };
        let (y, x, w) = (pair.or_zero(pair.0 - y0), pair.or_zero(pair.1 - x0), pair.or_zero(weight));
        [total + w, y0, ys + w * y, yy + w * y * y, x0, xs + w * x, xx + w * x * x, xy + w * x * y]
    }
}

/// NumPy's `inverted_cdf`, with its order of operations. A negative weight leaves it undefined.
fn quantile(cells: &mut [[f64; 2]], q: f64) -> f64 {
    cells.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let total: f64 = cells.iter().map(|&[_, weight]| if weight < 0.0 { f64::NAN } else { weight }).sum();
    let mut below = 0.0;
    let found = cells.iter().find(|[_, weight]| {
        below += weight;
        below > 0.0 && below / total >= q
    });
    found.map_or(f64::NULL, |&[cell, _]| cell)
}
