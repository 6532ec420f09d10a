//! Keeps the greatest cells of each atom. The least cells are kept as the greatest of their negations.
//!
//! A buffer takes only cells above its threshold, so ties cost nothing. The threshold starts at the least value there
//! is, and a buffer stands for its cells followed by any number of that value. Once a threshold has risen, its buffer
//! has `keep` cells at or above it.

use std::cmp::Ordering;

use arrayjob_array::vector::{Level, prefetch};

use super::Tail;
use super::backlog::{Backlog, DEPTH, Rows};
use crate::holistic::{End, LANES, Ordered, Selector, compress, transpose};
use crate::states::{Along, Route};

/// A longer buffer is compacted in place, though that is slower, because a copy of it is not in the budget.
pub(super) const MOST_COPIED: usize = 1 << 14;

/// The buffers of one tail of a partition, to be added to.
pub(super) struct Buffers<'a, T> {
    pub(super) tail: &'a Tail,
    pub(super) cells: &'a mut [T],
    pub(super) thresholds: &'a mut [T],
    pub(super) lens: &'a mut [u64],
    pub(super) counts: &'a mut [u64],
    pub(super) level: Level,
    pub(super) selector: Selector<T>,
}

impl<T: Ordered> Buffers<'_, T> {
    #[inline(always)]
    pub(super) fn fold(&mut self, cells: &[T], route: &Route, backlog: &mut Backlog) {
        for (first, starts) in route.bundles() {
            for &start in starts {
                let mut row = &cells[start..start + route.len];
                match &route.along {
                    Along::Keep(_) => self.add_across(first, row, backlog),
                    Along::Reduce(runs) => {
                        for &(offset, len) in runs {
                            self.add_run(first + offset, &row[..len]);
                            row = &row[len..];
                        }
                    }
                }
            }
        }
    }

    /// Gives a cell each to the atoms from `first` on. Only whole banks go by the backlog.
    #[inline(always)]
    fn add_across(&mut self, first: usize, row: &[T], backlog: &mut Backlog) {
        let (head, rest) = row.split_at(row.len().min(first.next_multiple_of(LANES) - first));
        let (body, rest) = rest.as_chunks::<LANES>();
        for (atom, &cell) in (first..).zip(head).chain((first + row.len() - rest.len()..).zip(rest)) {
            self.add(atom, cell);
        }
        if body.is_empty() {
            return;
        }
        let (end, first_bank, (banks, rows)) = (self.tail.end, first.div_ceil(LANES), backlog.open());
        let banks = banks[first_bank..].iter_mut().zip(&mut rows[first_bank..]);
        for ((first, cells), (bank, rows)) in (first_bank * LANES..).step_by(LANES).zip(body).zip(banks) {
            let thresholds = &self.thresholds[first..][..LANES];
            let (mut faced, mut has_missing, mut has_above) = (*cells, false, false);
            for (cell, &threshold) in faced.iter_mut().zip(thresholds) {
                has_missing |= cell.is_null();
                *cell = facing(*cell, end);
                has_above |= *cell > threshold;
            }
            if has_missing {
                let counts = self.counts[first..][..LANES].iter_mut();
                counts.zip(cells).for_each(|(count, cell)| *count += u64::from(!cell.is_null()));
            } else {
                bank.whole_rows += 1;
            }
            if has_above {
                rows[bank.depth % DEPTH] = faced;
                bank.depth += 1;
                if bank.depth == DEPTH {
                    bank.depth = 0;
                    self.offer_rows(first, rows);
                }
            }
        }
    }

    /// Empties a full bank into the buffers of its atoms.
    #[inline(never)]
    fn offer_rows(&mut self, first: usize, rows: &Rows<T>) {
        for (atom, &len) in (first..).zip(&self.lens[first..first + LANES]) {
            prefetch(self.cells, atom * self.tail.room() + len as usize);
            prefetch(self.cells, atom * self.tail.room() + len as usize + LANES);
        }
        let (mut columns, starts) = ([[T::NULL; DEPTH]; LANES], std::array::from_fn::<_, DEPTH, _>(|row| row * LANES));
        transpose(self.level, rows.as_flattened(), &starts, columns.as_flattened_mut(), DEPTH);
        (first..).zip(&columns).for_each(|(atom, column)| self.offer_batch(atom, column));
    }

    #[inline(always)]
    fn add_run(&mut self, atom: usize, run: &[T]) {
        let (end, (batches, rest)) = (self.tail.end, run.as_chunks::<DEPTH>());
        self.counts[atom] += batches.as_flattened().iter().map(|cell| u64::from(!cell.is_null())).sum::<u64>();
        for batch in batches {
            let (threshold, mut faced, mut has_above) = (self.thresholds[atom], *batch, false);
            for cell in &mut faced {
                *cell = facing(*cell, end);
                has_above |= *cell > threshold;
            }
            if has_above {
                self.offer_batch(atom, &faced);
            }
        }
        for &cell in rest {
            self.add(atom, cell);
        }
    }

    #[inline(always)]
    fn add(&mut self, atom: usize, cell: T) {
        self.counts[atom] += u64::from(!cell.is_null());
        self.offer(atom, facing(cell, self.tail.end));
    }

    /// As [`offer`](Self::offer), for up to [`DEPTH`] cells.
    #[inline(always)]
    pub(super) fn offer_batch(&mut self, atom: usize, cells: &[T]) {
        let threshold = self.thresholds[atom];
        if threshold < T::GREATEST {
            let free = &mut self.cells[atom * self.tail.room() + self.lens[atom] as usize..][..DEPTH];
            let kept = compress(self.level, cells, threshold.successor(), T::GREATEST, free).kept;
            self.lengthen(atom, kept);
        }
    }

    /// Keeps a cell, which is already counted and [`facing`] the right way, if it may be among the greatest.
    #[inline(always)]
    pub(super) fn offer(&mut self, atom: usize, cell: T) {
        if cell > self.thresholds[atom] {
            self.cells[atom * self.tail.room() + self.lens[atom] as usize] = cell;
            self.lengthen(atom, 1);
        }
    }

    /// A buffer is always left with room for a batch.
    #[inline(always)]
    fn lengthen(&mut self, atom: usize, by: usize) {
        self.lens[atom] += by as u64;
        if self.lens[atom] as usize + DEPTH > self.tail.room() {
            self.thin(atom);
            assert!(self.lens[atom] as usize + DEPTH <= self.tail.room(), "a batch would run into the next buffer");
        }
    }

    /// Drops most of an atom's spare cells. A rough cut costs a fraction of an exact one.
    #[inline(never)]
    fn thin(&mut self, atom: usize) {
        let (keep, len) = (self.tail.keep, self.lens[atom] as usize);
        let cells = &mut self.cells[atom * self.tail.room()..][..len];
        let spare = self.tail.spare();
        let cut = self.level.run(
            #[inline(always)]
            || if len <= MOST_COPIED { rough_cut(cells, keep, spare) } else { None },
        );
        let Some(cut) = cut else { return self.compact(atom) };
        self.lens[atom] = self.selector.keep_above(self.level, cells, cut) as u64;
        self.thresholds[atom] = cut;
    }

    /// Drops all but the `keep` greatest cells of an atom.
    #[inline(never)]
    pub(super) fn compact(&mut self, atom: usize) {
        let (keep, len) = (self.tail.keep, self.lens[atom] as usize);
        if len > keep {
            let cells = &mut self.cells[atom * self.tail.room()..][..len];
            self.thresholds[atom] = match len {
                ..=MOST_COPIED => self.selector.keep_greatest(self.level, cells, keep),
                _ => select(cells, keep - 1),
            };
            self.lens[atom] = keep as u64;
        }
    }
}

/// A cell that has `keep` others above it, and under half of `spare` more, if a few tries find one.
#[inline(always)]
fn rough_cut<T: Ordered>(cells: &[T], keep: usize, spare: usize) -> Option<T> {
    const TRIES: usize = 32;
    // Any cell that brings the bounds closer is tried next.
    let (mut low, mut high, mut left) = (T::LEAST, T::GREATEST, cells.len());
    for line in (0..cells.len()).step_by(64 / size_of::<T>()) {
        prefetch(cells, line);
    }
    for &cut in cells.iter().step_by(cells.len().div_ceil(TRIES)) {
        if low < cut && cut < high {
            let mut above = 0_u32;
            for &cell in cells {
                above += u32::from(cell > cut);
            }
            if above as usize >= keep {
                (low, left) = (cut, above as usize);
            } else {
                high = cut;
            }
            if 4 * (left - keep) < spare {
                break;
            }
        }
    }
    (2 * (left - keep) < spare).then_some(low)
}

/// Turns a cell so that `end` is the greatest, or back again. A missing one stays missing, and is above no threshold.
#[inline(always)]
pub(super) fn facing<T: Ordered>(cell: T, end: End) -> T {
    if end == End::Least && !cell.is_null() { -cell } else { cell }
}

/// The cell with `depth` greater ones, which are moved before it.
pub(super) fn select<T: Ordered>(cells: &mut [T], depth: usize) -> T {
    *cells.select_nth_unstable_by(depth, descending).1
}

pub(super) fn descending<T: Ordered>(a: &T, b: &T) -> Ordering {
    b.partial_cmp(a).unwrap_or(Ordering::Equal)
}
