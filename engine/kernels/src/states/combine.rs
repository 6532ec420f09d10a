//! Combines the states of atoms into those of overlapping groups, an axis at a time.
//!
//! No state is ever subtracted from another. So a window needs nothing of an aggregate but its merge, and a long series
//! does not drift.

use std::ops::Range;

use arrayjob_array::Grouping;
use arrayjob_array::vector::Level;

use super::planes::{Planes, clear, emptied, load, merge_rows, part, planes, planes_mut, store, view};
use super::{Accumulator, Atoms};

/// Rows of at least so many states fill vectors by themselves.
const WIDE: usize = 16;
/// Longer rows are combined in strips of so many states, which stay in cache.
const STRIP: usize = 512;

/// The memory in which states are combined. It only grows, so that it is not cleared for each use.
#[derive(Default)]
pub(crate) struct Spare {
    pub(super) latest: Vec<u64>,
    next: Vec<u64>,
    windows: Vec<u64>,
}

/// From planes over the atoms to planes over the groups, which differ along some axis.
pub(super) fn combine<'a, A: Accumulator<K>, const K: usize>(
    level: Level,
    words: &[u64],
    axes: &[Atoms],
    groupings: &[Grouping],
    Spare { latest, next, windows }: &'a mut Spare,
) -> &'a [u64] {
    let all = K * groupings.iter().map(Grouping::groups).product::<usize>();
    if words.is_empty() || all == 0 {
        emptied::<A, K>(at_least(latest, all));
        return &latest[..all];
    }
    let (mut combined, mut row) = (None, 1);
    for (atoms, grouping) in axes.iter().zip(groupings).rev() {
        if !atoms.are_groups(grouping) {
            let from = combined.map_or(words, |len| &latest[..len]);
            let len = *combined.insert(from.len() / atoms.count() * grouping.groups());
            level.run(
                #[inline(always)]
                || along::<A, K>(planes(from), &mut planes_mut(at_least(next, len)), row, atoms, grouping, windows),
            );
            std::mem::swap(latest, next);
        }
        row *= grouping.groups();
    }
    &latest[..all]
}

/// The first `len` words of some memory, as they were left.
fn at_least(memory: &mut Vec<u64>, len: usize) -> &mut [u64] {
    if memory.len() < len {
        *memory = vec![0; len];
    }
    &mut memory[..len]
}

/// Combines along one axis, each step of which is a `row` of states.
#[inline(always)]
fn along<A: Accumulator<K>, const K: usize>(
    from: [&[A::Word]; K],
    to: &mut Planes<A::Word, K>,
    row: usize,
    atoms: &Atoms,
    grouping: &Grouping,
    memory: &mut Vec<u64>,
) {
    let (slab, combined) = (atoms.count() * row, grouping.groups() * row);
    for at in 0..from[0].len() / slab {
        let from = view(&from, at * slab..(at + 1) * slab);
        let to = &mut part(to, at * combined..(at + 1) * combined);
        let strips = (0..row).step_by(STRIP).map(|start| Strip { row, start, len: STRIP.min(row - start) });
        match (atoms, grouping) {
            (Atoms::Listed { groups, .. }, _) => {
                for strip in strips {
                    listed::<A, K>(from, to, strip, groups);
                }
            }
            (_, Grouping::Windows { len, centres, before, after }) => {
                let (before, after) = (*before.min(len), *after.min(len));
                let windows = Windows { len: *len, centres: centres.clone(), before, width: before + after + 1 };
                if windows.width == 3 {
                    by_threes::<A, K>(from, to, row, &windows);
                    continue;
                }
                if row < WIDE {
                    by_doubling::<A, K>(from, to, row, &windows, memory);
                    continue;
                }
                for strip in strips {
                    by_halves::<A, K>(from, to, strip, &windows, memory);
                }
            }
            _ => unreachable!("tiles are their own atoms"),
        }
    }
}

/// The same part of every row.
#[derive(Clone, Copy)]
struct Strip {
    row: usize,
    start: usize,
    len: usize,
}

impl Strip {
    #[inline(always)]
    fn of(self, row: usize) -> Range<usize> {
        row * self.row + self.start..row * self.row + self.start + self.len
    }
}

struct Windows {
    len: usize,
    centres: Range<usize>,
    before: usize,
    width: usize,
}

impl Windows {
    /// The position that lies so far from the start of the first window, if it is on the axis.
    #[inline(always)]
    fn position(&self, offset: usize) -> Option<usize> {
        (self.centres.start + offset).checked_sub(self.before).filter(|&position| position < self.len)
    }
}

#[inline(always)]
fn listed<A: Accumulator<K>, const K: usize>(
    from: [&[A::Word]; K],
    to: &mut Planes<A::Word, K>,
    strip: Strip,
    groups: &[Vec<usize>],
) {
    for (group, atoms) in groups.iter().enumerate() {
        let states = &mut part(to, strip.of(group));
        clear::<A, K>(states);
        for &atom in atoms {
            merge_rows::<A, K>(states, view(&from, strip.of(atom)));
        }
    }
}

/// Windows of three share too little to be combined in stages. Those that the ends do not cut short are one long row,
/// shifted twice.
#[inline(always)]
fn by_threes<A: Accumulator<K>, const K: usize>(
    from: [&[A::Word]; K],
    to: &mut Planes<A::Word, K>,
    row: usize,
    windows: &Windows,
) {
    let Windows { len, ref centres, before, width } = *windows;
    let first = before.saturating_sub(centres.start).min(centres.len());
    let end = (len + before + 1).saturating_sub(centres.start + width).clamp(first, centres.len());
    for window in (0..first).chain(end..centres.len()) {
        let states = &mut part(to, window * row..(window + 1) * row);
        clear::<A, K>(states);
        for position in (window..window + width).filter_map(|offset| windows.position(offset)) {
            merge_rows::<A, K>(states, view(&from, position * row..(position + 1) * row));
        }
    }
    for start in (first * row..end * row).step_by(STRIP) {
        let (len, source) = (STRIP.min(end * row - start), start + centres.start * row - before * row);
        let shifted = |by: usize| source + by * row..source + by * row + len;
        let (a, b, c) = (view(&from, shifted(0)), view(&from, shifted(1)), view(&from, shifted(2)));
        let (a, b, c) = (view(&a, 0..len), view(&b, 0..len), view(&c, 0..len));
        let mut states = part(to, start..start + len);
        let mut states = part(&mut states, 0..len);
        for at in 0..len {
            store(&mut states, at, A::merge(A::merge(load(&a, at), load(&b, at)), load(&c, at)));
        }
    }
}

/// The method of van Herk, Gil and Werman. As many windows as one is wide share a position, and each is a tail that
/// ends there and a head that follows. So a window costs three merges, however wide it is.
#[inline(always)]
fn by_halves<A: Accumulator<K>, const K: usize>(
    from: [&[A::Word]; K],
    to: &mut Planes<A::Word, K>,
    strip: Strip,
    windows: &Windows,
    memory: &mut Vec<u64>,
) {
    let (count, width) = (windows.centres.len(), windows.width);
    let memory = at_least(memory, K * strip.len);
    for first in (0..count).step_by(width) {
        let tail = &mut emptied::<A, K>(memory);
        for window in (first..first + width).rev() {
            if let Some(position) = windows.position(window) {
                merge_rows::<A, K>(tail, view(&from, strip.of(position)));
            }
            if window < count {
                copy(&mut part(to, strip.of(window)), view(tail, 0..strip.len));
            }
        }
        let head = &mut emptied::<A, K>(memory);
        for window in first + 1..count.min(first + width) {
            if let Some(position) = windows.position(window + width - 1) {
                merge_rows::<A, K>(head, view(&from, strip.of(position)));
            }
            merge_rows::<A, K>(&mut part(to, strip.of(window)), view(head, 0..strip.len));
        }
    }
}

/// Where rows are too short for vectors, neighbouring windows fill them. Each pass doubles the width of every window, or
/// adds one position to it.
#[inline(always)]
fn by_doubling<A: Accumulator<K>, const K: usize>(
    from: [&[A::Word]; K],
    to: &mut Planes<A::Word, K>,
    row: usize,
    windows: &Windows,
    memory: &mut Vec<u64>,
) {
    let (count, width) = (windows.centres.len(), windows.width);
    // With a few widths at a time, the halo is small and a long series stays in cache.
    let most = (4 * width).max(STRIP).min(count);
    let memory = at_least(memory, 3 * K * (most + width - 1) * row);
    for first in (0..count).step_by(most) {
        let (count, start) = (most.min(count - first), windows.centres.start + first);
        let len = count + width - 1;
        let (single, rest) = memory[..3 * K * len * row].split_at_mut(K * len * row);
        let (wide, wider) = rest.split_at_mut(K * len * row);
        let (mut single, mut wide, mut wider) = (planes_mut(single), planes_mut(wide), planes_mut(wider));
        let inside = start.saturating_sub(windows.before)..(start + len - windows.before).min(windows.len);
        let skipped = inside.start + windows.before - start;
        copy(
            &mut part(&mut single, skipped * row..(skipped + inside.len()) * row),
            view(&from, inside.start * row..inside.end * row),
        );
        for outside in [0..skipped * row, (skipped + inside.len()) * row..len * row] {
            clear::<A, K>(&mut part(&mut single, outside));
        }
        let mut reached = 1;
        while reached < width {
            let doubles = width >> (width.ilog2() - reached.ilog2()) == reached;
            let next = if doubles { 2 * reached } else { reached + 1 };
            let (sofar, states) = (if reached == 1 { &single } else { &wide }, (len + 1 - next) * row);
            let more = view(if doubles { sofar } else { &single }, reached * row..reached * row + states);
            let mut out =
                if next == width { part(to, first * row..first * row + states) } else { part(&mut wider, 0..states) };
            merged::<A, K>(&mut out, view(sofar, 0..states), more);
            std::mem::swap(&mut wide, &mut wider);
            reached = next;
        }
        if width == 1 {
            copy(&mut part(to, first * row..(first + count) * row), view(&single, 0..count * row));
        }
    }
}

#[inline(always)]
fn copy<W: Copy, const K: usize>(to: &mut Planes<W, K>, from: [&[W]; K]) {
    for (to, from) in to.iter_mut().zip(from) {
        to.copy_from_slice(from);
    }
}

#[inline(always)]
fn merged<A: Accumulator<K>, const K: usize>(to: &mut Planes<A::Word, K>, a: [&[A::Word]; K], b: [&[A::Word]; K]) {
    let len = to[0].len();
    let (mut to, a, b) = (part(to, 0..len), view(&a, 0..len), view(&b, 0..len));
    for at in 0..len {
        store(&mut to, at, A::merge(load(&a, at), load(&b, at)));
    }
}
