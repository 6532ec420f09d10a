//! Numbers the values that a coordinate has in one row group, by where they are in the grid.

use super::hybrid;
use crate::output::table::Rows;
use crate::output::table::column::Column;

/// A longer coordinate is written plainly.
const MOST_CODES: usize = 1 << u16::BITS;

pub(super) struct Dictionary {
    /// For each of the coordinate's values: the latest page that had it, counted from 1, and its code.
    slots: Vec<(u32, u16)>,
    page: u32,
    /// For each code, a cell that has its value.
    cells: Vec<usize>,
    codes: Vec<u16>,
}

impl Dictionary {
    /// None unless the column is a coordinate that lacks no value.
    pub(super) fn of(column: &Column) -> Option<Self> {
        let len = column.grid_len().filter(|&len| len <= MOST_CODES)?;
        let is_whole = column.known_values().is_none_or(|values| (0..values.len()).all(|at| !values.get(at).is_nan()));
        is_whole.then(|| Self { slots: vec![(0, 0); len], page: 0, cells: Vec::new(), codes: Vec::new() })
    }

    /// Appends a page's codes. Returns a row for each value among them.
    pub(super) fn encode(&mut self, column: &Column, rows: &Rows, out: &mut Vec<u8>) -> Rows {
        let (slots, page, mut distinct) = (&mut self.slots[..], self.page + 1, Vec::new());
        self.codes.resize(rows.cells.len(), 0);
        column.map_positions(&rows.cells, &mut self.codes, |position, cell| {
            let (latest, code) = &mut slots[position];
            if *latest != page {
                if std::mem::replace(latest, page) == 0 {
                    *code = self.cells.len() as u16;
                    self.cells.push(cell);
                }
                distinct.push(cell);
            }
            *code
        });
        self.page = page;
        let width = (self.cells.len() - 1).max(1).ilog2() + 1;
        out.push(width as u8);
        hybrid::encode(&self.codes, width as usize, out);
        Rows { cells: distinct, values: Vec::new() }
    }

    /// A row for each code. It then starts afresh.
    pub(super) fn close(&mut self) -> Rows {
        self.slots.fill((0, 0));
        self.page = 0;
        Rows { cells: std::mem::take(&mut self.cells), values: Vec::new() }
    }
}
