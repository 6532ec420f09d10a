//! The runs of a condition along a dimension. A run ends at a cell that is false or missing, and at a gap.

use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, Values, with_values};

use super::{AggregateFunction, Kernel, Parameter, Returns, Signature};

const USAGE: &str = "(condition, n ORDER BY dimension), where n is a whole number from 1";

pub(super) static LONGEST_RUN: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Condition, Parameter::Order],
    returns: Returns::Integer,
    ..AggregateFunction::new(
        Signature::new(
            &["longest_run"],
            "(condition ORDER BY dimension)",
            "the length of its longest run",
            "longest_run(tasmax > 300 ORDER BY time)",
        ),
        Kernel::Spell(Spell::Longest),
    )
};

pub(super) static COUNT_RUNS: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["count_runs"],
        USAGE,
        "the number of runs of at least `n`",
        "count_runs(tasmax > 300, 3 ORDER BY time)",
    ),
    parameters: &[Parameter::Condition, Parameter::Length, Parameter::Order],
    kernel: Kernel::Spell(Spell::Count),
    ..LONGEST_RUN
};

pub(super) static COUNT_IN_RUNS: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["count_in_runs"],
        USAGE,
        "the number of cells in those",
        "count_in_runs(tasmax > 300, 3 ORDER BY time)",
    ),
    kernel: Kernel::Spell(Spell::Cells),
    ..COUNT_RUNS
};

pub(super) static FIRST_RUN: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["first_run"],
        USAGE,
        "the coordinate at which the first of them starts",
        "first_run(tasmax > 200, 3 ORDER BY time)",
    ),
    returns: Returns::Coordinate,
    kernel: Kernel::Spell(Spell::First),
    ..COUNT_RUNS
};

pub(super) static RUN_SO_FAR: AggregateFunction = AggregateFunction {
    signature: Signature::internal(&["(run so far)"]),
    kernel: Kernel::Spell(Spell::SoFar),
    ..LONGEST_RUN
};

/// What is noted of the runs. Each series has two numbers of 32 bits: the length of its current run, and the note.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Spell {
    Longest,
    Count,
    Cells,
    /// The position at which the first starts.
    First,
    SoFar,
}

/// The note of a series that has had no value.
const NONE: i32 = -1;

impl Spell {
    pub(crate) fn start(state: &mut [u64]) {
        let (lengths, notes) = halves(state);
        lengths.fill(0);
        notes.fill(NONE);
    }

    /// Takes the next cell of each series. A run that now has the `least` length began at `start`.
    pub(crate) fn step(self, state: &mut [u64], conditions: &[i64], continues: bool, least: i32, start: i32) {
        let (lengths, notes) = halves(state);
        if !continues {
            lengths.fill(0);
        }
        match self {
            Self::Longest => advance(lengths, notes, conditions, i32::max),
            Self::Count => {
                advance(lengths, notes, conditions, |count, length| count.max(0) + i32::from(length == least))
            }
            Self::Cells => advance(lengths, notes, conditions, |count, length| {
                count.max(0) + if length == least { least } else { i32::from(length > least) }
            }),
            Self::First => {
                advance(
                    lengths,
                    notes,
                    conditions,
                    |first, length| if (first == NONE) & (length == least) { start } else { first },
                )
            }
            Self::SoFar => advance(lengths, notes, conditions, |note, _| note),
        }
    }

    /// The result so far of each series. A position is given as its `coordinate`.
    pub(crate) fn results(self, state: &[u64], coordinate: Option<&Values>) -> Values {
        let (lengths, notes) = bytemuck::cast_slice::<u64, i32>(state).split_at(state.len());
        let numbers = if matches!(self, Self::SoFar) { lengths } else { notes }.iter();
        match coordinate {
            None => {
                Values::I64(numbers.map(|&number| if number == NONE { i64::NULL } else { number.into() }).collect())
            }
            Some(values) => with_values!(values, values => {
                Cell::wrap(numbers.map(|&at| if at == NONE { Cell::NULL } else { values[at as usize] }).collect())
            }),
        }
    }
}

fn halves(state: &mut [u64]) -> (&mut [i32], &mut [i32]) {
    let series = state.len();
    bytemuck::cast_slice_mut(state).split_at_mut(series)
}

fn advance(lengths: &mut [i32], notes: &mut [i32], conditions: &[i64], noted: impl Fn(i32, i32) -> i32) {
    // If the compiler sees that some notes stay as they are, it masks the stores, which AMD's cores do slowly.
    let nothing = std::hint::black_box(0);
    vectorized(
        #[inline(always)]
        || {
            for ((length, note), &condition) in lengths.iter_mut().zip(notes).zip(conditions) {
                // A condition is 0, 1 or the least integer, which its two halves tell apart in lanes of 32 bits.
                *length = (*length + 1) & (condition as i32).wrapping_neg();
                *note = if ((condition >> 32) as i32) < 0 { *note } else { noted(*note, *length) } ^ nothing;
            }
        },
    );
}
