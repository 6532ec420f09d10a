//! Brings the cells of each group together, in the form that suits its size, and reads what is wanted.

use arrayjob_array::Grouping;
use arrayjob_array::vector::{Level, prefetch};

use super::compress::{Ordered, at_least};
use super::lanes::Lanes;
use super::members::{for_each_group, runs, split};
use super::network::{LANES, Networks, Row, load};
use super::overlap::Overlap;
use super::select::Selector;
use super::sliding::Sliding;
use super::transpose::transpose;
use super::{Answers, Wanted};

/// The largest group that is sorted in a vector lane. Its rows fit in the first-level cache.
const SMALL: usize = 384;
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
    if !wanted.needs_sort()
        && let Some(sliding) = Sliding::of(groupings)
    {
        return sliding.quantiles(level, cells, &wanted.quantiles, rows, &mut answers.quantiles);
    }
    let (mut lanes, (outer, row)) = (Lanes::new(level, wanted, rows, networks), split(groupings, |_, size| size == 1));
    if let Some(overlap) = Overlap::of(outer, row, &mut lanes) {
        return overlap.quantiles(level, cells, &mut lanes, &mut answers.quantiles);
    }
    let mut gather = Gather { level, cells, wanted, lanes, waiting: 0, gathered, selector, answers };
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
        if rows.len() <= SMALL || self.lanes.end(rows.len()).is_some() {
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
        if !(1..=LANES / 2).contains(&run) || rows.len() * run > SMALL || groups < LANES {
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

    /// One group: in each row, runs with these offsets and lengths.
    fn group(&mut self, rows: &[usize], runs: impl Iterator<Item = (usize, usize)> + Clone) {
        let cells = self.cells;
        let len = rows.len() * runs.clone().map(|run| run.1).sum::<usize>();
        if len <= SMALL {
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
fn copy_runs<T: Copy>(cells: &[T], rows: &[usize], runs: impl Iterator<Item = (usize, usize)>, to: &mut [T]) {
    let mut end = 0;
    for (offset, len) in runs {
        let cells = &cells[offset.min(cells.len())..];
        for &row in rows {
            prefetch(cells, row + AHEAD);
            match (cells.get(row..row + LANES), to.get_mut(end..end + LANES)) {
                (Some(from), Some(to)) if len <= LANES => to.copy_from_slice(from),
                _ => copy_long(&cells[row..row + len], &mut to[end..end + len]),
            }
            end += len;
        }
    }
}

/// Out of line, or the compiler would merge the copy of fixed width into this one.
#[inline(never)]
fn copy_long<T: Copy>(from: &[T], to: &mut [T]) {
    to.copy_from_slice(from);
}
