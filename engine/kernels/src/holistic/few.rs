//! Sorts a few cells by counting, for each, those below it. That is quadratic, but fills vectors and never branches.

use arrayjob_array::vector::Level;

use super::compress::Ordered;
use super::network::LANES;

/// The most cells that are sorted this way.
pub(super) const MOST: usize = 128;

/// The cells that are not missing, by rank.
pub(super) struct Few<T> {
    /// Equal cells fill only the first of their places, and leave the rest missing.
    places: [T; MOST],
    len: usize,
}

impl<T: Ordered> Few<T> {
    pub(super) fn sort(level: Level, cells: &[T]) -> Self {
        let mut few = Self { places: [T::NULL; MOST], len: 0 };
        level.run(
            #[inline(always)]
            || few.place(cells),
        );
        few
    }

    #[inline(always)]
    fn place(&mut self, cells: &[T]) {
        let (mut padded, mut len) = ([T::GREATEST; MOST], 0u32);
        for (to, &cell) in padded.iter_mut().zip(cells) {
            len += u32::from(!cell.is_null());
            *to = if cell.is_null() { T::GREATEST } else { cell };
        }
        self.len = len as usize;
        for block in padded.as_chunks::<{ 2 * LANES }>().0.iter().take(cells.len().div_ceil(2 * LANES)) {
            let mut below = [0u32; 2 * LANES];
            for other in &padded[..cells.len()] {
                for (below, cell) in below.iter_mut().zip(block) {
                    *below += u32::from(other < cell);
                }
            }
            for (&below, &cell) in below.iter().zip(block) {
                self.places[below as usize % MOST] = cell;
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The cell that has `rank` others before it.
    pub(super) fn get(&self, rank: usize) -> Option<T> {
        self.places[..self.len].get(..=rank)?.iter().copied().rfind(|cell| !cell.is_null())
    }
}
