//! Merges the states of neighbouring columns into those of their atoms.

use arrayjob_array::vector::Level;

use super::Accumulator;
use super::planes::{Planes, load, part, store};

/// Runs of one length that go to consecutive atoms.
pub(super) struct Tiles {
    /// The offset of the first atom.
    offset: usize,
    size: usize,
    count: usize,
}

impl Tiles {
    /// From each run's atom and length.
    pub(super) fn of(runs: &[(usize, usize)]) -> Vec<Self> {
        let alike = runs.chunk_by(|a, b| (a.0 + 1, a.1) == *b);
        alike.map(|runs| Self { offset: runs[0].0, size: runs[0].1, count: runs.len() }).collect()
    }
}

/// Out of line, since it is the same for every type.
#[inline(never)]
pub(super) fn merge_tiles<A: Accumulator<K>, const K: usize>(
    level: Level,
    planes: &mut Planes<A::Word, K>,
    atom: usize,
    columns: &mut Planes<A::Word, K>,
    tiles: &[Tiles],
) {
    level.run(
        #[inline(always)]
        || {
            let mut end = 0;
            for &Tiles { offset, size, count } in tiles {
                let states = &mut part(planes, atom + offset..atom + offset + count);
                let columns = &part(columns, end..end + size * count);
                // With a small size that it knows, the compiler merges a vector of tiles at once.
                match size {
                    2 => merge_small::<A, K, 2>(states, columns),
                    3 => merge_small::<A, K, 3>(states, columns),
                    4 => merge_small::<A, K, 4>(states, columns),
                    _ => merge_any::<A, K>(states, columns, size),
                }
                end += size * count;
            }
        },
    );
}

#[inline(always)]
fn merge_small<A: Accumulator<K>, const K: usize, const SIZE: usize>(
    states: &mut Planes<A::Word, K>,
    columns: &Planes<A::Word, K>,
) {
    let count = states[0].len();
    let mut tiles: [&[[A::Word; SIZE]]; K] = [&[]; K];
    for (tiles, columns) in tiles.iter_mut().zip(columns) {
        *tiles = &columns.as_chunks().0[..count];
    }
    for tile in 0..count {
        let (mut state, words) = (load(states, tile), load(&tiles, tile));
        for column in 0..SIZE {
            state = A::merge(state, load(&words, column));
        }
        store(states, tile, state);
    }
}

/// A column of every tile at a time, so that no merge waits for the one before it.
#[inline(always)]
fn merge_any<A: Accumulator<K>, const K: usize>(
    states: &mut Planes<A::Word, K>,
    columns: &Planes<A::Word, K>,
    size: usize,
) {
    for column in 0..size {
        for tile in 0..states[0].len() {
            let merged = A::merge(load(states, tile), load(columns, tile * size + column));
            store(states, tile, merged);
        }
    }
}
