//! Counts, sums and means.

use arrayjob_array::DataType::{self, F32, F64, I64};
use arrayjob_array::{Cell, Values};

use super::{AggregateFunction, Kernel, Parameter, Returns, Signature, Summary, Units};
use crate::KernelError;
use crate::states::{Accumulator, Kind, Pair, Takes, Totals, or_zero};

pub(super) static COUNT: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::ValueOrStar],
    returns: Returns::Integer,
    summary: Some(Summary::Count),
    ..AggregateFunction::new(
        Signature::new(&["count"], "(x)", "the number of values; with `*`, of unmasked cells", "count(*)"),
        Kernel::Algebraic { state: |_| &COUNTS, finish: count },
    )
};

/// The sum of a condition, so it is missing where there is nothing to test.
pub(super) static COUNT_IF: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Condition],
    returns: Returns::Total,
    ..AggregateFunction::new(
        Signature::new(
            &["count_if"],
            "(condition)",
            "how often it holds; missing if it is always NULL",
            "count_if(tasmax > 300)",
        ),
        SUM.kernel,
    )
};

pub(super) static SUM: AggregateFunction = AggregateFunction {
    returns: Returns::Total,
    units: Units::Sum,
    cell_method: Some("sum"),
    ..AggregateFunction::new(
        Signature::new(&["sum"], "(x)", "the sum, exact for integers", "sum(tasmax)"),
        Kernel::Algebraic { state: sums, finish: sum },
    )
};

pub(super) static MEAN: AggregateFunction = AggregateFunction {
    units: Units::Quantity,
    cell_method: Some("mean"),
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(&["mean", "avg"], "(x)", "the unweighted mean", "mean(tasmax)"),
        Kernel::Algebraic { state: sums, finish: |totals| Ok(mean(totals)) },
    )
};

pub(super) static WEIGHTED_MEAN: AggregateFunction = AggregateFunction {
    signature: Signature::new(&["weighted_mean"], "(x, weight)", "Σwx / Σw", "weighted_mean(tasmax, cell_area())"),
    parameters: &[Parameter::Value, Parameter::Value],
    cell_method: Some("mean (weighted)"),
    kernel: Kernel::Algebraic {
        state: |_| &WEIGHTED_SUMS,
        finish: |totals| Ok(totals.map(|[weight, sum]: [f64; 2]| if weight == 0.0 { f64::NULL } else { sum / weight })),
    },
    ..MEAN
};

static COUNTS: Kind = Kind::of_any::<Count, _>().counting();
static SUMS: Kind = Kind::of_reals::<Sum, _>().counting();
static INTEGER_SUMS: Kind = Kind::of_integers::<IntegerSum, _>().counting();
static WEIGHTED_SUMS: Kind = Kind::new::<Sum, _>(
    |given| match given {
        [F32, F32] => vec![F32, F32],
        [F32, _] => vec![F32, F64],
        _ => vec![F64, F64],
    },
    |target, arguments| match (arguments[0], arguments[1]) {
        (Values::F32(x), Values::F32(weight)) => target.add::<Sum, _, _>((&x[..], &weight[..])),
        (Values::F32(x), weight) => target.add::<Sum, _, _>((&x[..], f64::of(weight))),
        (x, weight) => target.add::<Sum, _, _>((f64::of(x), f64::of(weight))),
    },
);

fn sums(data_type: DataType) -> &'static Kind {
    if data_type == I64 { &INTEGER_SUMS } else { &SUMS }
}

/// Reads any state that counts its cells.
fn count(totals: Totals) -> Result<Values, KernelError> {
    Ok(match *totals.kind == INTEGER_SUMS {
        true => totals.map(|[count]: [i64; 1]| count),
        false => totals.map(|[count]: [f64; 1]| count as i64),
    })
}

fn sum(totals: Totals) -> Result<Values, KernelError> {
    if totals.data_type != I64 {
        return Ok(totals.map(|[count, sum]: [f64; 2]| if count == 0.0 { f64::NULL } else { sum }));
    }
    let [_, low, high] = totals.planes();
    let mut sums = low.iter().zip(high).map(|(&low, &high)| wide(low, high));
    match sums.find(|sum| sum.unsigned_abs() > i64::MAX as u128) {
        Some(sum) => Err(KernelError::SumOverflow(sum)),
        None => Ok(totals.map(|[count, low]: [i64; 2]| if count == 0 { i64::NULL } else { low })),
    }
}

fn mean(totals: Totals) -> Values {
    match totals.data_type {
        I64 => totals.map(|[count, low, high]: [i64; 3]| wide(low, high) as f64 / count as f64),
        _ => totals.map(|[count, sum]: [f64; 2]| sum / count),
    }
}

fn wide(low: i64, high: i64) -> i128 {
    i128::from(high) << 64 | i128::from(low.cast_unsigned())
}

/// The count. Like those of the other real states it is a float, which is exact up to 2⁵³.
struct Count;

impl Accumulator<1> for Count {
    type Word = f64;
    const EMPTY: [f64; 1] = [0.0];

    #[inline(always)]
    fn merge([a]: [f64; 1], [b]: [f64; 1]) -> [f64; 1] {
        [a + b]
    }
}

impl<T: Cell> Takes<T, 1> for Count {
    #[inline(always)]
    fn add([count]: [f64; 1], cell: T) -> [f64; 1] {
        [if cell.is_null() { count } else { count + 1.0 }]
    }
}

/// The count and the sum; or the sum of weights, and that of weighted cells.
struct Sum;

impl Accumulator<2> for Sum {
    type Word = f64;
    const EMPTY: [f64; 2] = [0.0; 2];

    #[inline(always)]
    fn merge(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        [a[0] + b[0], a[1] + b[1]]
    }
}

impl<T: Cell> Takes<T, 2> for Sum {
    #[inline(always)]
    fn add(state: [f64; 2], cell: T) -> [f64; 2] {
        Self::merge(state, [or_zero(cell, 1.0), or_zero(cell, cell.to_f64())])
    }
}

impl Takes<Pair, 2> for Sum {
    #[inline(always)]
    fn add(state: [f64; 2], pair @ Pair(cell, weight): Pair) -> [f64; 2] {
        Self::merge(state, [pair.or_zero(weight), pair.or_zero(cell * weight)])
    }
}

/// The count, and the low and high words of a sum in 128 bits, which no order of additions can overflow.
struct IntegerSum;

impl Accumulator<3> for IntegerSum {
    type Word = i64;
    const EMPTY: [i64; 3] = [0; 3];

    #[inline(always)]
    fn merge(a: [i64; 3], b: [i64; 3]) -> [i64; 3] {
        let low = a[1].wrapping_add(b[1]);
        let carry = i64::from(low.cast_unsigned() < a[1].cast_unsigned());
        [a[0].wrapping_add(b[0]), low, a[2].wrapping_add(b[2]).wrapping_add(carry)]
    }
}

impl Takes<i64, 3> for IntegerSum {
    #[inline(always)]
    fn add(state: [i64; 3], cell: i64) -> [i64; 3] {
        let value = if cell.is_null() { 0 } else { cell };
        Self::merge(state, [i64::from(!cell.is_null()), value, value >> 63])
    }
}
