//! Functions that give each cell a value from its group, which value keys may divide further.

use std::ops::Range;

use arrayjob_array::{Cell, Values, with_values};

use super::{AggregateFunction, Kernel, Partition, Returns, Signature};
use crate::holistic::for_each_group;
use crate::word::{MISSING, word};

const USAGE: &str = "() OVER (PARTITION BY … ORDER BY x)";

/// A call's arguments are the value and then the keys. Its constant is 1 if the greatest value comes first.
pub(super) static RANK: AggregateFunction = AggregateFunction {
    returns: Returns::Integer,
    ..AggregateFunction::new(
        Signature::new(
            &["rank"],
            USAGE,
            "one more than the number of values before the cell's",
            "rank() OVER (PARTITION BY lat, lon ORDER BY tasmax DESC)",
        ),
        Kernel::Cellwise(|partition| Ok(ranked(partition, |ties, _| ties.start as i64 + 1))),
    )
};

pub(super) static PERCENT_RANK: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["percent_rank"],
        USAGE,
        "the rank, scaled to run from 0 to 1",
        "percent_rank() OVER (PARTITION BY lat, lon ORDER BY tasmax)",
    ),
    returns: Returns::Double,
    kernel: Kernel::Cellwise(|partition| {
        Ok(ranked(partition, |ties, count| ties.start as f64 / (count - 1).max(1) as f64))
    }),
    ..RANK
};

pub(super) static CUME_DIST: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["cume_dist"],
        USAGE,
        "the share of the values that are before the cell's, or equal to it",
        "cume_dist() OVER (PARTITION BY time ORDER BY tasmax)",
    ),
    kernel: Kernel::Cellwise(|partition| Ok(ranked(partition, |ties, count| ties.end as f64 / count as f64))),
    ..PERCENT_RANK
};

pub(super) static KEYED: AggregateFunction = AggregateFunction::new(Signature::internal(&["(keyed)"]), Kernel::Keyed);

/// Sets `entries` to those of some cells that have a value, each with its word.
fn words_of(values: &Values, cells: &[usize], entries: &mut Vec<(i64, usize)>) {
    entries.clear();
    with_values!(values, values => entries.extend(cells.iter().map(|&at| (word(values[at]), at))));
    entries.retain(|&(word, _)| word != MISSING);
}

/// Visits each set of the `cells` that agree in all keys. A cell that lacks a key is in none.
pub(crate) fn for_each_key(keys: &[&Values], cells: &[usize], visit: &mut dyn FnMut(&[usize])) {
    let Some((key, rest)) = keys.split_first() else { return visit(cells) };
    let mut entries = Vec::new();
    words_of(key, cells, &mut entries);
    entries.sort_by_key(|&(word, _)| word);
    for alike in entries.chunk_by(|a, b| a.0 == b.0) {
        for_each_key(rest, &Vec::from_iter(alike.iter().map(|&(_, at)| at)), visit);
    }
}

/// Gives each cell `result` of the places of those that equal it, from 0, and of the number of values in its group.
fn ranked<T: Cell>(partition: &Partition, result: impl Fn(Range<usize>, usize) -> T) -> Values {
    let (values, keys) = (partition.arguments[0], &partition.arguments[1..]);
    let (mut column, mut entries) = (vec![T::NULL; values.len()], Vec::new());
    let mut rank = |cells: &[usize]| {
        words_of(values, cells, &mut entries);
        entries.sort_unstable_by_key(|&(word, _)| word);
        if partition.constants[0] == 1.0 {
            entries.reverse();
        }
        let mut before = 0;
        for ties in entries.chunk_by(|a, b| a.0 == b.0) {
            let value = result(before..before + ties.len(), entries.len());
            ties.iter().for_each(|&(_, at)| column[at] = value);
            before += ties.len();
        }
    };
    for_each_group(partition.groupings, 1, |members| for_each_key(keys, members, &mut rank));
    T::wrap(column)
}
