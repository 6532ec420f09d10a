//! The loops that add cells to states, written once for every accumulator and lane.

use std::array::from_fn;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Values, with_values};
use bytemuck::Pod;

use super::Accumulator;
use super::route::{Along, Route};

/// States that are worked on side by side, in registers.
const WIDTH: usize = 16;
/// Rows that are added for one load and store of their states: no more streams than a prefetcher follows.
const DEPTH: usize = 8;

pub(super) fn fold<A: Accumulator<K>, const K: usize>(level: Level, words: &mut [u64], cells: &Values, route: &Route) {
    let planes = &mut planes_mut(words);
    with_values!(cells, cells => match &route.along {
        Along::Keep(len) => level.run(#[inline(always)] || keep::<A, _, K>(planes, cells, &route.rows, *len)),
        Along::Reduce(runs) => level.run(#[inline(always)] || reduce::<A, _, K>(planes, cells, &route.rows, runs)),
    });
}

pub(super) fn merge<A: Accumulator<K>, const K: usize>(level: Level, ours: &mut [u64], theirs: &[u64]) {
    level.run(
        #[inline(always)]
        || {
            let len = ours.len() / K;
            let (mut ours, theirs) = (planes_mut::<A::Word, K>(ours), planes::<A::Word, K>(theirs));
            for atom in 0..len {
                let merged = A::merge(load(&ours, atom), load(&theirs, atom));
                store(&mut ours, atom, merged);
            }
        },
    );
}

/// Adds each cell of a row to a state of its own.
#[inline(always)]
fn keep<A: Accumulator<K>, T: Cell, const K: usize>(
    planes: &mut [&mut [A::Word]; K],
    cells: &[T],
    rows: &[(usize, usize)],
    len: usize,
) {
    let whole = len - len % WIDTH;
    for rows in rows.chunk_by(|a, b| a.0 == b.0).flat_map(|rows| rows.chunks(DEPTH)) {
        let atom = rows[0].0;
        for at in (0..whole).step_by(WIDTH) {
            let mut block = [[A::EMPTY[0]; WIDTH]; K];
            for (words, plane) in block.iter_mut().zip(planes.iter()) {
                words.copy_from_slice(&plane[atom + at..][..WIDTH]);
            }
            for &(_, cell) in rows {
                add_block::<A, T, K>(&mut block, &cells[cell + at..][..WIDTH]);
            }
            for (words, plane) in block.iter().zip(planes.iter_mut()) {
                plane[atom + at..][..WIDTH].copy_from_slice(words);
            }
        }
        for at in whole..len {
            let state = rows.iter().fold(load(planes, atom + at), |state, row| A::add(state, cells[row.1 + at]));
            store(planes, atom + at, state);
        }
    }
}

/// Adds each run of a row to one state.
#[inline(always)]
fn reduce<A: Accumulator<K>, T: Cell, const K: usize>(
    planes: &mut [&mut [A::Word]; K],
    cells: &[T],
    rows: &[(usize, usize)],
    runs: &[(usize, usize)],
) {
    for &(first_atom, mut cell) in rows {
        for &(offset, len) in runs {
            let mut run = &cells[cell..cell + len];
            let mut state = load(planes, first_atom + offset);
            if len >= 2 * WIDTH {
                let (chunks, rest) = run.as_chunks::<WIDTH>();
                let mut block = A::EMPTY.map(|word| [word; WIDTH]);
                for chunk in chunks {
                    add_block::<A, T, K>(&mut block, chunk);
                }
                state = A::merge(state, merge_block::<A, K>(block));
                run = rest;
            }
            store(planes, first_atom + offset, run.iter().fold(state, |state, &cell| A::add(state, cell)));
            cell += len;
        }
    }
}

#[inline(always)]
fn add_block<A: Accumulator<K>, T: Cell, const K: usize>(block: &mut [[A::Word; WIDTH]; K], cells: &[T]) {
    for (lane, &cell) in cells[..WIDTH].iter().enumerate() {
        let state = A::add(load(block, lane), cell);
        store(block, lane, state);
    }
}

#[inline(always)]
fn merge_block<A: Accumulator<K>, const K: usize>(mut block: [[A::Word; WIDTH]; K]) -> [A::Word; K] {
    for half in [WIDTH / 2, WIDTH / 4, WIDTH / 8, WIDTH / 16] {
        for lane in 0..half {
            let state = A::merge(load(&block, lane), load(&block, lane + half));
            store(&mut block, lane, state);
        }
    }
    load(&block, 0)
}

#[inline(always)]
pub(super) fn load<W: Copy, const K: usize>(planes: &[impl AsRef<[W]>; K], at: usize) -> [W; K] {
    from_fn(|plane| planes[plane].as_ref()[at])
}

#[inline(always)]
fn store<W: Copy, const K: usize>(planes: &mut [impl AsMut<[W]>; K], at: usize, state: [W; K]) {
    for (plane, word) in planes.iter_mut().zip(state) {
        plane.as_mut()[at] = word;
    }
}

#[inline(always)]
pub(super) fn planes<W: Pod, const K: usize>(words: &[u64]) -> [&[W]; K] {
    let len = words.len() / K;
    from_fn(|plane| &bytemuck::cast_slice(words)[plane * len..][..len])
}

#[inline(always)]
fn planes_mut<W: Pod, const K: usize>(words: &mut [u64]) -> [&mut [W]; K] {
    let len = words.len() / K;
    let mut rest: &mut [W] = bytemuck::cast_slice_mut(words);
    from_fn(|_| rest.split_off_mut(..len).expect("there are K planes"))
}
