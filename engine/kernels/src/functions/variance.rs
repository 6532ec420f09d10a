//! Variances and standard deviations.

use arrayjob_array::{Cell, Values};

use super::{AggregateFunction, Kernel, Signature, Units};
use crate::KernelError;
use crate::states::{Accumulator, Kind, Takes, Totals, or_zero};

pub(super) static VAR_POP: AggregateFunction =
    define::<false, false>(Signature::new(&["var_pop"], "(x)", "the variance, dividing by n", "var_pop(tasmax)"));

pub(super) static VAR_SAMP: AggregateFunction = define::<true, false>(Signature::new(
    &["var_samp", "variance"],
    "(x)",
    "the variance, dividing by n − 1",
    "var_samp(tasmax)",
));

pub(super) static STDDEV_POP: AggregateFunction =
    define::<false, true>(Signature::new(&["stddev_pop"], "(x)", "the root of `var_pop`", "stddev_pop(tasmax)"));

pub(super) static STDDEV_SAMP: AggregateFunction =
    define::<true, true>(Signature::new(&["stddev_samp", "stddev"], "(x)", "the root of `var_samp`", "stddev(tasmax)"));

/// The variance of a `SAMPLE` or of a population, or its `ROOT`.
const fn define<const SAMPLE: bool, const ROOT: bool>(signature: Signature) -> AggregateFunction {
    AggregateFunction {
        units: if ROOT { Units::Spread } else { Units::SpreadSquared },
        cell_method: Some(if ROOT { "standard_deviation" } else { "variance" }),
        counts_repeats: SAMPLE,
        ..AggregateFunction::new(signature, Kernel::Algebraic { state: |_| &MOMENTS, finish: finish::<SAMPLE, ROOT> })
    }
}

pub(super) fn finish<const SAMPLE: bool, const ROOT: bool>(totals: Totals) -> Result<Values, KernelError> {
    Ok(totals.map(|state @ [count, ..]: [f64; 4]| {
        let freedom = count - f64::from(u8::from(SAMPLE));
        let variance = if freedom > 0.0 { Moments::spread(state) / freedom } else { f64::NULL };
        if ROOT { variance.sqrt() } else { variance }
    }))
}

static MOMENTS: Kind = Kind::of_any::<Moments, _>().counting();

/// The count, an origin, and the sums of the distances from it and of their squares.
///
/// The origin is the first cell, and moves to the mean at each merge. So it lies among the cells, and a large
/// offset costs no precision, without the division for each cell that Welford's method needs.
pub(super) struct Moments;

impl Accumulator<4> for Moments {
    type Word = f64;
    const EMPTY: [f64; 4] = [0.0; 4];

    #[inline(always)]
    fn merge(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
        let count = a[0] + b[0];
        let base = if a[0] == 0.0 { b[1] } else { a[1] };
        let origin = base + (a[2] + b[2] + b[0] * (b[1] - base)) / count.max(f64::MIN_POSITIVE);
        let moved = |[count, from, sum, squares]: [f64; 4]| {
            let shift = from - origin;
            let new_sum = sum + count * shift;
            (new_sum, squares + shift * (sum + new_sum))
        };
        let (a, b) = (moved(a), moved(b));
        [count, origin, a.0 + b.0, a.1 + b.1]
    }
}

impl<T: Cell> Takes<T, 4> for Moments {
    #[inline(always)]
    fn add([count, origin, sum, squares]: [f64; 4], cell: T) -> [f64; 4] {
        let origin = if count == 0.0 { or_zero(cell, cell.to_f64()) } else { origin };
        let distance = or_zero(cell, cell.to_f64() - origin);
        [count + or_zero(cell, 1.0), origin, sum + distance, squares + distance * distance]
    }
}

impl Moments {
    /// The sum of the squared distances from the mean.
    #[inline(always)]
    pub(super) fn spread([count, _, sum, squares]: [f64; 4]) -> f64 {
        // Rounding may leave a little below zero. Unlike `max`, `clamp` keeps NaN.
        (squares - sum * (sum / count)).clamp(0.0, f64::INFINITY)
    }
}
