//! Small copies of what tables have seen, from which to answer before all has been read.

use arrayjob_array::{CellBox, Values, with_values};

use super::{Batch, KeyTable, KeyedReduction};
use crate::word::word;

impl KeyTable {
    /// Adds the rows and states of `other`, but none of its held cells.
    pub fn absorb_states(&mut self, reduction: &KeyedReduction, other: &Self) {
        let mut rows = Vec::new();
        self.index.rows(other.index.names(), &mut rows);
        self.make_room(reduction);
        self.states.merge_at(&other.states, rows.iter().map(|&row| row as usize).zip(0..));
    }

    /// As [`fold`](Self::fold), but only holds the `picked` cells of the box, and adds nothing to the states.
    pub fn hold(&mut self, reduction: &KeyedReduction, cells: &CellBox, arguments: &[&Values], picked: &[usize]) {
        if picked.is_empty() || !reduction.holds_cells() {
            return;
        }
        let (keys, arguments) = arguments.split_at(reduction.keys);
        let (mut names, mut atoms, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        let shared = (reduction.width() > keys.len()).then(|| reduction.layout.locate(cells, &mut atoms));
        for &cell in picked {
            names.extend(keys.iter().map(|key| with_values!(key, cells => word(cells[cell]))));
            names.extend(shared.map(|shared| atoms[cell / shared]));
        }
        self.index.rows(&names, &mut rows);
        self.make_room(reduction);
        let arguments = &arguments[reduction.algebraic.arguments().len()..];
        let held = reduction.holistic.held().iter().map(|&(at, _)| arguments[at].take(picked.iter().copied()));
        self.held.add(&rows, &Vec::from_iter(0..=picked.len()), held.collect::<Vec<_>>().iter());
    }

    /// A copy of all the rows.
    pub fn to_batch(&self, reduction: &KeyedReduction) -> Batch {
        self.deal(reduction, &[(0..).take(self.rows()).collect()]).remove(0)
    }
}
