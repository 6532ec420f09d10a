//! Aggregates as a textbook gives them: list each group's cells, sort them, apply the formula.

use arrayjob_array::{Aggregate, Expr, Grouping, Odometer, PairStatistic, QuantileMethod};

/// Where the cells of each group are in the footprint.
pub(super) fn groups(groupings: &[Grouping]) -> Vec<Vec<usize>> {
    let mut groups = Vec::new();
    let mut indexes = Odometer::new(groupings.iter().map(Grouping::groups));
    while let Some(index) = indexes.advance() {
        let mut offsets = vec![0];
        for (grouping, &group) in groupings.iter().zip(index) {
            let (members, len) = (grouping.members(group), grouping.positions());
            offsets = offsets.iter().flat_map(|offset| members.iter().map(move |at| offset * len + at)).collect();
        }
        groups.push(offsets);
    }
    groups
}

/// Every argument is a bare input, and the first input is that of the aggregates that have only one, but for
/// quantiles and modes.
pub(super) fn aggregate(aggregate: &Aggregate, inputs: &[Vec<f64>], group: &[usize]) -> f64 {
    let cell = |argument: &Expr, at: usize| match argument {
        Expr::Input(column) => inputs[*column][at],
        _ => panic!("{argument:?} is not an input"),
    };
    let having = |a, b| group.iter().copied().filter(move |&at| !cell(a, at).is_nan() && !cell(b, at).is_nan());
    match aggregate {
        Aggregate::WeightedMean { of, weight } => {
            let total: f64 = having(of, weight).map(|at| cell(weight, at)).sum();
            let sum: f64 = having(of, weight).map(|at| cell(of, at) * cell(weight, at)).sum();
            if total == 0.0 { f64::NAN } else { sum / total }
        }
        Aggregate::ArgExtreme { of, by, order, greatest } => {
            let key = |at| (if *greatest { -cell(by, at) } else { cell(by, at) }, cell(order, at));
            having(of, by).min_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap()).map_or(f64::NAN, |at| cell(of, at))
        }
        Aggregate::Paired { y, x, statistic } => {
            let (ys, xs): (Vec<_>, Vec<_>) = having(y, x).map(|at| (cell(y, at), cell(x, at))).unzip();
            paired(&ys, &xs, *statistic)
        }
        _ => {
            let of = match aggregate {
                Aggregate::Quantile { of, .. } | Aggregate::Mode(of) => of,
                _ => &Expr::Input(0),
            };
            let mut cells: Vec<_> = group.iter().map(|&at| cell(of, at)).filter(|cell| !cell.is_nan()).collect();
            cells.sort_unstable_by(f64::total_cmp);
            single(aggregate, &cells)
        }
    }
}

fn paired(ys: &[f64], xs: &[f64], statistic: PairStatistic) -> f64 {
    if ys.is_empty() || ys.iter().chain(xs).any(|cell| cell.is_infinite()) {
        return f64::NAN;
    }
    let count = ys.len() as f64;
    let mean = |cells: &[f64]| cells.iter().sum::<f64>() / count;
    let products = |a: &[f64], b: &[f64]| {
        let means = (mean(a), mean(b));
        a.iter().zip(b).map(|(a, b)| (a - means.0) * (b - means.1)).sum::<f64>()
    };
    let is_constant = |cells: &[f64]| cells.iter().all(|&cell| cell == cells[0]);
    match statistic {
        PairStatistic::CovariancePopulation => products(ys, xs) / count,
        PairStatistic::CovarianceSample => products(ys, xs) / (count - 1.0),
        _ if is_constant(xs) => f64::NAN,
        PairStatistic::Slope => products(ys, xs) / products(xs, xs),
        PairStatistic::Intercept => mean(ys) - mean(xs) * products(ys, xs) / products(xs, xs),
        PairStatistic::Correlation if is_constant(ys) => f64::NAN,
        PairStatistic::Correlation => products(ys, xs) / (products(xs, xs) * products(ys, ys)).sqrt(),
    }
}

fn single(aggregate: &Aggregate, sorted: &[f64]) -> f64 {
    let ties = || sorted.chunk_by(|a, b| a == b);
    let count = sorted.len() as f64;
    let sum = || sorted.iter().sum::<f64>();
    match *aggregate {
        Aggregate::Count(_) => count,
        Aggregate::CountDistinct(_) => ties().count() as f64,
        _ if sorted.is_empty() => f64::NAN,
        Aggregate::Mode(_) => ties().rev().max_by_key(|tie| tie.len()).unwrap()[0],
        Aggregate::Sum(_) => sum(),
        Aggregate::Mean(_) => sum() / count,
        Aggregate::Cell(_) | Aggregate::Min(_) => sorted[0],
        Aggregate::Max(_) => sorted[sorted.len() - 1],
        Aggregate::Variance { sample, root, .. } => {
            let mean = sum() / count;
            let squares: f64 = sorted.iter().map(|cell| (cell - mean).powi(2)).sum();
            let variance = squares / if sample { count - 1.0 } else { count };
            if root { variance.sqrt() } else { variance }
        }
        Aggregate::Quantile { q, method, .. } => quantile(sorted, q, method),
        _ => panic!("{aggregate:?} has several arguments"),
    }
}

/// In Hyndman and Fan's terms, with cells numbered from 1.
fn quantile(sorted: &[f64], q: f64, method: QuantileMethod) -> f64 {
    use QuantileMethod::*;
    let n = sorted.len() as f64;
    let cell = |number: f64| sorted[number.clamp(1.0, n) as usize - 1];
    let at = |point: f64| match (cell(point.floor()), cell(point.ceil()), point - point.floor()) {
        (low, high, _) if low == high => low,
        (low, high, share) => low * (1.0 - share) + high * share,
    };
    let index = (n - 1.0) * q;
    at(match method {
        InvertedCdf => (n * q).ceil(),
        AveragedInvertedCdf => ((n * q).ceil() + (n * q + 1.0).floor()) / 2.0,
        ClosestObservation => (n * q).round_ties_even(),
        InterpolatedInvertedCdf => n * q,
        Hazen => n * q + 0.5,
        Weibull => n * q + q,
        Linear => index + 1.0,
        MedianUnbiased => n * q + (q + 1.0) / 3.0,
        NormalUnbiased => n * q + q / 4.0 + 0.375,
        Lower => index.floor() + 1.0,
        Higher => index.ceil() + 1.0,
        Midpoint => (index.floor() + index.ceil()) / 2.0 + 1.0,
        Nearest => index.round_ties_even() + 1.0,
    })
}
