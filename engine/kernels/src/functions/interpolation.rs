//! Linear interpolation within a group, which needs only the nearest cell on each side.

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Parameter, Signature, Units};
use crate::states::{Accumulator, Kind, Pair, Takes};

pub(super) static INTERP: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Value, Parameter::Position],
    units: Units::Quantity,
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["interp"],
            "(y, x, at), where at is a value or a list of numbers",
            "`y` where `x` is `at`, linear between the nearest cells on its two sides; a list adds a dimension",
            "interp(tasmax, lat, 10)",
        ),
        Kernel::Algebraic { state: |_| &NEIGHBOURS, finish: |totals| Ok(totals.map(between)) },
    )
};

static NEIGHBOURS: Kind = Kind::of_pairs::<Neighbours, _>();

/// The distance and the value of the nearest cell at or below, and of that at or above. Of cells that are equally
/// near, that with the least value is taken, so that their order does not matter.
struct Neighbours;

impl Accumulator<4> for Neighbours {
    type Word = f64;
    const EMPTY: [f64; 4] = [f64::INFINITY; 4];

    #[inline(always)]
    fn merge(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
        let wins = |side: usize| (b[side] < a[side]) | ((b[side] == a[side]) & (b[side + 1] < a[side + 1]));
        let (below, above) = (if wins(0) { b } else { a }, if wins(2) { b } else { a });
        [below[0], below[1], above[2], above[3]]
    }
}

impl Takes<Pair, 4> for Neighbours {
    #[inline(always)]
    fn add(state: [f64; 4], Pair(value, offset): Pair) -> [f64; 4] {
        let distance = |distance: f64| if (distance >= 0.0) & !value.is_nan() { distance } else { f64::NAN };
        Self::merge(state, [distance(-offset), value, distance(offset), value])
    }
}

fn between([to_low, low, to_high, high]: [f64; 4]) -> f64 {
    match to_low + to_high {
        0.0 => low,
        f64::INFINITY => f64::NULL,
        span => low + (high - low) * (to_low / span),
    }
}
