//! `arg_min` and `arg_max`, `first` and `last`, which have one state for both directions and all types.

use std::ops::Range;

use arrayjob_array::{Cell, DataType, Values, with_values};

use super::{AggregateFunction, Kernel, Parameter, Returns, Signature, Units};
use crate::KernelError;
use crate::states::{Accumulator, Columns, Kind, Takes, Target, Totals};

const USAGE: &str = "(a, x), which gives a where x is at its extreme";

pub(super) static ARG_MIN: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Value, Parameter::StorageOrder],
    returns: Returns::Cell,
    units: Units::Quantity,
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(&["arg_min"], USAGE, "`a` at the first cell where `x` is least", "arg_min(lat, tasmax)"),
        Kernel::Algebraic { state: |_| &LEAST, finish },
    )
};

pub(super) static ARG_MAX: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["arg_max"],
        USAGE,
        "`a` at the first cell where `x` is greatest",
        "arg_max(time, tasmax)",
    ),
    kernel: Kernel::Algebraic { state: |_| &GREATEST, finish },
    ..ARG_MIN
};

pub(super) static FIRST: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["first"],
        "(x ORDER BY dimension)",
        "the first value that is not NULL",
        "first(tasmax ORDER BY time)",
    ),
    parameters: &[Parameter::Value, Parameter::Order, Parameter::StorageOrder],
    ..ARG_MIN
};

pub(super) static LAST: AggregateFunction = AggregateFunction {
    signature: Signature::new(&["last"], "(x ORDER BY dimension)", "the last such value", "last(tasmax ORDER BY time)"),
    parameters: FIRST.parameters,
    ..ARG_MAX
};

static LEAST: Kind = Kind::new::<Best, _>(types, |target, arguments| add(target, arguments, false));
static GREATEST: Kind = Kind::new::<Best, _>(types, |target, arguments| add(target, arguments, true));

/// The state keeps the first argument in a word of 64 bits.
fn types(given: &[DataType]) -> Vec<DataType> {
    vec![if given[0] == DataType::I64 { DataType::I64 } else { DataType::F64 }, given[1], given[2]]
}

fn add(target: Target, arguments: &[&Values], greatest: bool) {
    with_values!(arguments[1], by => target.add::<Best, _, _>(Contenders::new(arguments[0], by, arguments[2], greatest)));
}

fn finish(totals: Totals) -> Result<Values, KernelError> {
    let real = |[score, _, bits]: [i64; 3]| if score.is_null() { f64::NULL } else { bytemuck::cast(bits) };
    Ok(match totals.data_type {
        DataType::F32 => totals.map(|state| real(state) as f32),
        DataType::F64 => totals.map(real),
        DataType::I64 => totals.map(|[_, _, value]: [i64; 3]| value),
    })
}

/// The greatest score, the least order among the cells that have it, and the bits of that cell's value.
///
/// Score and order rank all cells, so the winner does not depend on the order in which they are met.
struct Best;

impl Accumulator<3> for Best {
    type Word = i64;
    /// No order is less than this one, so a cell with a missing score never gets in.
    const EMPTY: [i64; 3] = [i64::NULL; 3];

    #[inline(always)]
    fn merge(a: [i64; 3], b: [i64; 3]) -> [i64; 3] {
        let wins = (b[0] > a[0]) | ((b[0] == a[0]) & (b[1] < a[1]));
        [if wins { b[0] } else { a[0] }, if wins { b[1] } else { a[1] }, if wins { b[2] } else { a[2] }]
    }
}

impl Takes<[i64; 3], 3> for Best {
    #[inline(always)]
    fn add(state: [i64; 3], cell: [i64; 3]) -> [i64; 3] {
        Self::merge(state, cell)
    }
}

/// Gives each cell as the state of that cell alone.
#[derive(Clone, Copy)]
struct Contenders<'a, T> {
    /// The bits of integers or of float64.
    of: &'a [i64],
    of_is_real: bool,
    by: &'a [T],
    order: &'a [i64],
    greatest: bool,
}

impl<'a, T: Cell> Contenders<'a, T> {
    fn new(of: &'a Values, by: &'a [T], order: &'a Values, greatest: bool) -> Self {
        let of_is_real = of.data_type() != DataType::I64;
        let of = if of_is_real { bytemuck::cast_slice(f64::of(of)) } else { i64::of(of) };
        Self { of, of_is_real, by, order: i64::of(order), greatest }
    }
}

impl<T: Cell> Columns for Contenders<'_, T> {
    type Item = [i64; 3];

    #[inline(always)]
    fn get(self, at: usize) -> [i64; 3] {
        let (of, by) = (self.of[at], self.by[at]);
        let lacks_value = if self.of_is_real { bytemuck::cast::<_, f64>(of).is_null() } else { of.is_null() };
        let score = if self.greatest { rank(by) } else { rank(by).wrapping_neg() };
        [if lacks_value | by.is_null() { i64::NULL } else { score }, self.order[at], of]
    }

    #[inline(always)]
    fn slice(self, cells: Range<usize>) -> Self {
        Self { of: &self.of[cells.clone()], by: &self.by[cells.clone()], order: &self.order[cells], ..self }
    }
}

/// An integer that compares as the cell does. The two zeros get the same one.
#[inline(always)]
fn rank<T: Cell>(cell: T) -> i64 {
    if T::DATA_TYPE == DataType::I64 {
        return bytemuck::cast(cell);
    }
    let bits: i64 = bytemuck::cast(cell.to_f64());
    if bits < 0 { -(bits & i64::MAX) } else { bits }
}
