//! Chooses a block's bins from its own values, and finds the cells of each.

use std::f64::consts::PI;
use std::ops::Range;

use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, leading};

/// So many cells are sampled, each with its neighbour.
const SAMPLES: usize = 512;
/// The most bins between quantiles. Frequent values, the maximum and the missing cells add a few.
const MOST_BINS: usize = 32;
/// For noise, in which only rare values are cheap to record.
const TAILS: [f64; 4] = [0.004, 0.025, 0.975, 0.996];
/// A value with this share of the cells, as 1/n, has a bin of its own. So `rain > 0` has no edge to check.
const FREQUENT: usize = 8;
/// What a run takes in a bitmap, and in the coarse one above it.
const RUN_BYTES: usize = 5;
/// Cells are compared so many at a time.
const STRIDE: usize = 16;

/// A type whose cells can be binned.
pub(crate) trait Binned: Cell {
    const LEAST: Self;
    const GREATEST: Self;
    /// The greatest value below this one.
    fn below(self) -> Self;
}

macro_rules! binned {
    ($type:ty, $least:expr, $greatest:expr, $below:expr) => {
        impl Binned for $type {
            const LEAST: Self = $least;
            const GREATEST: Self = $greatest;

            fn below(self) -> Self {
                $below(self)
            }
        }
    };
}

binned!(f32, f32::NEG_INFINITY, f32::INFINITY, f32::next_down);
binned!(f64, f64::NEG_INFINITY, f64::INFINITY, f64::next_down);
binned!(i64, i64::MIN + 1, i64::MAX, |value| value - 1);

/// The values from one to the other, both included. Some cell has the first.
pub(crate) type Interval<T> = (T, T);

/// The least and the greatest of the cells, unless all are missing.
pub(crate) fn extremes<T: Binned>(cells: &[T]) -> Option<Interval<T>> {
    let (mut lows, mut highs) = ([T::GREATEST; STRIDE], [T::LEAST; STRIDE]);
    let (whole, rest) = cells.as_chunks::<STRIDE>();
    let mut last = [T::NULL; STRIDE];
    last[..rest.len()].copy_from_slice(rest);
    vectorized(
        #[inline(always)]
        || {
            for cells in whole.iter().chain([&last]) {
                for lane in 0..STRIDE {
                    let cell = cells[lane];
                    lows[lane] = if (cell >= T::LEAST) & (cell < lows[lane]) { cell } else { lows[lane] };
                    highs[lane] = if cell > highs[lane] { cell } else { highs[lane] };
                }
            }
        },
    );
    let low = lows.into_iter().reduce(|a, b| if b < a { b } else { a })?;
    let high = highs.into_iter().reduce(|a, b| if b > a { b } else { a })?;
    (low <= high).then_some((low, high))
}

/// Ways to bin some cells, the finest first, but for those that would surely take more than so many `bytes`.
///
/// Edges lie at quantiles, closer together in the tails, where searches are most often made.
pub(crate) fn candidates<T: Binned>(
    cells: &[T],
    range: Interval<T>,
    bytes: usize,
) -> impl Iterator<Item = Vec<Interval<T>>> {
    let place = |turn: usize| scattered(turn, cells.len());
    let pairs: Vec<[T; 2]> = (0..SAMPLES).map(place).map(|at| [cells[at], cells[(at + 1) % cells.len()]]).collect();
    let mut sample: Vec<T> = pairs.iter().map(|pair| pair[0]).filter(|cell| !cell.is_null()).collect();
    sort(&mut sample);
    let same = sample.chunk_by(|a, b| a == b).filter(|same| same.len() * FREQUENT >= SAMPLES && same[0] < range.1);
    let frequent = same.filter_map(|same| Some((same[0], least_above(cells, same[0])?))).collect::<Vec<_>>();

    let at_quantiles = move |quantiles: Vec<f64>| {
        let sampled = quantiles.iter().filter_map(|q| sample.get((q * sample.len() as f64) as usize).copied());
        let own = frequent.iter().flat_map(|&(value, next)| [value, next]);
        let mut bins = between(sampled.chain(own).chain([range.0, range.1]).collect());
        bins.iter_mut().filter(|bin| frequent.iter().any(|(value, _)| *value == bin.0)).for_each(|bin| bin.1 = bin.0);
        bins
    };
    let fits = move |bins: &Vec<Interval<T>>| {
        let changes = pairs.iter().filter(|[a, b]| bin_of(bins, *a) != bin_of(bins, *b)).count();
        changes * cells.len() * RUN_BYTES <= bytes * SAMPLES
    };
    let spread = |bins: usize| (1..bins).map(|edge| (1.0 - (PI * edge as f64 / bins as f64).cos()) / 2.0).collect();
    let tails = at_quantiles(TAILS.into());
    let even = (0..4).map(move |halvings| at_quantiles(spread(MOST_BINS >> halvings)));
    even.filter(fits).chain([tails, vec![range]])
}

/// The place below `len` to sample at that turn. Multiples of the golden ratio fall in step with no row.
pub(crate) fn scattered(turn: usize, len: usize) -> usize {
    ((turn as f64 * 0.618_033_988_749_895).fract() * len as f64) as usize
}

fn least_above<T: Binned>(cells: &[T], value: T) -> Option<T> {
    cells.iter().copied().filter(|&cell| cell > value).reduce(|a, b| if b < a { b } else { a })
}

/// A bin from each edge up to the next. The last, which is the maximum, has only itself.
fn between<T: Binned>(mut edges: Vec<T>) -> Vec<Interval<T>> {
    sort(&mut edges);
    edges.dedup();
    (0..edges.len()).map(|at| (edges[at], edges.get(at + 1).map_or(edges[at], |next| next.below()))).collect()
}

fn sort<T: Binned>(values: &mut [T]) {
    values.sort_unstable_by(|a, b| a.partial_cmp(b).expect("none is missing"));
}

/// A missing cell's bin is the one after the last.
fn bin_of<T: Binned>(bins: &[Interval<T>], cell: T) -> usize {
    if cell.is_null() { bins.len() } else { bins.partition_point(|bin| bin.0 <= cell) - 1 }
}

/// The cells in order, as runs that each lie in one bin.
pub(crate) fn runs<T: Binned>(cells: &[T], bins: &[Interval<T>]) -> Vec<(usize, Range<u32>)> {
    let (mut runs, mut start) = (Vec::new(), 0);
    while let Some(&first) = cells.get(start) {
        let (bin, rest) = (bin_of(bins, first), &cells[start + 1..]);
        let len = match bins.get(bin) {
            Some(&(low, high)) => leading(rest, |cell| (low <= cell) & (cell <= high)),
            None => leading(rest, Cell::is_null),
        };
        runs.push((bin, start as u32..(start + 1 + len) as u32));
        start += 1 + len;
    }
    runs
}
