//! What a state must do: take a cell, and merge with another. Neither should branch, so that both vectorise.

use arrayjob_array::Cell;

/// A state of `K` words.
pub(crate) trait Accumulator<const K: usize> {
    /// A type of 64 bits.
    type Word: bytemuck::Pod;
    /// The state of no cells.
    const EMPTY: [Self::Word; K];
    fn merge(a: [Self::Word; K], b: [Self::Word; K]) -> [Self::Word; K];
}

/// A state that takes cells of type `C`, which may be missing.
pub(crate) trait Takes<C, const K: usize>: Accumulator<K> {
    fn add(state: [Self::Word; K], cell: C) -> [Self::Word; K];
}

/// `value`, or 0 if the cell is missing.
#[inline(always)]
pub(crate) fn or_zero<T: Cell>(cell: T, value: f64) -> f64 {
    if cell.is_null() { 0.0 } else { value }
}
