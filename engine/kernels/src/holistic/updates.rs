//! Quantiles of groups that each differ from the one before by a few rows, as the weeks around each day of the year do.
//!
//! Neighbouring series lie in the vector lanes. Their cells are kept sorted, and only those that differ are exchanged.

use std::cmp::Ordering;

use arrayjob_array::Grouping;
use arrayjob_array::vector::Level;

use super::compress::Ordered;
use super::lanes::{LONGEST, Lanes};
use super::members::for_each_group;
use super::network::{LANES, Row, load};
use super::sliding::{exchange, valid};

/// Smaller groups are quicker to sort anew.
const LEAST_ROWS: usize = 12;
/// With more exchanges for each group, a selection is quicker however large it is.
const MOST_EXCHANGES: usize = 12;

/// How each group of the outer axes follows from the one before.
pub(super) struct Updates {
    /// The first cells of the rows that leave, and of those that enter, group after group.
    leaving: Vec<usize>,
    entering: Vec<usize>,
    /// For each group, where its part of those two lists ends.
    ends: Vec<(usize, usize)>,
    /// The rows of the largest group.
    width: usize,
    row: usize,
}

impl Updates {
    /// If that is quicker than sorting each group.
    pub(super) fn of(outer: &[Grouping], row: usize) -> Option<Self> {
        let overlaps = |grouping: &Grouping| !matches!(grouping, Grouping::Tiles { .. });
        if row < LANES || !outer.iter().any(overlaps) {
            return None;
        }
        let longest = |grouping: &Grouping| (0..grouping.groups()).map(|at| grouping.members(at).len()).max();
        let width = outer.iter().filter_map(longest).fold(1, usize::saturating_mul);
        if !(LEAST_ROWS..=LONGEST).contains(&width) {
            return None;
        }
        // An exchange passes over the rows once, and a sorting network about log² / 4 times.
        let groups: usize = outer.iter().map(Grouping::groups).product();
        let mut allowed = Some(groups * (width.ilog2().pow(2) as usize / 3).min(MOST_EXCHANGES));
        let mut updates = Self { leaving: Vec::new(), entering: Vec::new(), ends: Vec::new(), width, row };
        let (mut before, mut now) = (Vec::new(), Vec::new());
        for_each_group(outer, row, |rows| {
            let Some(left) = allowed else { return };
            rows.clone_into(&mut now);
            now.sort_unstable();
            allowed = left.checked_sub(updates.push(&before, &now));
            std::mem::swap(&mut before, &mut now);
        });
        allowed.map(|_| updates)
    }

    /// Notes how two sorted lists of rows differ, and returns how many exchanges that takes.
    fn push(&mut self, mut before: &[usize], mut now: &[usize]) -> usize {
        let (left, entered) = (self.leaving.len(), self.entering.len());
        while let (Some(old), Some(new)) = (before.first(), now.first()) {
            match old.cmp(new) {
                Ordering::Less => self.leaving.extend(before.split_off_first()),
                Ordering::Greater => self.entering.extend(now.split_off_first()),
                Ordering::Equal => (before, now) = (&before[1..], &now[1..]),
            }
        }
        self.leaving.extend(before);
        self.entering.extend(now);
        self.ends.push((self.leaving.len(), self.entering.len()));
        (self.leaving.len() - left).max(self.entering.len() - entered)
    }

    /// Fills a column for each wanted quantile.
    pub(super) fn quantiles<T: Ordered>(
        &self,
        level: Level,
        cells: &[T],
        lanes: &mut Lanes<T>,
        columns: &mut [Vec<f64>],
    ) {
        columns.iter_mut().for_each(|column| *column = vec![0.0; self.ends.len() * self.row]);
        lanes.rank_up_to(self.width);
        let (mut leaving, mut entering) = (Vec::new(), Vec::new());
        for first in (0..self.row).step_by(LANES) {
            lanes.rows(self.width + 1).fill(Row([T::GREATEST; LANES]));
            let (mut counts, mut starts, mut size) = ([0; LANES], (0, 0), 0);
            for (group, &ends) in self.ends.iter().enumerate() {
                let (old, new) = (&self.leaving[starts.0..ends.0], &self.entering[starts.1..ends.1]);
                for (rows, starts, step) in [(&mut leaving, old, u32::MAX), (&mut entering, new, 1)] {
                    rows.clear();
                    rows.resize(old.len().max(new.len()), Row([T::NULL; LANES]));
                    load(level, &cells[first..], starts, rows);
                    count(level, rows, &mut counts, step);
                }
                let sorted = lanes.rows(self.width + 1);
                for (at, (leaving, entering)) in leaving.iter().zip(&entering).enumerate() {
                    // Rows beyond the group's size hold only the greatest value, before and after.
                    let used = size + usize::from(at >= old.len());
                    exchange(level, &mut sorted[..=used], leaving, entering);
                    size = used - usize::from(at >= new.len());
                }
                for (index, column) in columns.iter_mut().enumerate() {
                    let (answers, len) = (lanes.of_sorted(index, &counts), LANES.min(self.row - first));
                    column[group * self.row + first..][..len].copy_from_slice(&answers[..len]);
                }
                starts = ends;
            }
        }
    }
}

/// Adds `step` to a lane's count for each cell that it has, and makes the missing ones sort last.
fn count<T: Ordered>(level: Level, rows: &mut [Row<T>], counts: &mut [u32; LANES], step: u32) {
    level.run(
        #[inline(always)]
        || {
            for row in rows {
                // Left to itself the compiler would vectorise across the rows, by transposing them.
                let row = std::hint::black_box(row);
                let (mut cells, mut counted) = (row.0, *counts);
                for (cell, count) in cells.iter_mut().zip(&mut counted) {
                    *count = count.wrapping_add(if cell.is_null() { 0 } else { step });
                    *cell = valid(*cell).unwrap_or(T::GREATEST);
                }
                (row.0, *counts) = (cells, counted);
            }
        },
    );
}
