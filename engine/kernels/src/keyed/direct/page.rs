//! The states of every code in the atoms of one box.

use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, Grouping, Values, with_values};

use crate::{KeyedReduction, States};

#[derive(Debug)]
pub(super) struct Page {
    /// A state for each of its atoms, code after code.
    pub(super) states: States,
    /// Those that have had a cell, unless they have counted it.
    seen: Vec<bool>,
}

impl Page {
    pub(super) fn new(reduction: &KeyedReduction) -> Self {
        Self { states: reduction.algebraic.states(&[Grouping::each(0)]), seen: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.seen.len()
    }

    pub(super) fn grow(&mut self, reduction: &KeyedReduction, len: usize) {
        let mut states = reduction.algebraic.states(&[Grouping::each(len)]);
        states.start_with(&self.states);
        self.states = states;
        self.seen.resize(len, false);
    }

    /// Adds the run of cells between each two `edges` to the state that `rows` picks for it, if there is such a state.
    pub(super) fn add(&mut self, reduction: &KeyedReduction, arguments: &[&Values], rows: &[u32], edges: &[usize]) {
        reduction.algebraic.scatter(&mut self.states, arguments, rows, edges);
        let cells = edges[0]..edges[edges.len() - 1];
        let len = cells.len();
        let is_whole =
            |argument: &Values| with_values!(argument, all => vectorized(#[inline(always)] || is_whole(&all[cells])));
        // To look at every cell costs more than to mark a few runs.
        let counter = reduction.algebraic.counter().filter(|_| 4 * rows.len() > len);
        if !counter.map(|(_, argument)| arguments[argument]).is_some_and(is_whole) {
            for &row in rows {
                if let Some(seen) = self.seen.get_mut(row as usize) {
                    *seen = true;
                }
            }
        }
    }

    /// Whether a state has had any cell, if only a missing one.
    pub(super) fn has_row(&self, reduction: &KeyedReduction) -> impl Fn(usize) -> bool + use<'_> {
        let counts = reduction.algebraic.counter().map(|(fold, _)| self.states.first_plane(fold));
        move |state| self.seen[state] || counts.is_some_and(|counts| counts[state] != 0)
    }
}

#[inline(always)]
fn is_whole<T: Cell>(cells: &[T]) -> bool {
    let mut has_missing = false;
    for cell in cells {
        has_missing |= cell.is_null();
    }
    !has_missing
}
