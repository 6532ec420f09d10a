//! Trends that are judged by all pairs of cells. Those are counted while sorting, so a long series is not squared.

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Parameter, Returns, Signature, Units};
use crate::holistic::of_pairs;
use crate::scalars::distributions::norm_cdf;

pub(super) static THEIL_SEN: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Value],
    returns: Returns::RealOfAll,
    units: Units::Quotient,
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(
            &["theil_sen"],
            "(y, x)",
            "the median slope between any two cells whose `x` differ",
            "theil_sen(tasmax, time)",
        ),
        Kernel::Whole(|it| Ok(of_pairs(it.groupings, it.arguments, theil_sen))),
    )
};

pub(super) static MANN_KENDALL_P: AggregateFunction = AggregateFunction {
    parameters: &[Parameter::Value, Parameter::Order],
    returns: Returns::Double,
    ..AggregateFunction::new(
        Signature::new(
            &["mann_kendall_p"],
            "(y ORDER BY dimension)",
            "the two-sided p-value of a trend, by the normal approximation with ties and the continuity correction",
            "mann_kendall_p(tasmax ORDER BY time)",
        ),
        Kernel::Whole(|it| Ok(of_pairs(it.groupings, it.arguments, mann_kendall_p))),
    )
};

/// Up to so many cells, it is quicker to list every slope.
const FEW_CELLS: usize = 600;

/// Sorts by `key`, and counts the pairs that were in strictly falling order.
fn sort_counting<T: Copy>(items: &mut [T], spare: &mut Vec<T>, key: impl Fn(&T) -> f64 + Copy) -> usize {
    if items.len() < 2 {
        return 0;
    }
    let middle = items.len() / 2;
    let mut count = sort_counting(&mut items[..middle], spare, key) + sort_counting(&mut items[middle..], spare, key);
    spare.clear();
    spare.extend_from_slice(&items[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle {
        let overtakes = right < items.len() && key(&items[right]) < key(&spare[left]);
        items[left + right - middle] = if overtakes { items[right] } else { spare[left] };
        count += usize::from(overtakes) * (middle - left);
        (left, right) = (left + usize::from(!overtakes), right + usize::from(overtakes));
    }
    count
}

/// The sum of `of` the size of each run of cells that are equal on one side.
fn over_ties(cells: &[[f64; 2]], side: usize, of: impl Fn(f64) -> f64) -> f64 {
    cells.chunk_by(|a, b| a[side] == b[side]).map(|ties| of(ties.len() as f64)).sum()
}

fn pairs_among(count: f64) -> f64 {
    count * (count - 1.0) / 2.0
}

fn mann_kendall_p(cells: &mut [[f64; 2]]) -> f64 {
    cells.sort_unstable_by(|a, b| a[1].total_cmp(&b[1]));
    let (count, falls) = (cells.len() as f64, sort_counting(cells, &mut Vec::new(), |cell| cell[0]) as f64);
    let score = pairs_among(count) - over_ties(cells, 0, pairs_among) - 2.0 * falls;
    let spread = |count: f64| count * (count - 1.0) * (2.0 * count + 5.0) / 18.0;
    match score.abs() {
        _ if count < 2.0 => f64::NULL,
        ..=1.0 => 1.0,
        score => 2.0 * norm_cdf((1.0 - score) / (spread(count) - over_ties(cells, 0, spread)).sqrt()),
    }
}

fn slope([from, to]: [[f64; 2]; 2]) -> f64 {
    (to[0] - from[0]) / (to[1] - from[1])
}

fn theil_sen(cells: &mut [[f64; 2]]) -> f64 {
    cells.sort_unstable_by(|a, b| (a[1] + 0.0).total_cmp(&(b[1] + 0.0)).then(a[0].total_cmp(&b[0])));
    let count = (pairs_among(cells.len() as f64) - over_ties(cells, 1, pairs_among)) as usize;
    if count == 0 || !cells.as_flattened().iter().all(|value| value.is_finite()) {
        return f64::NULL;
    }
    if cells.len() > FEW_CELLS {
        let upper = ranked_slope(cells, count / 2, count);
        return if count % 2 == 1 { upper } else { upper.midpoint(ranked_slope(cells, count / 2 - 1, count)) };
    }
    let mut slopes = Vec::with_capacity(count);
    for (at, &from) in cells.iter().enumerate() {
        let later = at + cells[at..].iter().take_while(|to| to[1] == from[1]).count();
        slopes.extend(cells[later..].iter().map(|&to| slope([from, to])));
    }
    let (lower, &mut upper, _) = slopes.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 { upper } else { upper.midpoint(lower.iter().copied().fold(f64::NEG_INFINITY, f64::max)) }
}

/// The slope of some rank among `count`, of cells that ascend by x and then by y.
///
/// A pair's slope is below t if y − t x falls from the one to the other. Bisection closes in on the rank, and the slope
/// is then that of a pair which changes places between the two ends.
fn ranked_slope(cells: &[[f64; 2]], rank: usize, count: usize) -> f64 {
    let [y0, x0] = cells[cells.len() / 2];
    let height = |[y, x]: [f64; 2], t: f64| (y - y0) - t * (x - x0);
    let (mut order, mut spare) = (Vec::new(), Vec::new());
    let mut sort_at = |t: f64, order: &mut Vec<(f64, usize)>| {
        order.clear();
        order.extend(cells.iter().map(|&cell| height(cell, t)).zip(0..));
        sort_counting(order, &mut spare, |entry| entry.0)
    };
    let steps = cells.windows(2).map(|pair| pair[1][1] - pair[0][1]).filter(|&step| step > 0.0);
    let steepest =
        4.0 * cells.iter().map(|cell| (cell[0] - y0).abs()).fold(0.0, f64::max) / steps.fold(f64::INFINITY, f64::min);
    let (mut low, mut high) = ((-steepest, 0), (steepest, count));
    // Each step gains a bit. A slope that is still not told from its neighbours differs from them only by rounding.
    for _ in 0..128 {
        let middle = low.0.midpoint(high.0);
        if high.1.saturating_sub(low.1) <= 1 || middle == low.0 || middle == high.0 {
            break;
        }
        let below = sort_at(middle, &mut order);
        *(if below <= rank { &mut low } else { &mut high }) = (middle, below);
    }
    sort_at(high.0, &mut order);
    let at_low = |at: usize| (height(cells[at], low.0), at);
    let swapped = order.windows(2).find(|pair| at_low(pair[0].1) > at_low(pair[1].1));
    swapped.map_or(low.0.midpoint(high.0), |pair| slope([cells[pair[0].1], cells[pair[1].1]]) + 0.0)
}

#[test]
fn long_series_have_the_median_of_all_their_slopes() {
    let random = &mut fastrand::Rng::with_seed(3);
    for (len, levels, places) in
        [(601, 1e9, 1e9), (602, 1e9, 40.0), (700, 3.0, 1e9), (650, 1.0, 1e3), (603, 50.0, 50.0)]
    {
        let mut draw = |levels: f64| (random.f64() * levels).floor() / 7.0;
        let mut cells = Vec::from_iter((0..len).map(|_| [280.0 + draw(levels), 5e4 + draw(places)]));
        let pairs = cells.iter().flat_map(|&a| cells.iter().filter(move |b| a[1] < b[1]).map(move |&b| slope([a, b])));
        let mut slopes = Vec::from_iter(pairs);
        slopes.sort_unstable_by(f64::total_cmp);
        let (want, got) = (slopes[slopes.len() / 2].midpoint(slopes[(slopes.len() - 1) / 2]), theil_sen(&mut cells));
        assert!((got - want).abs() <= 1e-12 * want.abs(), "{len} cells have {want}, not {got}");
    }
}
