//! Cuts a strip of cells into runs that go to one row, so that each run costs one look-up.

use std::ops::Range;

use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, Values, with_values};

use crate::word::word;

/// Cells in a strip: its names and rows stay in cache.
pub(super) const STRIP: usize = 4096;
/// Runs that are on average shorter than this cost more to tell apart than their cells do to look up.
const SHORT: usize = 6;

/// The runs of one strip.
#[derive(Debug, Default)]
pub(super) struct Runs {
    /// Where each run starts, and where the last ends.
    pub(super) edges: Vec<usize>,
    /// Each run's words.
    pub(super) names: Vec<i64>,
}

impl Runs {
    /// `atoms`, if they are part of a name, come as [`locate`](super::Layout::locate) gives them.
    pub(super) fn find(&mut self, keys: &[&Values], atoms: Option<(&[i64], usize)>, strip: Range<usize>) {
        self.cut(keys, atoms, strip);
        let (starts, width) = (&self.edges[..self.edges.len() - 1], keys.len() + usize::from(atoms.is_some()));
        self.names.resize(starts.len() * width, 0);
        write_words(keys, starts, width, &mut self.names);
        if let Some((atoms, shared)) = atoms {
            let mut at = starts[0] / shared;
            for (name, &start) in self.names.chunks_exact_mut(width).zip(starts) {
                // Atoms that cells share each start a run, so none is passed over.
                at = if shared == 1 { start } else { at + usize::from(start >= (at + 1) * shared) };
                name[keys.len()] = atoms[at];
            }
        }
    }

    /// Finds only the edges.
    pub(super) fn cut(&mut self, keys: &[&Values], atoms: Option<(&[i64], usize)>, strip: Range<usize>) {
        // A bit for each cell but the last: whether the next one starts a run.
        let mut breaks = [0; STRIP / 64];
        for key in keys {
            with_values!(key, cells => vectorized(#[inline(always)] || mark(&cells[strip.clone()], &mut breaks)));
        }
        if let Some((atoms, 1)) = atoms {
            vectorized(
                #[inline(always)]
                || mark(&atoms[strip.clone()], &mut breaks),
            );
        } else if let Some((_, shared)) = atoms {
            for last in ((strip.start + 1).next_multiple_of(shared)..strip.end).step_by(shared) {
                let bit = last - strip.start - 1;
                breaks[bit / 64] |= 1 << (bit % 64);
            }
        }
        self.edges.clear();
        if breaks.iter().map(|bits| bits.count_ones() as usize).sum::<usize>() * SHORT > strip.len() {
            return self.edges.extend(strip.start..strip.end + 1);
        }
        self.edges.push(strip.start);
        for (first, mut bits) in (strip.start + 1..).step_by(64).zip(breaks) {
            while bits != 0 {
                self.edges.push(first + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
        self.edges.push(strip.end);
    }
}

/// Begins a name of `width` words with the keys at each of `starts`.
pub(super) fn write_words(keys: &[&Values], starts: &[usize], width: usize, names: &mut [i64]) {
    for (at, key) in keys.iter().enumerate() {
        let names = names.chunks_exact_mut(width).zip(starts);
        with_values!(key, cells => names.for_each(|(name, &start)| name[at] = word(cells[start])));
    }
}

#[inline(always)]
fn mark<T: Cell>(cells: &[T], breaks: &mut [u64]) {
    let ((these, last_these), (next, last_next)) =
        (cells[..cells.len() - 1].as_chunks::<64>(), cells[1..].as_chunks::<64>());
    for ((these, next), bits) in these.iter().zip(next).zip(breaks.iter_mut()) {
        *bits |= differences(these, next);
    }
    breaks[these.len()] |= differences(last_these, last_next);
}

#[inline(always)]
fn differences<T: Cell>(these: &[T], next: &[T]) -> u64 {
    let mut bits = 0;
    for (bit, (&a, &b)) in these.iter().zip(next).enumerate() {
        bits |= u64::from((a != b) & !(a.is_null() & b.is_null())) << bit;
    }
    bits
}
