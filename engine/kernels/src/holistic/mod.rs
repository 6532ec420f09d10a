//! Aggregates that need all of a group's cells at once.
//!
//! ```text
//! members ─ gather ─┬─ small groups, one in each vector lane ─ lanes ─ network or extremes ─┬─ rank, sorted
//!                   ├─ small groups that share rows ─ overlap ─ extremes ───────────────────┤
//!                   ├─ wide windows, a series in each lane ─ sliding ───────────────────────┤
//!                   ├─ groups that change by a few rows ─ updates ──────────────────────────┤
//!                   └─ large groups, one at a time ─ transpose ─ select ─ compress, few ────┘
//! ```

mod compress;
mod extremes;
mod few;
mod gather;
mod lanes;
mod members;
mod network;
mod overlap;
mod pairs;
mod rank;
mod select;
mod sliding;
mod sorted;
mod transpose;
mod updates;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType, Grouping, Values, with_values};

pub(crate) use compress::{Ordered, compress};
pub(crate) use extremes::End;
pub(crate) use members::for_each_group;
pub(crate) use network::{LANES, Networks, Row};
pub(crate) use pairs::of_pairs;
pub(crate) use rank::{Quantile, QuantileMethod, Rank};
pub(crate) use select::{Selector, sort_present};
use sorted::SortedColumn;
pub(crate) use sorted::{SortedAccumulator, SortedKernel};
pub(crate) use transpose::transpose;

/// The memory in which one thread finishes partitions.
#[derive(Debug, Default)]
pub struct Scratch {
    f32: gather::Buffers<f32>,
    f64: gather::Buffers<f64>,
    i64: gather::Buffers<i64>,
    networks: network::Networks,
}

/// What is asked of each group of one held argument.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wanted {
    pub(crate) quantiles: Vec<Quantile>,
    /// The aggregates that read the sorted cells, each with its constants.
    pub(crate) sorted: Vec<(SortedKernel, Vec<f64>)>,
}

impl Wanted {
    /// Whether every cell must be put in order. For quantiles alone it is enough to select a few.
    pub(crate) fn needs_sort(&self) -> bool {
        !self.sorted.is_empty()
    }
}

/// A column for each thing that was [`Wanted`].
pub(crate) struct Answers {
    pub(crate) quantiles: Vec<Vec<f64>>,
    pub(crate) sorted: Vec<Box<dyn SortedColumn>>,
}

impl Answers {
    /// Empty columns for an argument of that type, with room for so many groups.
    pub(crate) fn new(data_type: DataType, wanted: &Wanted, groups: usize) -> Self {
        Self {
            quantiles: wanted.quantiles.iter().map(|_| Vec::with_capacity(groups)).collect(),
            sorted: wanted.sorted.iter().map(|(kernel, constants)| kernel.column(data_type, constants)).collect(),
        }
    }

    /// Passes on the next cells of a group that has `count` in all.
    pub(crate) fn add_sorted<T: Cell>(&mut self, cells: &[T], count: usize) {
        self.sorted.iter_mut().for_each(|column| column.add_part(bytemuck::cast_slice(cells), count));
    }
}

pub(crate) fn answers(
    level: Level,
    groupings: &[Grouping],
    held: &Values,
    wanted: &Wanted,
    scratch: &mut Scratch,
) -> Answers {
    let groups = groupings.iter().map(Grouping::groups).product();
    let mut answers = Answers::new(held.data_type(), wanted, groups);
    if groups > 0 && (wanted.needs_sort() || !wanted.quantiles.is_empty()) {
        let Scratch { f32, f64, i64, networks } = scratch;
        match held {
            Values::F32(cells) => gather::answer(level, groupings, cells, wanted, f32, networks, &mut answers),
            Values::F64(cells) => gather::answer(level, groupings, cells, wanted, f64, networks, &mut answers),
            Values::I64(cells) => gather::answer(level, groupings, cells, wanted, i64, networks, &mut answers),
        }
    }
    answers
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
