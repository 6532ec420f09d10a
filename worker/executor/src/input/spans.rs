//! Decides which gaps in a selection are read through.

use arrayjob_array::{Mosaic, Positions};

/// A gap of up to this many cells is always read through, since that is cheaper than another read.
const SMALL_GAP_CELLS: usize = 8;
/// Wider gaps are read through only if the read then has no more cells than this.
const MOST_CELLS: usize = 256 << 10;

/// For each dimension, the ascending runs that one read takes so as to get the `wanted` positions.
pub(crate) fn spans(mosaic: &Mosaic, wanted: &[Positions]) -> Vec<Positions> {
    let wide =
        Vec::from_iter(wanted.iter().enumerate().map(|(at, wanted)| mosaic.span(at, wanted, Mosaic::WIDE_GAP_CELLS)));
    if wide.iter().map(Positions::len).product::<usize>() <= MOST_CELLS { wide } else { tight_spans(mosaic, wanted) }
}

/// The same for cells that are to be cached. A part of them always lies within the spans of the whole.
pub(super) fn tight_spans(mosaic: &Mosaic, wanted: &[Positions]) -> Vec<Positions> {
    wanted.iter().enumerate().map(|(dimension, wanted)| tight_span(mosaic, dimension, wanted)).collect()
}

pub(super) fn tight_span(mosaic: &Mosaic, dimension: usize, wanted: &Positions) -> Positions {
    mosaic.span(dimension, wanted, SMALL_GAP_CELLS)
}
