//! Answers for groups that lie side by side, one in each vector lane.

use arrayjob_array::vector::Level;

use super::compress::Ordered;
use super::extremes::{End, Extremes, KEPT};
use super::network::{LANES, Networks, Row};
use super::rank::{Rank, between};
use super::{Answers, Wanted};

/// The most rows that are searched for their extremes. In longer groups a selection is quicker.
pub(super) const LONGEST: usize = 1024;

pub(super) struct Lanes<'a, T> {
    level: Level,
    wanted: &'a Wanted,
    rows: &'a mut Vec<Row<T>>,
    networks: &'a mut Networks,
    /// The rank of each wanted quantile among 0 cells, then among 1, and so on.
    ranks: Vec<Rank>,
    /// For each of those counts, how far from the least and from the greatest cell the ranks have reached so far.
    depths: Vec<(usize, usize)>,
    /// The sorted cells of each lane in turn.
    sorted: Vec<T>,
}

impl<'a, T: Ordered> Lanes<'a, T> {
    pub(super) fn new(level: Level, wanted: &'a Wanted, rows: &'a mut Vec<Row<T>>, networks: &'a mut Networks) -> Self {
        rows.clear();
        Self { level, wanted, rows, networks, ranks: Vec::new(), depths: Vec::new(), sorted: Vec::new() }
    }

    /// Exactly `len` rows. Those that are new hold missing values.
    pub(super) fn rows(&mut self, len: usize) -> &mut [Row<T>] {
        self.rows.resize(len, Row([T::NULL; LANES]));
        self.rows
    }

    /// At least `len` rows.
    pub(super) fn grow(&mut self, len: usize) -> &mut [Row<T>] {
        self.rows(len.max(self.rows.len()))
    }

    /// Works out the wanted ranks in groups of up to `len` cells.
    pub(super) fn rank_up_to(&mut self, len: usize) {
        for count in self.depths.len()..=len {
            let (mut low, mut high) = self.depths.last().copied().unwrap_or_default();
            for rank in self.wanted.quantiles.iter().map(|quantile| quantile.rank(count)) {
                (low, high) = (low.max(rank.upper + 1), high.max(count - rank.lower));
                self.ranks.push(rank);
            }
            self.depths.push((low, high));
        }
    }

    /// The end near which all ranks lie in groups of `len` cells, however many of those are missing.
    pub(super) fn end(&mut self, len: usize) -> Option<End> {
        if len > LONGEST {
            return None;
        }
        self.rank_up_to(len);
        match self.depths[len] {
            _ if len <= KEPT || self.wanted.needs_sort() => None,
            (..=KEPT, _) => Some(End::Least),
            (_, ..=KEPT) => Some(End::Greatest),
            _ => None,
        }
    }

    /// Appends the answers of the first `groups` lanes. There are at most [`LONGEST`] rows.
    pub(super) fn finish(&mut self, groups: usize, answers: &mut Answers) {
        if let Some(end) = self.end(self.rows.len()) {
            let mut extremes = Extremes::none(end);
            extremes.add(self.level, self.rows);
            for (index, column) in answers.quantiles.iter_mut().enumerate() {
                column.extend_from_slice(&self.near_end(index, &extremes)[..groups]);
            }
            return;
        }
        let counts = self.networks.sort(self.level, self.rows);
        if self.wanted.needs_sort() {
            self.sorted.clear();
            for (lane, &count) in counts[..groups].iter().enumerate() {
                self.sorted.extend(self.rows[..count as usize].iter().map(|row| row.0[lane]));
            }
            let cells = bytemuck::cast_slice(&self.sorted);
            answers.sorted.iter_mut().for_each(|column| column.add_groups(cells, &counts[..groups]));
        }
        for (index, column) in answers.quantiles.iter_mut().enumerate() {
            column.extend_from_slice(&self.of_sorted(index, &counts)[..groups]);
        }
    }

    /// One of the wanted quantiles of each lane, once its `counts` cells are the first rows, in order.
    pub(super) fn of_sorted(&self, index: usize, counts: &[u32; LANES]) -> [f64; LANES] {
        self.quantiles(
            index,
            counts,
            #[inline(always)]
            |lane, _, rank| self.rows[rank].0[lane],
        )
    }

    /// One of the wanted quantiles of each lane, in groups for whose length there is that [`end`](Self::end).
    pub(super) fn near_end(&self, index: usize, extremes: &Extremes<T>) -> [f64; LANES] {
        self.quantiles(
            index,
            &extremes.counts,
            #[inline(always)]
            |lane, count, rank| extremes.get(lane, count, rank),
        )
    }

    /// The same, given the `cell` of a lane with some count at some rank.
    #[inline(always)]
    fn quantiles(&self, index: usize, counts: &[u32; LANES], cell: impl Fn(usize, usize, usize) -> T) -> [f64; LANES] {
        if *counts == [0; LANES] {
            return [f64::NAN; LANES];
        }
        // An empty lane is looked up as if it had one cell, which saves a branch.
        let place =
            |count: u32| (count.max(1) as usize, self.ranks[count as usize * self.wanted.quantiles.len() + index]);
        let mut answers = [f64::NAN; LANES];
        self.level.run(
            #[inline(always)]
            || {
                let (mut lower, mut upper, mut weights) = ([T::NULL; LANES], [T::NULL; LANES], [0.0; LANES]);
                let mut look_up = |lane: usize, count: usize, rank: Rank| {
                    (lower[lane], upper[lane]) = (cell(lane, count, rank.lower), cell(lane, count, rank.upper));
                    weights[lane] = rank.weight;
                };
                // Unless cells are missing, the lanes have the same ranks and so share vectors.
                if *counts == [counts[0]; LANES] {
                    let (count, rank) = place(counts[0]);
                    (0..LANES).for_each(|lane| look_up(lane, count, rank));
                } else {
                    for (lane, (count, rank)) in counts.iter().map(|&count| place(count)).enumerate() {
                        look_up(lane, count, rank);
                    }
                }
                for (lane, answer) in answers.iter_mut().enumerate() {
                    let value = between(lower[lane].to_f64(), upper[lane].to_f64(), weights[lane]);
                    *answer = if counts[lane] == 0 { f64::NAN } else { value };
                }
            },
        );
        answers
    }
}
