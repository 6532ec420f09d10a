//! Quantiles of a wide window that slides along series of cells, one series in each vector lane.
//!
//! The window is kept sorted, and each step exchanges the cell that leaves for the one that enters. So a cell is
//! read twice, however wide the window is.

use std::hint::black_box;
use std::ops::RangeInclusive;

use arrayjob_array::Grouping;
use arrayjob_array::vector::Level;

use super::compress::Ordered;
use super::members::split;
use super::network::{LANES, Row, in_order};
use super::rank::Quantile;

/// A narrower window is quicker to sort anew, and the rows of a wider one would not stay in cache.
const WIDTHS: RangeInclusive<usize> = 16..=8192;

/// A partition in which one axis has windows, and every other keeps each position apart.
pub(super) struct Sliding {
    /// Positions along that axis, and the windows along it.
    len: usize,
    windows: usize,
    /// The last position of the first window, which may be beyond the axis.
    first_end: usize,
    width: usize,
    /// How far apart the cells of a series are.
    stride: usize,
    series: usize,
    /// The windows that one lane takes. A few series are cut into stretches, so that they fill the lanes.
    stretch: usize,
}

/// A stretch of one series.
struct Track {
    /// Where the series starts among the cells, and among the results.
    cells: usize,
    results: usize,
    first_window: usize,
}

impl Sliding {
    /// If the partition, which has groups, is of that form, and has enough of them to repay filling the window.
    pub(super) fn of(groupings: &[Grouping]) -> Option<Self> {
        let (outer, stride) = split(groupings, |_, size| size == 1);
        let (Grouping::Windows { len, centres, before, after }, outer) = outer.split_last()? else { return None };
        let ([], slabs) = split(outer, |_, size| size == 1) else { return None };
        let (before, after) = (*before.min(len), *after.min(len));
        let (width, windows, series) = (before + after + 1, centres.len(), slabs * stride);
        let stretch = windows.div_ceil((LANES / series).max(1));
        let sliding = Self { len: *len, windows, first_end: centres.start + after, width, stride, series, stretch };
        let steps = sliding.tracks().div_ceil(LANES) * (width + stretch);
        (WIDTHS.contains(&width) && 2 * steps <= series * windows).then_some(sliding)
    }

    /// Fills a column for each of `wanted`.
    pub(super) fn quantiles<T: Ordered>(
        &self,
        level: Level,
        cells: &[T],
        wanted: &[Quantile],
        sorted: &mut Vec<Row<T>>,
        columns: &mut [Vec<f64>],
    ) {
        columns.iter_mut().for_each(|column| column.resize(self.series * self.windows, f64::NAN));
        for first in (0..self.tracks()).step_by(LANES) {
            let tracks: Vec<_> = (first..self.tracks().min(first + LANES)).map(|track| self.track(track)).collect();
            sorted.clear();
            sorted.resize(self.width + 1, Row([T::GREATEST; LANES]));
            self.slide(level, cells, &tracks, wanted, sorted, columns);
        }
    }

    fn tracks(&self) -> usize {
        self.series * self.windows.div_ceil(self.stretch)
    }

    fn track(&self, track: usize) -> Track {
        let (series, first_window) = (track % self.series, track / self.series * self.stretch);
        let start = |len: usize| series / self.stride * len * self.stride + series % self.stride;
        Track { cells: start(self.len), results: start(self.windows), first_window }
    }

    fn slide<T: Ordered>(
        &self,
        level: Level,
        cells: &[T],
        tracks: &[Track],
        wanted: &[Quantile],
        sorted: &mut [Row<T>],
        columns: &mut [Vec<f64>],
    ) {
        let mut counts = [0usize; LANES];
        let mut ranks: Vec<_> = wanted.iter().map(|quantile| [quantile.rank(0); LANES]).collect();
        // The first window is full after `width` steps. Positions before the axis wrap around to beyond it.
        for step in 0..self.width + self.stretch - 1 {
            let (mut leaving, mut entering) = (Row([T::GREATEST; LANES]), Row([T::GREATEST; LANES]));
            for (lane, track) in tracks.iter().enumerate() {
                let cell = |at: usize| (at < self.len).then(|| cells[track.cells + at * self.stride]).and_then(valid);
                let at = (self.first_end + track.first_window + step + 1).wrapping_sub(self.width);
                let (old, new) =
                    (step.checked_sub(self.width).and_then(|_| cell(at.wrapping_sub(self.width))), cell(at));
                (leaving.0[lane], entering.0[lane]) = (old.unwrap_or(T::GREATEST), new.unwrap_or(T::GREATEST));
                if old.is_some() != new.is_some() {
                    counts[lane] = counts[lane] + usize::from(new.is_some()) - usize::from(old.is_some());
                    ranks
                        .iter_mut()
                        .zip(wanted)
                        .for_each(|(ranks, quantile)| ranks[lane] = quantile.rank(counts[lane]));
                }
            }
            exchange(level, &mut sorted[..=self.width.min(step + 1)], &leaving, &entering);
            let Some(done) = (step + 1).checked_sub(self.width) else { continue };
            for (column, ranks) in columns.iter_mut().zip(&ranks) {
                for (lane, (track, rank)) in tracks.iter().zip(ranks).enumerate() {
                    let (window, cell) = (track.first_window + done, |rank: usize| sorted[rank].0[lane].to_f64());
                    if window < self.windows && counts[lane] > 0 {
                        column[track.results + window * self.stride] = rank.between(cell(rank.lower), cell(rank.upper));
                    }
                }
            }
        }
    }
}

/// The cell if it is not missing. Either zero may be taken out for the other, so both go in as the positive one.
#[inline(always)]
pub(super) fn valid<T: Ordered>(cell: T) -> Option<T> {
    (!cell.is_null()).then(|| if cell == T::zeroed() { T::zeroed() } else { cell })
}

/// In each lane, takes out a cell that is there and puts in another. An empty place holds the greatest value, as the
/// last row always does.
pub(super) fn exchange<T: Ordered>(level: Level, sorted: &mut [Row<T>], leaving: &Row<T>, entering: &Row<T>) {
    level.run(
        #[inline(always)]
        || {
            let (leaving, entering, mut previous) = (leaving.0, entering.0, [T::LEAST; LANES]);
            for at in 1..sorted.len() {
                // Left to itself the compiler would vectorise across the rows, by transposing them.
                let rows = black_box(&mut sorted[at - 1..=at]);
                let (mut here, next) = (rows[0].0, rows[1].0);
                for lane in 0..LANES {
                    let kept = if here[lane] < leaving[lane] { here[lane] } else { next[lane] };
                    here[lane] = in_order(previous[lane], in_order(kept, entering[lane]).0).1;
                    previous[lane] = kept;
                }
                rows[0].0 = here;
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_many_wide_windows_along_one_axis_slide() {
        let windows = |centres, reach| Grouping::Windows { len: 1000, centres, before: reach, after: reach };
        assert!(Sliding::of(&[windows(0..1000, 15)]).is_some());
        assert!(Sliding::of(&[Grouping::each(3), windows(0..1000, 200), Grouping::each(7)]).is_some());
        assert!(Sliding::of(&[windows(0..1000, 2)]).is_none());
        assert!(Sliding::of(&[windows(500..502, 200), Grouping::each(64)]).is_none());
        assert!(Sliding::of(&[Grouping::all(3), windows(0..1000, 15)]).is_none());
    }
}
