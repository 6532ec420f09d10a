//! Aggregates that need all of a group's cells at once.
//!
//! ```text
//! members ─ gather ─┬─ small groups, one in each vector lane ─ lanes ─ network or extremes ─┬─ rank
//!                   └─ large groups, one at a time ─ transpose ─ select ─ compress, few ────┘
//! ```

mod compress;
mod extremes;
mod few;
mod gather;
mod lanes;
mod members;
mod network;
mod rank;
mod select;
mod transpose;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Grouping, Values, with_values};

pub(crate) use members::span;
pub(crate) use rank::Quantile;

/// The memory in which one thread finishes partitions.
#[derive(Debug, Default)]
pub struct Scratch {
    f32: gather::Buffers<f32>,
    f64: gather::Buffers<f64>,
    i64: gather::Buffers<i64>,
    networks: network::Networks,
}

/// A column for each of `wanted`.
pub(crate) fn quantiles(
    level: Level,
    groupings: &[Grouping],
    held: &Values,
    wanted: &[Quantile],
    scratch: &mut Scratch,
) -> Vec<Vec<f64>> {
    if wanted.is_empty() {
        return Vec::new();
    }
    let Scratch { f32, f64, i64, networks } = scratch;
    match held {
        Values::F32(cells) => gather::quantiles(level, groupings, cells, wanted, f32, networks),
        Values::F64(cells) => gather::quantiles(level, groupings, cells, wanted, f64, networks),
        Values::I64(cells) => gather::quantiles(level, groupings, cells, wanted, i64, networks),
    }
}

/// The one cell of each group, or a missing value if it has none.
pub(crate) fn cells(groupings: &[Grouping], held: &Values) -> Values {
    let (outer, row) = members::split(groupings, |_, size| size == 1);
    with_values!(held, cells => {
        let mut column = Vec::with_capacity(groupings.iter().map(Grouping::groups).product());
        members::for_each_group(outer, row, |rows| match rows.first() {
            Some(&start) => column.extend_from_slice(&cells[start..start + row]),
            None => column.resize(column.len() + row, Cell::NULL),
        });
        Cell::wrap(column)
    })
}
