//! Numbers the atoms of a box from 0, so that boxes of one shape find their states alike.

use std::collections::HashMap;
use std::ops::Range;

use arrayjob_array::vector::vectorized;
use arrayjob_array::{CellBox, Values};

use crate::keyed::index::NO_ROW;
use crate::keyed::layout::{Layout, spread};
use crate::keyed::runs::Runs;

/// The atoms of the latest box. A cell's *place* is the row-major number of its atom among them.
#[derive(Debug, Default)]
pub(super) struct Places {
    cells: CellBox,
    /// For each axis, the box's atoms, and which of those each position has.
    atoms: Vec<Vec<usize>>,
    of_positions: Vec<Vec<usize>>,
    /// A place for each `shared` cells in a row. None until there has been a box.
    places: Vec<i64>,
    shared: usize,
}

impl Places {
    /// Turns to another box. Returns whether its cells have the same places as those of the last.
    pub(super) fn locate(&mut self, layout: &Layout, cells: &CellBox) -> bool {
        let mut is_same = !self.places.is_empty();
        self.atoms.resize(cells.0.len(), Vec::new());
        self.of_positions.resize(cells.0.len(), Vec::new());
        for (axis, range) in cells.0.iter().enumerate().filter(|&(axis, range)| self.cells.0.get(axis) != Some(range)) {
            let (atoms, mut known) = (&mut self.atoms[axis], HashMap::new());
            atoms.clear();
            let number = |atom: usize| {
                // Atoms ascend unless they are listed, and so need no table.
                let next = if atoms.last() == Some(&atom) { atoms.len() - 1 } else { atoms.len() };
                let at = if layout.is_listed(axis) { *known.entry(atom).or_insert(atoms.len()) } else { next };
                atoms.extend((at == atoms.len()).then_some(atom));
                at
            };
            let of_positions: Vec<usize> = layout.atoms_along(axis, range.clone()).map(number).collect();
            is_same &= of_positions == self.of_positions[axis];
            self.of_positions[axis] = of_positions;
        }
        self.cells.clone_from(cells);
        if !is_same {
            let axes = self
                .of_positions
                .iter()
                .zip(&self.atoms)
                .map(|(numbers, atoms)| (numbers.iter().copied(), atoms.len()));
            self.shared = spread(axes, &mut self.places);
        }
        is_same
    }

    pub(super) fn atoms(&self) -> &[Vec<usize>] {
        &self.atoms
    }

    /// How many places there are.
    pub(super) fn count(&self) -> usize {
        self.atoms.iter().map(Vec::len).product()
    }

    /// Cuts a strip of the box into runs of one key and one place. Returns whether each cell has a place of its own, in
    /// which case only the strip's ends are listed.
    pub(super) fn cut(&self, runs: &mut Runs, keys: &[&Values], strip: Range<usize>) -> bool {
        let is_apart = self.count() == self.places.len() * self.shared;
        if is_apart {
            runs.edges = vec![strip.start, strip.end];
        } else {
            runs.cut(keys, Some((&self.places, self.shared)), strip);
        }
        is_apart
    }

    /// Turns the code of the run between each two `edges` into the number of its state.
    pub(super) fn add(&self, edges: &[usize], codes: &mut [u32]) {
        let (count, cells) = (self.count() as u32, edges[0]..edges[edges.len() - 1]);
        if self.shared == 1 && cells.len() == codes.len() {
            vectorized(
                #[inline(always)]
                || add_each(codes, &self.places[cells], count),
            );
        } else if count > 1 {
            for (code, start) in codes.iter_mut().zip(edges) {
                *code = state(*code, self.places[start / self.shared], count);
            }
        }
    }
}

#[inline(always)]
fn add_each(codes: &mut [u32], places: &[i64], count: u32) {
    for (code, &place) in codes.iter_mut().zip(places) {
        *code = state(*code, place, count);
    }
}

#[inline(always)]
fn state(code: u32, place: i64, count: u32) -> u32 {
    code.wrapping_mul(count).wrapping_add(place as u32) | if code == NO_ROW { NO_ROW } else { 0 }
}
