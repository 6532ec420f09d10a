//! Contiguous cells as a grid of chunks, for those that need a codec before they are numbers.

use arrayjob_array::Chunk;

/// A strip has at most this many cells, so that it stays in a core's cache.
const STRIP_CELLS: usize = 1 << 16;

/// The shape of strips that each lie in one piece, and that tile a row-major array exactly. No length may be 0.
pub(super) fn shape(array: &[usize]) -> Vec<usize> {
    let (mut strip, mut room) = (array.to_vec(), STRIP_CELLS);
    for len in strip.iter_mut().rev() {
        let part = (1..=room.min(*len)).rfind(|&part| len.is_multiple_of(part)).unwrap_or(1);
        (room, *len) = (if part == *len { room / part } else { 1 }, part);
    }
    strip
}

/// `count` strips of `len` bytes each, from `offset` on.
pub(super) fn chunks(offset: u64, len: u64, count: u64) -> Vec<Chunk> {
    (0..count).map(|index| Chunk { index, offset: offset + index * len, len, skipped: 0 }).collect()
}
