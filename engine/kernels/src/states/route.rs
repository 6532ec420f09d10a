//! Works out which atoms the rows of a box go to, joining axes so that rows are as long as they can be.

use std::ops::Range;

use arrayjob_array::{Transfer, strides};

use super::{Atoms, States};

/// Where the cells of a box go.
#[derive(Debug)]
pub(crate) struct Route {
    /// The first cell of each row.
    starts: Vec<usize>,
    /// Rows that go to the same atoms: the first of those atoms, and the rows' place in `starts`.
    bundles: Vec<(usize, Range<usize>)>,
    /// Cells in a row.
    pub(crate) len: usize,
    pub(crate) along: Along,
}

/// What happens along a row, or along an axis.
#[derive(Debug)]
pub(crate) enum Along {
    /// This many cells go to an atom each.
    Keep(usize),
    /// Each run of cells goes to one atom: its offset, and the run's length.
    Reduce(Vec<(usize, usize)>),
}

struct Axis {
    along: Along,
    len: usize,
    cell_stride: usize,
    atom_stride: usize,
}

impl Route {
    /// The box must not be empty.
    pub(crate) fn new(states: &States, transfer: &Transfer) -> Self {
        let (cell_strides, atom_strides) = (strides(transfer.source_shape), strides(&states.shape()));
        let (mut first_atom, mut first_cell) = (0, 0);
        // Innermost first. The seed is one cell, which keeps the row contiguous on both sides.
        let mut axes = vec![Axis { along: Along::Keep(1), len: 1, cell_stride: 1, atom_stride: 1 }];
        for (index, atoms) in states.axes.iter().enumerate().rev() {
            let (start, len) = (transfer.target_corner[index], transfer.shape[index]);
            let (cell_stride, atom_stride) = (cell_strides[index], atom_strides[index]);
            first_cell += transfer.source_corner[index] * cell_stride;
            let along = if len == 1 || matches!(atoms, Atoms::Tiles { size: 1, .. }) {
                first_atom += atoms.run(start, start + 1).0 * atom_stride;
                Along::Keep(len)
            } else {
                Along::Reduce(runs(atoms, start, start + len, atom_stride))
            };
            let axis = Axis { along, len, cell_stride, atom_stride };
            if len > 1 && !axes.last_mut().is_some_and(|inner| inner.absorb(&axis)) {
                axes.push(axis);
            }
        }
        let row = axes.remove(0);
        let (mut starts, mut bundles) = (vec![first_cell], vec![(first_atom, 0..1)]);
        for axis in axes.iter().rev() {
            let runs = axis.runs();
            let outer_starts = std::mem::take(&mut starts);
            starts.reserve(outer_starts.len() * axis.len);
            for (atom, rows) in std::mem::take(&mut bundles) {
                let mut position = 0;
                for &(offset, len) in &runs {
                    let first = starts.len();
                    for start in &outer_starts[rows.clone()] {
                        starts.extend((position..position + len).map(|at| start + at * axis.cell_stride));
                    }
                    bundles.push((atom + offset, first..starts.len()));
                    position += len;
                }
            }
        }
        Self { starts, bundles, len: row.len, along: row.along }
    }

    /// One row of cells, each of which goes to a state of its own.
    pub(crate) fn of_row(len: usize) -> Self {
        Self { starts: vec![0], bundles: vec![(0, 0..1)], len, along: Along::Keep(len) }
    }

    /// Makes that row start at another cell.
    pub(crate) fn move_row(&mut self, start: usize) {
        self.starts[0] = start;
    }

    /// For each set of rows that go to the same atoms: the first of those atoms, and the rows' first cells.
    #[inline(always)]
    pub(crate) fn bundles(&self) -> impl Iterator<Item = (usize, &[usize])> {
        self.bundles.iter().map(|(atom, rows)| (*atom, &self.starts[rows.clone()]))
    }
}

impl Axis {
    /// Takes in the next axis out, if the two can be walked as one.
    fn absorb(&mut self, outer: &Self) -> bool {
        if outer.cell_stride != self.len * self.cell_stride {
            return false;
        }
        let around = |atom: usize| outer.runs().iter().map(|run| (run.0 + atom, run.1 * self.len)).collect();
        self.along = match (&self.along, &outer.along) {
            (Along::Keep(len), Along::Keep(times)) if outer.atom_stride == len * self.atom_stride => {
                Along::Keep(len * times)
            }
            (Along::Keep(1), _) => Along::Reduce(around(0)),
            (Along::Reduce(runs), _) if runs.len() == 1 => Along::Reduce(around(runs[0].0)),
            _ => return false,
        };
        self.len *= outer.len;
        true
    }

    fn runs(&self) -> Vec<(usize, usize)> {
        match &self.along {
            Along::Keep(len) => (0..*len).map(|position| (position * self.atom_stride, 1)).collect(),
            Along::Reduce(runs) => runs.clone(),
        }
    }
}

fn runs(atoms: &Atoms, mut position: usize, end: usize, stride: usize) -> Vec<(usize, usize)> {
    let mut runs = Vec::new();
    while position < end {
        let (atom, next) = atoms.run(position, end);
        runs.push((atom * stride, next - position));
        position = next;
    }
    runs
}
