//! The loops that add cells to states, written once for every accumulator and lane.
//!
//! Nearly all cells go through [`add_rows`], a plain loop over slices that the compiler reliably vectorises.

use std::array::from_fn;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Values, with_values};

use super::Accumulator;
use super::planes::{Planes, load, part, planes, planes_mut, store};
use super::route::{Along, Route};

/// How many states share a long run of cells.
const WIDTH: usize = 64;
/// So many states stay in the first-level cache while rows are added to them.
const STRIP: usize = 512;

pub(super) fn fold<A: Accumulator<K>, const K: usize>(level: Level, words: &mut [u64], cells: &Values, route: &Route) {
    let planes = &mut planes_mut(words);
    with_values!(cells, cells => match &route.along {
        Along::Keep(_) => level.run(#[inline(always)] || keep::<A, _, K>(planes, cells, route)),
        Along::Reduce(runs) => level.run(#[inline(always)] || reduce::<A, _, K>(planes, cells, route, runs)),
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
fn keep<A: Accumulator<K>, T: Cell, const K: usize>(planes: &mut Planes<A::Word, K>, cells: &[T], route: &Route) {
    for (atom, starts) in route.bundles() {
        add_bundle::<A, T, K>(&mut part(planes, atom..atom + route.len), cells, starts);
    }
}

/// Adds each run of a row to one state.
#[inline(always)]
fn reduce<A: Accumulator<K>, T: Cell, const K: usize>(
    planes: &mut Planes<A::Word, K>,
    cells: &[T],
    route: &Route,
    runs: &[(usize, usize)],
) {
    let mut columns: [Vec<A::Word>; K] = from_fn(|_| Vec::new());
    for (atom, starts) in route.bundles() {
        // Short runs cannot fill a vector, so several rows are added down their columns first.
        if starts.len() > 1 && route.len >= 8 && route.len < runs.len() * starts.len() * WIDTH {
            for (column, word) in columns.iter_mut().zip(A::EMPTY) {
                column.clear();
                column.resize(route.len, word);
            }
            let columns = &mut columns.each_mut().map(|column| &mut column[..route.len]);
            add_bundle::<A, T, K>(columns, cells, starts);
            let mut end = 0;
            for &(offset, len) in runs {
                let mut state = load(planes, atom + offset);
                for column in end..end + len {
                    state = A::merge(state, load(columns, column));
                }
                store(planes, atom + offset, state);
                end += len;
            }
            continue;
        }
        for &start in starts {
            let mut end = start;
            for &(offset, len) in runs {
                let state = add_run::<A, T, K>(load(planes, atom + offset), &cells[end..end + len]);
                store(planes, atom + offset, state);
                end += len;
            }
        }
    }
}

#[inline(always)]
fn add_run<A: Accumulator<K>, T: Cell, const K: usize>(mut state: [A::Word; K], run: &[T]) -> [A::Word; K] {
    if run.len() < WIDTH {
        for &cell in run {
            state = A::add(state, cell);
        }
        return state;
    }
    let mut block = A::EMPTY.map(|word| [word; WIDTH]);
    let block = &mut block.each_mut().map(|words| &mut words[..]);
    let (pairs, rest) = run.as_chunks::<WIDTH>().0.as_chunks::<2>();
    for [first, second] in pairs {
        add_rows::<A, T, K, 2>(block, [first, second]);
    }
    for row in rest {
        add_rows::<A, T, K, 1>(block, [row]);
    }
    let last = &run[run.len() - run.len() % WIDTH..];
    add_rows::<A, T, K, 1>(&mut part(block, 0..last.len()), [last]);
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
fn add_bundle<A: Accumulator<K>, T: Cell, const K: usize>(
    planes: &mut Planes<A::Word, K>,
    cells: &[T],
    starts: &[usize],
) {
    let (len, (pairs, rest)) = (planes[0].len(), starts.as_chunks::<2>());
    for at in (0..len).step_by(STRIP) {
        let (strip, cells) = (&mut part(planes, at..len.min(at + STRIP)), &cells[at..]);
        for &[first, second] in pairs {
            add_rows::<A, T, K, 2>(strip, [&cells[first..], &cells[second..]]);
        }
        for &start in rest {
            add_rows::<A, T, K, 1>(strip, [&cells[start..]]);
        }
    }
}

#[inline(always)]
fn add_rows<A: Accumulator<K>, T: Cell, const K: usize, const R: usize>(
    planes: &mut Planes<A::Word, K>,
    mut rows: [&[T]; R],
) {
    // With every slice cut to one length, the loop has no bounds to check.
    let len = planes[0].len();
    let mut planes = part(planes, 0..len);
    for row in &mut rows {
        *row = &row[..len];
    }
    for at in 0..len {
        let mut state = load(&planes, at);
        for row in rows {
            state = A::add(state, row[at]);
        }
        store(&mut planes, at, state);
    }
}
