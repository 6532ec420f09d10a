//! The columns of a read, by their positions along the windows' axis.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, Values, with_values};

/// The shape of a read. A *row* is its cells at one position, one for each series.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The read's first position along the axis, and how many it has.
    pub(super) first: usize,
    pub(super) len: usize,
    /// Its cells along the axes before that one, and along those after it.
    outer: usize,
    inner: usize,
}

impl Layout {
    pub(super) fn new(cells: &CellBox, axis: usize) -> Self {
        let (shape, first) = (cells.shape(), cells.0[axis].start);
        Self {
            first,
            len: shape[axis],
            outer: shape[..axis].iter().product(),
            inner: shape[axis + 1..].iter().product(),
        }
    }

    pub(super) const fn series(self) -> usize {
        self.outer * self.inner
    }

    pub(super) const fn positions(self) -> Range<usize> {
        self.first..self.first + self.len
    }

    /// Where the cells of some positions are, in a column that is [in rows](Self::in_rows).
    pub(super) const fn cells(self, positions: Range<usize>) -> Range<usize> {
        (positions.start - self.first) * self.series()..(positions.end - self.first) * self.series()
    }

    /// A column of the read with each row in one piece, unless it is so already.
    pub(super) fn in_rows(self, column: &Values) -> Option<Values> {
        (self.outer > 1).then(|| swapped(column, self.outer, self.inner))
    }

    /// Any number of rows, in the order of the read's axes.
    pub(super) fn in_place(self, rows: Values) -> Values {
        if self.outer > 1 { swapped(&rows, rows.len() / self.series(), self.inner) } else { rows }
    }
}

/// Swaps the first two of three axes, of which the `first` and the `last` have these lengths.
fn swapped(column: &Values, first: usize, last: usize) -> Values {
    let second = column.len() / (first * last).max(1);
    with_values!(column, cells => {
        let mut swapped = Vec::with_capacity(cells.len());
        for at in 0..second {
            match last {
                1 => swapped.extend(cells[at..].iter().step_by(second)),
                _ => cells[at * last..].chunks(second * last).for_each(|block| swapped.extend_from_slice(&block[..last])),
            }
        }
        Cell::wrap(swapped)
    })
}
