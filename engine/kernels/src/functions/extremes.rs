//! The least and the greatest value.

use arrayjob_array::{Cell, DataType, Values};

use super::{AggregateFunction, Kernel, Returns, Signature, Summary, Units};
use crate::KernelError;
use crate::states::{Accumulator, Kind, Takes, Totals};

pub(super) static MIN: AggregateFunction = AggregateFunction {
    returns: Returns::Cell,
    units: Units::Quantity,
    cell_method: Some("minimum"),
    counts_repeats: false,
    summary: Some(Summary::Min),
    ..AggregateFunction::new(
        Signature::new(&["min"], "(x)", "the least value", "min(tasmax)"),
        Kernel::Algebraic {
            state: |data_type| if data_type == DataType::I64 { &INTEGER_MINIMA } else { &MINIMA },
            finish,
        },
    )
};

pub(super) static MAX: AggregateFunction = AggregateFunction {
    signature: Signature::new(&["max"], "(x)", "the greatest value", "max(tasmax)"),
    cell_method: Some("maximum"),
    summary: Some(Summary::Max),
    kernel: Kernel::Algebraic {
        state: |data_type| if data_type == DataType::I64 { &INTEGER_MAXIMA } else { &MAXIMA },
        finish,
    },
    ..MIN
};

static MINIMA: Kind = Kind::of_reals::<Min, _>();
static MAXIMA: Kind = Kind::of_reals::<Max, _>();
static INTEGER_MINIMA: Kind = Kind::of_integers::<IntegerMin, _>();
static INTEGER_MAXIMA: Kind = Kind::of_integers::<IntegerMax, _>();

fn finish(totals: Totals) -> Result<Values, KernelError> {
    Ok(match totals.data_type {
        DataType::F32 => totals.map(|[value]: [f64; 1]| value as f32),
        DataType::F64 => totals.map(|[value]: [f64; 1]| value),
        DataType::I64 => totals.map(|[value]: [i64; 1]| value),
    })
}

/// Defines a state that is the best cell so far, or missing.
macro_rules! extreme {
    ($name:ident, $word:ty, $convert:path, |$best:ident, $other:ident| $is_better:expr) => {
        struct $name;

        impl Accumulator<1> for $name {
            type Word = $word;
            const EMPTY: [$word; 1] = [<$word>::NULL];

            #[inline(always)]
            fn merge([$best]: [$word; 1], [$other]: [$word; 1]) -> [$word; 1] {
                [if $is_better { $other } else { $best }]
            }
        }

        impl<T: Cell> Takes<T, 1> for $name {
            #[inline(always)]
            fn add(state: [$word; 1], cell: T) -> [$word; 1] {
                Self::merge(state, [$convert(cell)])
            }
        }
    };
}

extreme!(Min, f64, Cell::to_f64, |best, other| (other < best) | best.is_nan());
extreme!(Max, f64, Cell::to_f64, |best, other| (other > best) | best.is_nan());
// Taking one away turns the missing value from the least integer into the greatest.
extreme!(IntegerMin, i64, integer, |best, other| other.wrapping_sub(1) < best.wrapping_sub(1));
extreme!(IntegerMax, i64, integer, |best, other| other > best);

/// The cell of an integer state, which is only ever given the integer type.
#[inline(always)]
fn integer<T: Cell>(cell: T) -> i64 {
    bytemuck::cast(cell)
}
