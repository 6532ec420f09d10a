//! Adds cells, and other states, to states that are picked one by one, as value keys pick them.

use arrayjob_array::vector::{Level, prefetch};

use super::fold::add_run;
use super::planes::{Planes, load, part, planes, planes_mut, store};
use super::{Accumulator, Columns, Takes};

/// A state is asked for so many cells before it is needed.
const AHEAD: usize = 48;
/// So many bytes of states stay in a core's cache, and need not be asked for.
const NEAR_BYTES: usize = 256 << 10;

pub(super) fn scatter<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    level: Level,
    planes: &mut Planes<A::Word, K>,
    cells: C,
    rows: &[u32],
    edges: &[usize],
) {
    let (states, strip) = (planes[0].len(), edges[0]..edges[edges.len() - 1]);
    if strip.len() == rows.len() {
        // With every slice cut to one length, the loop has few bounds to check.
        let (mut planes, cells) = (part(planes, 0..states), cells.slice(strip.start..strip.start + rows.len()));
        let is_far = states * size_of::<[A::Word; K]>() > NEAR_BYTES;
        let ahead = rows.get(AHEAD..).filter(|_| is_far).unwrap_or_default();
        for (at, &row) in rows.iter().enumerate() {
            if let Some(&ahead) = ahead.get(at) {
                planes.iter().for_each(|plane| prefetch(plane, ahead as usize));
            }
            if (row as usize) < states {
                let state = A::add(load(&planes, row as usize), cells.get(at));
                store(&mut planes, row as usize, state);
            }
        }
        return;
    }
    let runs = rows.iter().map(|&row| row as usize).enumerate().filter(|&(_, row)| row < states);
    level.run(
        #[inline(always)]
        || {
            let mut block = Vec::new();
            for (at, row) in runs {
                let (start, end) = (edges[at], edges[at + 1]);
                let state = add_run::<A, C, K>(load(planes, row), cells.slice(start..end), end - start, &mut block);
                store(planes, row, state);
            }
        },
    );
}

pub(super) fn merge_at<A: Accumulator<K>, const K: usize>(ours: &mut [u64], theirs: &[u64], pairs: &[(usize, usize)]) {
    let (mut ours, theirs) = (planes_mut::<A::Word, K>(ours), planes::<A::Word, K>(theirs));
    for &(to, from) in pairs {
        let merged = A::merge(load(&ours, to), load(&theirs, from));
        store(&mut ours, to, merged);
    }
}
