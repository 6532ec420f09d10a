//! Rows that wait until each atom has enough cells to fill vectors.
//!
//! A row has one cell for each of many atoms, whose buffers lie far apart. Taken as they come, nearly every cell that
//! is kept would wait for memory. Neighbouring atoms form a *bank*, whose rows are handed on [`DEPTH`] at a time.

use arrayjob_array::{Cell, DataType, Values};

use crate::holistic::LANES;

/// The rows of a full bank.
pub(super) const DEPTH: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Backlog {
    /// [`DEPTH`] rows for each bank, if any cell has come.
    cells: Values,
    pub(super) banks: Vec<Bank>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bank {
    /// How many of its rows wait.
    pub(super) depth: usize,
    /// How many rows it has seen with no cell missing. They are not counted for each atom.
    pub(super) whole_rows: u64,
}

/// The place of one bank's rows.
pub(super) type Rows<T> = [[T; LANES]; DEPTH];

impl Backlog {
    pub(super) fn new(data_type: DataType, atoms: usize) -> Self {
        Self { cells: Values::empty(data_type), banks: vec![Bank::default(); atoms.div_ceil(LANES)] }
    }

    #[inline(always)]
    pub(super) fn open<T: Cell>(&mut self) -> (&mut [Bank], &mut [Rows<T>]) {
        if self.cells.is_empty() {
            self.cells = Values::zeros(T::DATA_TYPE, self.banks.len() * DEPTH * LANES);
        }
        (&mut self.banks, T::of_mut(&mut self.cells).as_chunks_mut().0.as_chunks_mut().0)
    }

    /// The cells that wait for an atom, and are not missing.
    pub(super) fn cells<T: Cell>(&self, atom: usize) -> impl Iterator<Item = T> {
        let (cells, first) = (T::of(&self.cells), atom / LANES * DEPTH);
        let rows = first..first + self.banks[atom / LANES].depth;
        rows.map(move |row| cells[row * LANES + atom % LANES]).filter(|cell| !cell.is_null())
    }

    /// How many of an atom's cells were counted here.
    pub(super) fn count(&self, atom: usize) -> u64 {
        self.banks[atom / LANES].whole_rows
    }
}
