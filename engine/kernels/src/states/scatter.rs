//! Adds cells, and other states, to states that are picked one by one, as value keys pick them.

use arrayjob_array::vector::Level;

use super::fold::add_run;
use super::planes::{Planes, load, planes, planes_mut, store};
use super::{Accumulator, Columns, Takes};

pub(super) fn scatter<A: Takes<C::Item, K>, C: Columns, const K: usize>(
    level: Level,
    planes: &mut Planes<A::Word, K>,
    cells: C,
    rows: &[u32],
    edges: &[usize],
) {
    let (states, strip) = (planes[0].len(), edges[0]..edges[rows.len()]);
    let runs = rows.iter().map(|&row| row as usize).enumerate().filter(|&(_, row)| row < states);
    if strip.len() == rows.len() {
        let cells = cells.slice(strip);
        for (at, row) in runs {
            let state = A::add(load(planes, row), cells.get(at));
            store(planes, row, state);
        }
        return;
    }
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
