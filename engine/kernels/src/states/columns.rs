//! The arguments of a fold, read together a cell at a time.

use std::ops::Range;

use arrayjob_array::Cell;

/// Columns of one length.
pub(crate) trait Columns: Copy {
    /// What they hold at one cell.
    type Item;
    fn get(self, at: usize) -> Self::Item;
    fn slice(self, cells: Range<usize>) -> Self;
}

impl<T: Cell> Columns for &[T] {
    type Item = T;

    #[inline(always)]
    fn get(self, at: usize) -> T {
        self[at]
    }

    #[inline(always)]
    fn slice(self, cells: Range<usize>) -> Self {
        &self[cells]
    }
}

/// Two numbers, of which neither counts unless both are there.
#[derive(Clone, Copy)]
pub(crate) struct Pair(pub(crate) f64, pub(crate) f64);

impl Pair {
    /// `value` if the pair counts.
    #[inline(always)]
    pub(crate) fn or_zero(self, value: f64) -> f64 {
        // One comparison tests both.
        if self.0.partial_cmp(&self.1).is_none() { 0.0 } else { value }
    }
}

impl<T: Cell, U: Cell> Columns for (&[T], &[U]) {
    type Item = Pair;

    #[inline(always)]
    fn get(self, at: usize) -> Pair {
        Pair(self.0[at].to_f64(), self.1[at].to_f64())
    }

    #[inline(always)]
    fn slice(self, cells: Range<usize>) -> Self {
        (&self.0[cells.clone()], &self.1[cells])
    }
}

/// A pair and its weight. The pair does not count without it.
impl Columns for [&[f64]; 3] {
    type Item = (Pair, f64);

    #[inline(always)]
    fn get(self, at: usize) -> (Pair, f64) {
        let weight = self[2][at];
        (Pair(if weight.is_nan() { weight } else { self[0][at] }, self[1][at]), weight)
    }

    #[inline(always)]
    fn slice(self, cells: Range<usize>) -> Self {
        [&self[0][cells.clone()], &self[1][cells.clone()], &self[2][cells]]
    }
}
