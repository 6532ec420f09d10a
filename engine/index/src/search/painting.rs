//! Fills a variable's column from its index, in place of its file.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, Values, with_values};

use super::stand_ins::StandIns;

/// How to fill one operand's column for a box, without reading all of it.
pub struct Painting {
    /// The operand.
    pub operand: usize,
    /// The boxes that must then be read into it.
    pub edges: Vec<CellBox>,
    pub(super) paint: Paint,
}

pub(super) enum Paint {
    StandIns(StandIns),
    /// Runs of the box, and their values one after the other. The other cells are made missing.
    Copies(Vec<Range<usize>>, Values),
}

impl Painting {
    /// Fills the column, but for the edges.
    pub fn paint(&self, column: &mut Values) {
        match &self.paint {
            Paint::StandIns(stand_ins) => stand_ins.paint(column),
            Paint::Copies(runs, values) => {
                with_values!(&mut *column, cells => cells.fill(Cell::NULL));
                column.put_runs(runs, values);
            }
        }
    }

    /// The memory that its copies of cells take.
    pub fn copied_bytes(&self) -> usize {
        if let Paint::Copies(runs, values) = &self.paint { size_of_val(&runs[..]) + values.bytes().len() } else { 0 }
    }
}
