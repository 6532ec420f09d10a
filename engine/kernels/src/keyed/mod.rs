//! Aggregates for groups that the cells' own values name, which is the only use for hash tables.
//!
//! ```text
//! a box of cells ─ runs of equal keys ─ KeyTable ─ split by bucket ─ Batch ─ absorb ─ KeyTable ─ sort ─ finish ─ Rows
//!                                      (a thread's)                                  (a bucket's)
//! ```
//!
//! A *row* is what has been seen for one value of each key in one atom of the axes. Only rows that occur exist, and
//! they lie in flat columns, so none allocates. A *bucket* has all the rows of some keys, and is finished by itself.

mod batch;
mod finish;
mod held;
mod index;
mod layout;
mod ragged;
mod runs;
mod table;
mod word;

use arrayjob_array::{Aggregate, Expr, Grouping, Lane};

pub use self::batch::Batch;
pub use self::finish::Rows;
use self::layout::Layout;
pub use self::table::KeyTable;
pub use self::word::key_values;
use crate::Reduction;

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
}

impl KeyedReduction {
    /// Plans `aggregates` over columns of these lanes. `groupings` are those of the whole grid.
    pub fn new(keys: &[Expr], aggregates: &[Aggregate], inputs: &[Lane], groupings: &[Grouping]) -> Self {
        let is_holistic = |aggregate: &Aggregate| !Reduction::new(std::slice::from_ref(aggregate), inputs).has_states();
        let (holistic, algebraic): (Vec<_>, Vec<_>) = aggregates.iter().cloned().partition(is_holistic);
        let (algebraic, holistic) = (Reduction::new(&algebraic, inputs), Reduction::new(&holistic, inputs));
        Self {
            keys: keys.len(),
            arguments: [keys, algebraic.arguments(), holistic.arguments()].concat(),
            is_holistic: aggregates.iter().map(is_holistic).collect(),
            layout: Layout::new(groupings),
            algebraic,
            holistic,
        }
    }

    /// The expressions to evaluate at each cell, the keys first.
    pub fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    /// The words that name a row: one for each key, and one for its atom if there is a choice.
    fn width(&self) -> usize {
        self.keys + usize::from(self.layout.atoms != 1)
    }
}
