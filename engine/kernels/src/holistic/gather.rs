//! Brings the cells of each group together, in the form that suits its size, and reads what is wanted.

use arrayjob_array::Grouping;
use arrayjob_array::vector::{Level, prefetch};

use super::compress::{Ordered, at_least};
use super::lanes::{LONGEST, Lanes};
use super::members::{for_each_group, runs, split};
use super::network::{LANES, Networks, Row, load};
use super::overlap::Overlap;
use super::select::Selector;
use super::sliding::Sliding;
use super::transpose::transpose;
use super::updates::Updates;
use super::{Answers, Wanted};

/// The bytes of the largest group whose quantiles are found in a vector lane. Its rows fit in the first-level cache.
const SMALL_BYTES: usize = 1536;
/// With too few groups to fill the lanes, only those of so many cells are.
const TINY: usize = 32;
/// Neighbouring groups are gathered together until they have so many cells of each row, so that it is fetched once.
const ROW_CELLS: usize = 64;
/// The most cells that are set aside to transpose neighbouring groups together.
const TRANSPOSED: usize = 1 << 20;
/// How many cells ahead of a run the next ones are asked for. The processor does not foresee such short runs.
const AHEAD: usize = 512;

#[derive(Debug, Default)]
pub(super) struct Buffers<T> {
    rows: Vec<Row<T>>,
    gathered: Vec<T>,
    selector: Selector<T>,
}

/// There is at least one group.
pub(super) fn answer<T: Ordered>(
    level: Level,
    groupings: &[Grouping],
    cells: &[T],
    wanted: &Wanted,
    buffers: &mut Buffers<T>,
    networks: &mut Networks,
    answers: &mut Answers,
) {
    let Buffers { rows, gathered, selector } = buffers;
    let (outer, row) = split(groupings, |_, size| size == 1);
    let sliding = Sliding::of(groupings).filter(|_| !wanted.needs_sort());
    // It takes many series to repay listing how the windows differ.
    let may_update = !wanted.needs_sort() && (sliding.is_none() || row >= 4 * LANES);
    let mut lanes = Lanes::new(level, wanted, rows, networks);
    if let Some(overlap) = Overlap::of(outer, row, &mut lanes) {
        return overlap.quantiles(level, cells, &mut lanes, &mut answers.quantiles);
    }
    if let Some(updates) = may_update.then(|| Updates::of(outer, row)).flatten() {
        return updates.quantiles(level, cells, &mut lanes, &mut answers.quantiles);
    }
    if let Some(sliding) = sliding {
        return sliding.quantiles(level, cells, &wanted.quantiles, rows, &mut answers.quantiles);
    }
    let groups: usize = groupings.iter().map(Grouping::groups).product();
    let small = match () {
        () if groups < LANES / 2 => TINY,
        () if wanted.needs_sort() => LONGEST,
        () => SMALL_BYTES / size_of::<T>(),
    };
    let mut gather = Gather { level, cells, wanted, small, lanes, waiting: 0, gathered, selector, answers };
    if row >= LANES / 4 {
        for_each_group(outer, row, |rows| gather.side_by_side(rows, row));
    } else {
        gather.one_by_one(groupings);
    }
}

struct Gather<'a, T> {
    level: Level,
    cells: &'a [T],
    wanted: &'a Wanted,
    /// The largest group that is finished in a lane.
    small: usize,
    lanes: Lanes<'a, T>,
    /// How many of the lanes hold a group.
    waiting: usize,
    gathered: &'a mut Vec<T>,
    selector: &'a mut Selector<T>,
    answers: &'a mut Answers,
}

impl<T: Ordered> Gather<'_, T> {
    /// `groups` neighbouring groups, each with one cell in every row.
    fn side_by_side(&mut self, rows: &[usize], groups: usize) {
        if rows.len() <= self.small || self.lanes.end(rows.len()).is_some() {
            for first in (0..groups).step_by(LANES) {
                load(self.level, &self.cells[first.min(self.cells.len())..], rows, self.lanes.rows(rows.len()));
                self.lanes.finish(LANES.min(groups - first), self.answers);
            }
            return;
        }
        let width = (TRANSPOSED / rows.len()).clamp(1, LANES);
        // An odd number of cache lines apart, so that the groups do not compete for the same cache sets.
        let stride = rows.len().next_multiple_of(2 * LANES) + LANES;
        for first in (0..groups).step_by(width) {
            let gathered = at_least(self.gathered, width * stride);
            transpose(self.level, &self.cells[first..], rows, gathered, stride);
            for group in gathered.chunks(stride).take(groups - first) {
                self.selector.answer(self.level, &group[..rows.len()], self.wanted, self.answers);
            }
        }
    }

    /// Groups that are made of runs along the last axis that is not reduced whole.
    fn one_by_one(&mut self, groupings: &[Grouping]) {
        let (axes, unit) = split(groupings, |len, size| size >= len);
        let whole = Grouping::all(1);
        let (last, outer) = axes.split_last().unwrap_or((&whole, &[]));
        for_each_group(outer, last.positions() * unit, |rows| {
            let dealt = match *last {
                Grouping::Tiles { len, size } => self.deal(rows, size.saturating_mul(unit), len / size),
                Grouping::Windows { .. } if unit == 1 => self.shifted(rows, last),
                _ => 0,
            };
            for group in dealt..last.groups() {
                self.group(rows, runs(last, group).map(|run| (run.start * unit, run.len() * unit)));
            }
        });
        self.sort_waiting();
    }

    /// Of so many neighbouring groups, each with a short `run` in every row, finishes as many as fill all lanes.
    fn deal(&mut self, rows: &[usize], run: usize, groups: usize) -> usize {
        if (1..=LANES).contains(&run) && rows.len() * run > self.small {
            return self.together(rows, run, groups);
        }
        if !(1..=LANES / 2).contains(&run) || rows.len() * run > self.small || groups < LANES {
            return 0;
        }
        self.sort_waiting();
        for first in (0..groups / LANES).map(|block| block * LANES * run) {
            for (&row, lanes) in rows.iter().zip(self.lanes.rows(rows.len() * run).chunks_exact_mut(run)) {
                let cells = &self.cells[row + first..][..LANES * run];
                for (place, lanes) in lanes.iter_mut().enumerate() {
                    lanes.0 = std::array::from_fn(|lane| cells[lane * run + place]);
                }
            }
            self.lanes.finish(LANES, self.answers);
        }
        self.lanes.rows(0);
        groups / LANES * LANES
    }

    /// The same for groups that are too large for the lanes. They are gathered several at a time.
    fn together(&mut self, rows: &[usize], run: usize, groups: usize) -> usize {
        let (len, cells) = (rows.len() * run, self.cells);
        let (width, stride) = ((ROW_CELLS / run).min(TRANSPOSED / len), len + LANES);
        if width < 2 {
            return 0;
        }
        self.sort_waiting();
        for first in (0..groups).step_by(width) {
            let gathered = at_least(self.gathered, width.min(groups - first) * stride);
            self.level.run(
                #[inline(always)]
                || deal_runs(&cells[first * run..], rows, run, gathered, stride),
            );
            for group in gathered.chunks(stride) {
                self.selector.answer(self.level, &group[..len], self.wanted, self.answers);
            }
        }
        groups
    }

    /// Finishes the windows along the rows, up to the first that their end cuts short, and returns how many that is.
    /// Those that are whole lie side by side, each a cell on from the one before.
    fn shifted(&mut self, rows: &[usize], windows: &Grouping) -> usize {
        let Grouping::Windows { len, centres, before, after } = windows else { return 0 };
        let whole = centres.start.max(*before)..centres.end.min(len.saturating_sub(*after));
        if whole.len() < LANES / 4 {
            return 0;
        }
        for group in 0..whole.start - centres.start {
            self.group(rows, runs(windows, group).map(|run| (run.start, run.len())));
        }
        self.sort_waiting();
        let first = |row: &usize| row + whole.start - before..=row + whole.start + after;
        self.side_by_side(&Vec::from_iter(rows.iter().flat_map(first)), whole.len());
        self.lanes.rows(0);
        whole.end - centres.start
    }

    /// One group: in each row, runs with these offsets and lengths.
    fn group(&mut self, rows: &[usize], runs: impl Iterator<Item = (usize, usize)> + Clone) {
        let cells = self.cells;
        let len = rows.len() * runs.clone().map(|run| run.1).sum::<usize>();
        if len <= self.small {
            let mut lanes = self.lanes.grow(len).iter_mut();
            for (offset, run) in runs {
                for &row in rows {
                    let run = &cells[row + offset..][..run];
                    run.iter().zip(&mut lanes).for_each(|(&cell, lanes)| lanes.0[self.waiting] = cell);
                }
            }
            self.waiting += 1;
            if self.waiting == LANES {
                self.sort_waiting();
            }
            return;
        }
        self.sort_waiting();
        let group = match (rows, runs.clone().next()) {
            ([row], Some((offset, run))) if run == len => &cells[row + offset..][..len],
            _ => {
                let gathered = at_least(self.gathered, len + LANES);
                self.level.run(
                    #[inline(always)]
                    || copy_runs(cells, rows, runs, gathered),
                );
                &gathered[..len]
            }
        };
        self.selector.answer(self.level, group, self.wanted, self.answers);
    }

    /// Finishes the groups that wait in the lanes.
    fn sort_waiting(&mut self) {
        if self.waiting > 0 {
            self.lanes.finish(std::mem::take(&mut self.waiting), self.answers);
        }
        self.lanes.rows(0);
    }
}

/// A short run is copied as one whole vector, whose excess the next run overwrites; so `to` has a vector to spare.
#[inline(always)]
fn copy_runs<T: Copy>(cells: &[T], rows: &[usize], runs: impl Iterator<Item = (usize, usize)>, mut to: &mut [T]) {
    for (offset, len) in runs {
        let cells = &cells[offset.min(cells.len())..];
        let mut done = 0;
        if (1..=LANES).contains(&len) {
            for (&row, at) in rows.iter().zip((0..).step_by(len)) {
                let Some(from) = cells[row..].first_chunk::<LANES>() else { break };
                prefetch(from, AHEAD);
                to[at..][..LANES].copy_from_slice(from);
                done += 1;
            }
        }
        for (at, &row) in rows.iter().enumerate().skip(done) {
            prefetch(cells, row + AHEAD);
            to[at * len..][..len].copy_from_slice(&cells[row..row + len]);
        }
        to = &mut to[rows.len() * len..];
    }
}

/// Deals the runs at the start of each row to the groups in `to`, which lie `stride` apart and have a vector to spare.
#[inline(always)]
fn deal_runs<T: Copy>(cells: &[T], rows: &[usize], run: usize, to: &mut [T], stride: usize) {
    let width = to.len() / stride;
    for (&row, at) in rows.iter().zip((0..).step_by(run)) {
        let cells = &cells[row..];
        if cells.len() < width * run + LANES {
            (0..width).for_each(|group| to[group * stride + at..][..run].copy_from_slice(&cells[group * run..][..run]));
            continue;
        }
        for group in 0..width {
            let from = &cells[group * run..][..LANES];
            prefetch(from, AHEAD);
            to[group * stride + at..][..LANES].copy_from_slice(from);
        }
    }
}
