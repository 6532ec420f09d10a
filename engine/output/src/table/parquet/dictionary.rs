//! Numbers the values that a coordinate has in one row group, by where they are in the grid.

use std::collections::HashSet;

use arrayjob_array::stretches;
use arrayjob_array::vector::vectorized;

use super::hybrid;
use super::kind::Kind;
use crate::table::Rows;
use crate::table::column::{Column, Stretch};

/// A longer coordinate is written plainly.
const MOST_CODES: usize = 1 << u16::BITS;

pub(super) struct Dictionary {
    /// For each of the coordinate's values: its code, whether it has one yet, and whether it is in the present page.
    codes: Vec<u16>,
    has_code: Vec<bool>,
    is_in_page: Vec<bool>,
    /// For each code, the position of its value.
    positions: Vec<usize>,
    page: Vec<u16>,
}

impl Dictionary {
    /// None unless the column is a coordinate that lacks no value. Arrow misreads a dictionary that has a text twice.
    pub(super) fn of(column: &Column, kind: Kind) -> Option<Self> {
        let len = column.grid_len().filter(|&len| len <= MOST_CODES)?;
        if matches!(kind, Kind::Text) {
            let all = column.rows_at((0..len).collect());
            (HashSet::<_>::from_iter((0..len).map(|row| column.text(&all, row))).len() == len).then_some(())?;
        }
        let is_whole = column.known_values().is_none_or(|values| (0..values.len()).all(|at| !values.get(at).is_nan()));
        let (codes, flags) = (vec![0; len], vec![false; len]);
        is_whole.then(|| Self {
            codes,
            has_code: flags.clone(),
            is_in_page: flags,
            positions: Vec::new(),
            page: Vec::new(),
        })
    }

    /// Appends a page's codes. Returns a row for each value among them.
    pub(super) fn encode(&mut self, column: &Column, rows: &Rows, out: &mut Vec<u8>) -> Rows {
        let (mut distinct, mut varies) = (Vec::new(), false);
        self.page.clear();
        vectorized(
            #[inline(always)]
            || {
                column.for_each_stretch(
                    &rows.cells,
                    #[inline(always)]
                    |cells, stretch| match stretch {
                        Stretch::At(position) => {
                            self.is_in_page[position] = true;
                            let code = self.code(position);
                            self.page.resize(self.page.len() + cells.len(), code);
                        }
                        Stretch::From(start) => {
                            varies = true;
                            self.page.extend(cells.iter().map(|cell| (cell - start) as u16));
                        }
                    },
                );
            },
        );
        // The page then has positions so far.
        if varies {
            let is_in_page = &mut self.is_in_page[..];
            self.page.iter().for_each(|&position| is_in_page[usize::from(position)] = true);
        }
        stretches(&self.is_in_page, std::convert::identity, |positions| distinct.extend(positions));
        for &position in &distinct {
            self.code(position);
            self.is_in_page[position] = false;
        }
        if varies {
            let codes = &self.codes[..];
            self.page.iter_mut().for_each(|position| *position = codes[usize::from(*position)]);
        }
        let width = (self.positions.len() - 1).max(1).ilog2() + 1;
        out.push(width as u8);
        hybrid::encode(&self.page, width as usize, out);
        column.rows_at(distinct)
    }

    /// A row for each code. It then starts afresh.
    pub(super) fn close(&mut self, column: &Column) -> Rows {
        self.has_code.fill(false);
        column.rows_at(std::mem::take(&mut self.positions))
    }

    fn code(&mut self, position: usize) -> u16 {
        if !std::mem::replace(&mut self.has_code[position], true) {
            self.codes[position] = self.positions.len() as u16;
            self.positions.push(position);
        }
        self.codes[position]
    }
}
