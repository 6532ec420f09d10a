//! Brings the cells of each group together, in the form that suits its size, and reads its quantiles.

use arrayjob_array::Grouping;
use arrayjob_array::vector::Level;

use super::compress::{Ordered, at_least};
use super::members::{for_each_group, runs, split};
use super::network::{LANES, Networks, Row};
use super::rank::{Quantile, Rank};
use super::select::Selector;

/// The largest group that is sorted in a vector lane. Its rows fit in the first-level cache.
const SMALL: usize = 256;
/// The most cells that are set aside to transpose neighbouring groups together.
const TRANSPOSED: usize = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct Buffers<T> {
    rows: Vec<Row<T>>,
    gathered: Vec<T>,
    selector: Selector<T>,
}

pub(super) fn quantiles<T: Ordered>(
    level: Level,
    groupings: &[Grouping],
    cells: &[T],
    wanted: &[Quantile],
    buffers: &mut Buffers<T>,
    networks: &mut Networks,
) -> Vec<Vec<f64>> {
    let groups = groupings.iter().map(Grouping::groups).product();
    let columns = wanted.iter().map(|_| Vec::with_capacity(groups)).collect();
    buffers.rows.clear();
    let mut gather = Gather { level, cells, wanted, buffers, networks, ranks: Vec::new(), waiting: 0, columns };
    match split(groupings, |_, size| size == 1) {
        _ if groups == 0 => {}
        (outer, row) if row >= LANES / 4 => for_each_group(outer, row, |rows| gather.side_by_side(rows, row)),
        _ => gather.one_by_one(groupings),
    }
    gather.columns
}

struct Gather<'a, T> {
    level: Level,
    cells: &'a [T],
    wanted: &'a [Quantile],
    buffers: &'a mut Buffers<T>,
    networks: &'a mut Networks,
    /// The rank of each wanted quantile among 0 cells, then among 1, and so on.
    ranks: Vec<Rank>,
    /// How many lanes of the rows hold a group.
    waiting: usize,
    columns: Vec<Vec<f64>>,
}

impl<T: Ordered> Gather<'_, T> {
    /// `groups` neighbouring groups, each with one cell in every row.
    fn side_by_side(&mut self, rows: &[usize], groups: usize) {
        let width = (TRANSPOSED / rows.len().max(1)).clamp(1, LANES);
        for first in (0..groups).step_by(width) {
            let (cells, width) = (&self.cells[first.min(self.cells.len())..], width.min(groups - first));
            if rows.len() <= SMALL {
                self.buffers.rows.extend(rows.iter().map(|&start| Row::starting(&cells[start..])));
                self.waiting = width;
                self.sort_waiting();
                continue;
            }
            // An odd number of cache lines apart, so that the groups do not compete for the same cache sets.
            let stride = rows.len().next_multiple_of(2 * LANES) + LANES;
            let gathered = at_least(&mut self.buffers.gathered, width * stride);
            let mut block = [Row([T::NULL; LANES]); LANES];
            for (index, starts) in rows.chunks(LANES).enumerate() {
                block.iter_mut().zip(starts).for_each(|(row, &start)| *row = Row::starting(&cells[start..]));
                for (lane, group) in gathered.chunks_exact_mut(stride).enumerate().take(LANES) {
                    group[index * LANES..][..LANES].iter_mut().zip(&block).for_each(|(to, row)| *to = row.0[lane]);
                }
            }
            let Buffers { gathered, selector, .. } = &mut *self.buffers;
            for group in gathered.chunks(stride).take(width) {
                selector.quantiles(self.level, &group[..rows.len()], self.wanted, &mut self.columns);
            }
        }
    }

    /// Groups that are made of runs along the last axis that is not reduced whole.
    fn one_by_one(&mut self, groupings: &[Grouping]) {
        let (axes, unit) = split(groupings, |len, size| size >= len);
        let whole = Grouping::all(1);
        let (last, outer) = axes.split_last().unwrap_or((&whole, &[]));
        for_each_group(outer, last.positions() * unit, |rows| {
            for group in 0..last.groups() {
                self.group(rows, runs(last, group).map(|run| (run.start * unit, run.len() * unit)));
            }
        });
        self.sort_waiting();
    }

    /// One group: in each row, runs with these offsets and lengths.
    fn group(&mut self, rows: &[usize], runs: impl Iterator<Item = (usize, usize)> + Clone) {
        let cells = self.cells;
        let len = rows.len() * runs.clone().map(|run| run.1).sum::<usize>();
        if len <= SMALL {
            let lanes = &mut self.buffers.rows;
            lanes.resize(lanes.len().max(len), Row([T::NULL; LANES]));
            let mut lanes = lanes.iter_mut();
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
        let Buffers { gathered, selector, .. } = &mut *self.buffers;
        let group = match (rows, runs.clone().next()) {
            ([row], Some((offset, run))) if run == len => &cells[row + offset..][..len],
            _ => {
                let gathered = at_least(gathered, len + LANES);
                self.level.run(
                    #[inline(always)]
                    || copy_runs(cells, rows, runs, gathered),
                );
                &gathered[..len]
            }
        };
        selector.quantiles(self.level, group, self.wanted, &mut self.columns);
    }

    /// Finishes the groups that wait in the lanes.
    fn sort_waiting(&mut self) {
        let waiting = std::mem::take(&mut self.waiting);
        if waiting == 0 {
            return;
        }
        let rows = &mut self.buffers.rows;
        let counts = self.networks.sort(self.level, rows);
        for count in self.ranks.len() / self.wanted.len()..=rows.len() {
            self.ranks.extend(self.wanted.iter().map(|quantile| quantile.rank(count)));
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.extend(counts[..waiting].iter().enumerate().map(|(lane, &count)| {
                let rank = self.ranks[count as usize * self.wanted.len() + index];
                let cell = |rank: usize| rows[rank].0[lane].to_f64();
                if count == 0 { f64::NAN } else { rank.between(cell(rank.lower), cell(rank.upper)) }
            }));
        }
        rows.clear();
    }
}

/// A short run is copied as one whole vector, whose excess the next run overwrites; so `to` has a vector to spare.
#[inline(always)]
fn copy_runs<T: Copy>(cells: &[T], rows: &[usize], runs: impl Iterator<Item = (usize, usize)>, to: &mut [T]) {
    let mut end = 0;
    for (offset, len) in runs {
        for &row in rows {
            let from = &cells[row + offset..];
            match (from.first_chunk::<LANES>(), to[end..].first_chunk_mut()) {
                (Some(from), Some(to)) if len <= LANES => *to = *from,
                _ => copy_long(&from[..len], &mut to[end..end + len]),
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
