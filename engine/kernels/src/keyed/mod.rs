//! Aggregates for groups that the cells' own values name, which is the only use for hash tables.
//!
//! ```text
//! a box of cells ─ runs of equal keys ─ KeyTable ─ split by bucket ─ Batch ─ absorb ─ KeyTable ─ sort ─ finish ─ Rows
//!                                      (a thread's)                                  (a bucket's)
//! ```
//!
//! A *row* is what has been seen for one value of each key in one atom of the axes. Only rows that occur exist, and
//! they lie in flat columns, so none allocates. A *bucket* has all the rows of some groups, and is finished by itself.
//! While keys are few, a [`DirectTable`] takes the cells before the thread's table does. A [`KeyStore`] keeps the buckets within a budget.

mod batch;
mod direct;
mod finish;
mod flatten;
mod glimpse;
mod held;
mod index;
mod layout;
mod ragged;
mod runs;
mod store;
mod table;

use arrayjob_array::{DataType, Expr, Grouping};

pub use self::batch::Batch;
pub use self::direct::{DirectTable, WholeKeys, WholeRows};
pub use self::finish::Rows;
use self::layout::Layout;
pub use self::store::{KeyLimits, KeySpill, KeyStore, Technique};
pub use self::table::KeyTable;

use crate::{Aggregate, Reduction};

/// How to compute a list of aggregates for each value of some keys, within each group of the axes.
#[derive(Clone, Debug)]
pub struct KeyedReduction {
    keys: usize,
    arguments: Vec<Expr>,
    algebraic: Reduction,
    holistic: Reduction,
    /// For each aggregate, which of the two computes it.
    is_holistic: Vec<bool>,
    layout: Layout,
    /// Whether each row is a group. If not, a key's rows are finished together.
    is_flat: bool,
}

impl KeyedReduction {
    /// Plans `aggregates` over columns of these types. `groupings` are those of the whole grid.
    pub fn new(keys: &[Expr], aggregates: &[Aggregate], inputs: &[DataType], groupings: &[Grouping]) -> Self {
        let is_holistic = |aggregate: &Aggregate| !aggregate.is_algebraic();
        let (holistic, algebraic): (Vec<_>, Vec<_>) = aggregates.iter().cloned().partition(is_holistic);
        let (algebraic, holistic) = (Reduction::new(&algebraic, inputs), Reduction::new(&holistic, inputs));
        let layout = Layout::new(groupings);
        Self {
            keys: keys.len(),
            arguments: [keys, algebraic.arguments(), holistic.arguments()].concat(),
            is_holistic: aggregates.iter().map(is_holistic).collect(),
            is_flat: layout.atoms_are_groups(),
            layout,
            algebraic,
            holistic,
        }
    }

    /// The expressions to evaluate at each cell, the keys first.
    pub fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    /// How many of those are keys.
    pub fn keys(&self) -> usize {
        self.keys
    }

    /// The words that name a row: one for each key, and one for its atom if there is a choice.
    fn width(&self) -> usize {
        self.keys + usize::from(self.layout.atoms != 1)
    }

    /// The words of a name that a row shares with all those that it must be finished with.
    fn unit<'a>(&self, name: &'a [i64]) -> &'a [i64] {
        if self.is_flat { name } else { &name[..self.keys] }
    }

    /// For each of so many buckets, which of the rows that have these `names` go to it.
    fn orders(&self, names: &[i64], level: u64, buckets: usize) -> Vec<Vec<u32>> {
        let mut orders = vec![Vec::new(); buckets];
        for (name, row) in names.chunks_exact(self.width()).zip(0..) {
            orders[index::bucket(level, self.unit(name), buckets)].push(row);
        }
        orders
    }

    /// Whether any aggregate needs all the cells of a group.
    pub fn holds_cells(&self) -> bool {
        !self.holistic.held().is_empty()
    }

    /// A row's name and states.
    fn row_bytes(&self) -> usize {
        self.width() * size_of::<i64>() + self.algebraic.state_bytes()
    }

    /// The most memory that a table of so many rows and held cells takes until it has been finished. Its columns may be
    /// half empty, and are copied in order. A row also has slots, and a place in that order.
    pub fn cost(&self, rows: usize, cells: usize) -> usize {
        let cell_bytes: usize = self.holistic.held().iter().map(|(_, data_type)| data_type.size()).sum();
        rows.saturating_mul(3 * self.row_bytes() + 80).saturating_add(cells.saturating_mul(3 * cell_bytes))
    }

    /// What finishing takes besides if groups overlap: room for all the atoms and groups of one key.
    fn dense_cost(&self) -> usize {
        let each = 2 * self.row_bytes() + 16 * (self.is_holistic.len() + 2);
        if self.is_flat { 0 } else { self.layout.atoms.max(self.layout.groups).saturating_mul(each) }
    }
}
