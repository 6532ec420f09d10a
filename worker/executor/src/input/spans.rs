//! Decides which gaps in a selection are read through.

use arrayjob_array::{Mosaic, Positions};

/// A gap in the selection of up to this many cells is read through, since that is cheaper than another read.
const SMALL_GAP_CELLS: usize = 8;

/// For each dimension, the ascending runs to read so as to get the `wanted` positions.
pub(crate) fn spans(mosaic: &Mosaic, wanted: &[Positions]) -> Vec<Positions> {
    wanted.iter().enumerate().map(|(dimension, wanted)| span(mosaic, dimension, wanted)).collect()
}

/// Gaps within an encoded chunk are read through, so that it is decoded once. The span of some positions lies within
/// that of any list that has them all.
pub(super) fn span(mosaic: &Mosaic, dimension: usize, wanted: &Positions) -> Positions {
    let chunk = mosaic.pieces.first().and_then(|piece| piece.layout.encoded_chunk());
    let inner = mosaic.edges[dimension + 1..].iter().map(|edges| edges.last().copied().unwrap_or(1).max(1));
    let most = (SMALL_GAP_CELLS / inner.product::<usize>()).max(chunk.map_or(0, |chunk| chunk[dimension] - 1));
    let mut span = Positions::default();
    for run in wanted.distinct().runs() {
        let end = span.len().checked_sub(1).map(|last| span.get(last) + 1).filter(|end| run.start - end <= most);
        span.push(end.unwrap_or(run.start)..run.end);
    }
    span
}
