//! Finds the cells of several ranks in a large group.
//!
//! Each round draws a sample, takes two pivots from it that very likely enclose some of the ranks, and keeps only
//! the cells between them. Counts prove where each rank went, so chance decides the time and never the answer.

use std::cmp::Ordering;
use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType};

use super::compress::{Ordered, SLACK, at_least, compress};
use super::few::{self, Few};
use super::rank::{Quantile, Rank};
use super::{Answers, Wanted};

/// So few cells are not worth another round.
const FEW: usize = 64;
/// After this many rounds that hardly narrow the cells they are sorted, which bounds the time on any input.
const SETBACKS: usize = 4;

/// A rank, and its cell once that is found.
type Target<T> = (usize, T);

#[derive(Debug)]
pub(crate) struct Selector<T> {
    ranks: Vec<Rank>,
    targets: Vec<Target<T>>,
    /// A buffer for each depth of the search.
    spare: Vec<Vec<T>>,
    random: u64,
}

impl<T> Default for Selector<T> {
    fn default() -> Self {
        Self { ranks: Vec::new(), targets: Vec::new(), spare: Vec::new(), random: 0 }
    }
}

/// Cells among which some targets are known to be.
struct Candidates<'a, T> {
    cells: &'a [T],
    /// The ranks, in the whole group, of those that are not missing.
    ranks: Range<usize>,
    setbacks: usize,
}

impl<T: Ordered> Selector<T> {
    /// Appends the answers of one group.
    pub(super) fn answer(&mut self, level: Level, cells: &[T], wanted: &Wanted, answers: &mut Answers) {
        if !wanted.needs_sort() {
            return self.quantiles(level, cells, &wanted.quantiles, &mut answers.quantiles);
        }
        let mut buffer = self.spare.pop().unwrap_or_default();
        let count = compress(level, cells, T::LEAST, T::GREATEST, at_least(&mut buffer, cells.len() + SLACK)).kept;
        let sorted = &mut buffer[..count];
        sort_present(sorted);
        answers.add_sorted(sorted, count);
        for (quantile, column) in wanted.quantiles.iter().zip(&mut answers.quantiles) {
            column.push(quantile.among(count, |rank| sorted[rank].to_f64()));
        }
        self.spare.push(buffer);
    }

    /// Moves the `keep` greatest of some cells to the front, and returns the least of those. None is missing.
    pub(crate) fn keep_greatest(&mut self, level: Level, cells: &mut [T], keep: usize) -> T {
        let least = self.cell(level, cells, cells.len() - keep);
        let above = self.keep_above(level, cells, least);
        cells[above..keep].fill(least);
        least
    }

    /// Moves the cells that are greater than `cut` to the front, and counts them.
    pub(crate) fn keep_above(&mut self, level: Level, cells: &mut [T], cut: T) -> usize {
        let mut buffer = self.spare.pop().unwrap_or_default();
        let out = at_least(&mut buffer, cells.len() + SLACK);
        let above = if cut < T::GREATEST { compress(level, cells, cut.successor(), T::GREATEST, out).kept } else { 0 };
        cells[..above].copy_from_slice(&out[..above]);
        self.spare.push(buffer);
        above
    }

    /// The cell that has `rank` lesser ones. None is missing.
    pub(crate) fn cell(&mut self, level: Level, cells: &[T], rank: usize) -> T {
        let mut target = [(rank, T::NULL)];
        self.find(level, &Candidates { cells, ranks: 0..cells.len(), setbacks: 0 }, &mut target);
        target[0].1
    }

    /// Appends each quantile of `cells` to its column.
    fn quantiles(&mut self, level: Level, cells: &[T], wanted: &[Quantile], columns: &mut [Vec<f64>]) {
        let count = level.run(
            #[inline(always)]
            || count_valid(cells),
        );
        if count == 0 {
            return columns.iter_mut().for_each(|column| column.push(f64::NAN));
        }
        self.ranks.clear();
        self.ranks.extend(wanted.iter().map(|quantile| quantile.rank(count)));
        let mut targets = std::mem::take(&mut self.targets);
        targets.clear();
        targets.extend(self.ranks.iter().flat_map(|rank| [(rank.lower, T::NULL), (rank.upper, T::NULL)]));
        targets.sort_unstable_by_key(|target| target.0);
        self.find(level, &Candidates { cells, ranks: 0..count, setbacks: 0 }, &mut targets);
        let cell = |rank| targets[targets.partition_point(|target| target.0 < rank)].1.to_f64();
        for (rank, column) in self.ranks.iter().zip(columns) {
            column.push(rank.between(cell(rank.lower), cell(rank.upper)));
        }
        self.targets = targets;
    }

    /// `targets` ascend, and there is at least one.
    fn find(&mut self, level: Level, from: &Candidates<T>, targets: &mut [Target<T>]) {
        if from.cells.len() <= FEW {
            let sorted = Few::sort(level, from.cells);
            for (rank, cell) in targets {
                *cell = sorted.get(*rank - from.ranks.start).expect("the rank is among the candidates");
            }
        } else if from.ranks.len() < from.cells.len() / 2 {
            // Most of a sample would be missing.
            self.find_within(level, from, T::LEAST, T::GREATEST, targets);
        } else {
            let sample = self.sample(level, from.cells);
            let (first, last) = (targets[0].0, targets[targets.len() - 1].0);
            let middle = if last - first > from.ranks.len() / 4 { first.midpoint(last) } else { last };
            let (left, right) = targets.split_at_mut(targets.partition_point(|target| target.0 <= middle));
            for targets in [left, right].into_iter().filter(|targets| !targets.is_empty()) {
                let (low, high) = pivots(&sample, from, targets[0].0, targets[targets.len() - 1].0);
                self.find_around(level, from, low, high, targets);
            }
        }
    }

    /// Looks strictly between the pivots, so that a long tie cannot stall the search; then at them; then beyond.
    fn find_around(&mut self, level: Level, from: &Candidates<T>, low: T, high: T, targets: &mut [Target<T>]) {
        let (mut under, mut over);
        if low == high {
            (under, over) = self.find_within(level, from, low, high, targets);
        } else {
            (under, over) = self.find_within(level, from, low.successor(), high.predecessor(), targets);
            under = self.find_within(level, from, low, low, under).0;
            over = self.find_within(level, from, high, high, over).1;
        }
        self.find_within(level, from, T::LEAST, low.predecessor(), under);
        self.find_within(level, from, high.successor(), T::GREATEST, over);
    }

    /// Finds the targets whose cells are in `low..=high`. Returns those that are under that, and those over it.
    fn find_within<'t>(
        &mut self,
        level: Level,
        from: &Candidates<T>,
        low: T,
        high: T,
        targets: &'t mut [Target<T>],
    ) -> (&'t mut [Target<T>], &'t mut [Target<T>]) {
        if targets.is_empty() {
            return (targets, &mut []);
        }
        let mut buffer = self.spare.pop().unwrap_or_default();
        let split = compress(level, from.cells, low, high, at_least(&mut buffer, from.cells.len() + SLACK));
        let (kept, start) = (&mut buffer[..split.kept], from.ranks.end - split.from_low);
        let ranks = start..start + kept.len();
        let (under, rest) = targets.split_at_mut(targets.partition_point(|target| target.0 < ranks.start));
        let (inside, over) = rest.split_at_mut(rest.partition_point(|target| target.0 < ranks.end));
        let setbacks = from.setbacks + usize::from(kept.len() > from.cells.len() - from.cells.len() / 8);
        if low == high {
            inside.iter_mut().for_each(|target| target.1 = low);
        } else if !inside.is_empty() && setbacks < SETBACKS {
            self.find(level, &Candidates { cells: kept, ranks, setbacks }, inside);
        } else if !inside.is_empty() {
            sort_present(kept);
            inside.iter_mut().for_each(|target| target.1 = kept[target.0 - start]);
        }
        self.spare.push(buffer);
        (under, over)
    }

    /// One cell at random from each of some equal stretches, which suits smooth fields better than a free draw.
    fn sample(&mut self, level: Level, cells: &[T]) -> Few<T> {
        let size = match cells.len() {
            ..4_000 => few::MOST / 4,
            4_000..40_000 => few::MOST / 2,
            _ => few::MOST,
        };
        let stretch = |index: usize| (index * cells.len()) >> size.ilog2();
        let mut sample = [T::NULL; few::MOST];
        for (index, cell) in sample[..size].iter_mut().enumerate() {
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            *cell = cells[stretch(index) + ((u128::from(self.random) * stretch(1) as u128) >> 64) as usize];
        }
        Few::sort(level, &sample[..size])
    }
}

/// No cell is missing.
pub(crate) fn sort_present<T: Cell>(cells: &mut [T]) {
    /// A radix sort takes a second buffer, and is quick only while both are in cache.
    const MOST_RADIX: usize = 1 << 17;
    const LEAST_RADIX: usize = 256;
    let ascending = |a: &T, b: &T| if a < b { Ordering::Less } else { (a > b).cmp(&false) };
    match (cells.len(), T::DATA_TYPE) {
        (..LEAST_RADIX, _) => cells.sort_unstable_by(ascending),
        (len @ MOST_RADIX.., _) => {
            let (lower, _, upper) = cells.select_nth_unstable_by(len / 2, ascending);
            for half in [lower, upper].into_iter().filter(|half| !half.is_sorted()) {
                sort_present(half);
            }
        }
        (_, DataType::F32) => radsort::sort(bytemuck::cast_slice_mut::<T, f32>(cells)),
        (_, DataType::F64) => radsort::sort(bytemuck::cast_slice_mut::<T, f64>(cells)),
        (_, DataType::I64) => radsort::sort(bytemuck::cast_slice_mut::<T, i64>(cells)),
    }
}

/// Values that are likely to be just under the cell of rank `first`, and just over that of rank `last`.
fn pivots<T: Ordered>(sample: &Few<T>, from: &Candidates<T>, first: usize, last: usize) -> (T, T) {
    /// In standard deviations of a rank in the sample.
    const MARGIN: f32 = 1.8;
    let pivot = |rank: usize, side: f32| {
        let share = (((rank - from.ranks.start) as f32 + 0.5) / from.ranks.len() as f32).min(1.0);
        let centre = share * sample.len() as f32;
        let index = centre + side * (MARGIN * (centre * (1.0 - share)).sqrt() + 0.75);
        sample.get(index as usize).filter(|_| index >= 0.0)
    };
    (pivot(first, -1.0).unwrap_or(T::LEAST), pivot(last, 1.0).unwrap_or(T::GREATEST))
}

#[inline(always)]
fn count_valid<T: Ordered>(cells: &[T]) -> usize {
    let mut count = 0;
    // Counters of 32 bits are twice as many to a vector.
    for chunk in cells.chunks(1 << 20) {
        let mut valid = 0u32;
        for cell in chunk {
            valid += u32::from(!cell.is_null());
        }
        count += valid as usize;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_keeps_failing_ends_in_a_sort() {
        let cells: Vec<i64> = (0..500).rev().collect();
        let from = Candidates { cells: &cells, ranks: 10..510, setbacks: SETBACKS - 1 };
        let mut targets = [(11, 0), (15, 0), (400, 0)];
        let (under, over) = Selector::default().find_within(Level::current(), &from, 2, 499, &mut targets);
        assert_eq!((under.len(), over.len()), (1, 0));
        assert_eq!(targets[1..], [(15, 5), (400, 390)]);
    }
}
