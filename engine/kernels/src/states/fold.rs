//! The loops that add cells to states, written once for every accumulator and type.
//!
//! Nearly all cells go through [`add_rows`], a plain loop over slices that the compiler reliably vectorises.

use arrayjob_array::vector::Level;

use super::planes::{Planes, emptied, load, merge_rows, part, planes, planes_mut, store};
use super::route::{Along, Route};
use super::tiles::{Tiles, merge_tiles};
use super::{Accumulator, Columns, Takes};

/// How many states share a long run of cells.
const WIDTH: usize = 64;
/// So many states stay in the first-level cache while rows are added to them.
const STRIP: usize = 512;

pub(super) fn fold<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    level: Level,
    words: &mut [u64],
    cells: C,
    route: &Route,
) {
    let planes = &mut planes_mut(words);
    match &route.along {
        Along::Keep(_) => level.run(
            #[inline(always)]
            || keep::<A, C, K>(planes, cells, route),
        ),
        Along::Reduce(runs) => level.run(
            #[inline(always)]
            || reduce::<A, C, K>(level, planes, cells, route, runs),
        ),
    }
}

pub(super) fn clear<A: Accumulator<K>, const K: usize>(level: Level, words: &mut [u64]) {
    level.run(
        #[inline(always)]
        || emptied::<A, K>(words),
    );
}

pub(super) fn merge<A: Accumulator<K>, const K: usize>(level: Level, ours: &mut [u64], theirs: &[u64]) {
    level.run(
        #[inline(always)]
        || merge_rows::<A, K>(&mut planes_mut(ours), planes(theirs)),
    );
}

/// Adds each cell of a row to a state of its own.
#[inline(always)]
fn keep<A: Takes<C::Item, K>, C: Columns, const K: usize>(planes: &mut Planes<A::Word, K>, cells: C, route: &Route) {
    for (atom, starts) in route.bundles() {
        add_bundle::<A, C, K>(&mut part(planes, atom..atom + route.len), cells, starts);
    }
}

/// Adds each run of a row to one state.
#[inline(always)]
fn reduce<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    level: Level,
    planes: &mut Planes<A::Word, K>,
    cells: C,
    route: &Route,
    runs: &[(usize, usize)],
) {
    let tiles = Tiles::of(runs);
    let (mut block, mut columns) = (Vec::new(), Vec::new());
    for (atom, starts) in route.bundles() {
        // Short runs cannot fill a vector, so the rows are added down their columns first.
        if route.len >= 8 && route.len < runs.len() * starts.len() * WIDTH {
            let columns = &mut blank::<A, K>(&mut columns, route.len);
            add_bundle::<A, C, K>(columns, cells, starts);
            merge_tiles::<A, K>(level, planes, atom, columns, &tiles);
            continue;
        }
        for &start in starts {
            let mut end = start;
            for &(offset, len) in runs {
                let state =
                    add_run::<A, C, K>(load(planes, atom + offset), cells.slice(end..end + len), len, &mut block);
                store(planes, atom + offset, state);
                end += len;
            }
        }
    }
}

/// `len` states of no cells, in `memory`.
#[inline(always)]
fn blank<A: Accumulator<K>, const K: usize>(memory: &mut Vec<u64>, len: usize) -> Planes<'_, A::Word, K> {
    memory.resize(len * K, 0);
    emptied::<A, K>(memory)
}

#[inline(always)]
pub(super) fn add_run<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    mut state: [A::Word; K],
    run: C,
    len: usize,
    memory: &mut Vec<u64>,
) -> [A::Word; K] {
    if len < WIDTH {
        for at in 0..len {
            state = A::add(state, run.get(at));
        }
        return state;
    }
    let block = &mut blank::<A, K>(memory, WIDTH);
    let (paired, whole) = (len - len % (2 * WIDTH), len - len % WIDTH);
    for at in (0..paired).step_by(2 * WIDTH) {
        add_rows::<A, C, K, 2>(block, [run.slice(at..at + WIDTH), run.slice(at + WIDTH..at + 2 * WIDTH)]);
    }
    if paired < whole {
        add_rows::<A, C, K, 1>(block, [run.slice(paired..whole)]);
    }
    add_rows::<A, C, K, 1>(&mut part(block, 0..len - whole), [run.slice(whole..len)]);
    for half in [WIDTH / 2, WIDTH / 4, WIDTH / 8] {
        for lane in 0..half {
            let merged = A::merge(load(block, lane), load(block, lane + half));
            store(block, lane, merged);
        }
    }
    for lane in 0..WIDTH / 8 {
        state = A::merge(state, load(block, lane));
    }
    state
}

/// Adds the rows at `starts`, which are as long as the planes, two for each load and store of a state.
#[inline(always)]
fn add_bundle<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    planes: &mut Planes<A::Word, K>,
    cells: C,
    starts: &[usize],
) {
    let (len, (pairs, rest)) = (planes[0].len(), starts.as_chunks::<2>());
    for at in (0..len).step_by(STRIP) {
        let end = len.min(at + STRIP);
        let strip = &mut part(planes, at..end);
        for &[first, second] in pairs {
            add_rows::<A, C, K, 2>(
                strip,
                [cells.slice(first + at..first + end), cells.slice(second + at..second + end)],
            );
        }
        for &start in rest {
            add_rows::<A, C, K, 1>(strip, [cells.slice(start + at..start + end)]);
        }
    }
}

#[inline(always)]
fn add_rows<A: Takes<C::Item, K>, C: Columns, const K: usize, const R: usize>(
    planes: &mut Planes<A::Word, K>,
    mut rows: [C; R],
) {
    // With every slice cut to one length, the loop has no bounds to check.
    let len = planes[0].len();
    let mut planes = part(planes, 0..len);
    for row in &mut rows {
        *row = row.slice(0..len);
    }
    for at in 0..len {
        let mut state = load(&planes, at);
        for row in rows {
            state = A::add(state, row.get(at));
        }
        store(&mut planes, at, state);
    }
}
