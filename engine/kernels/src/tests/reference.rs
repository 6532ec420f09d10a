//! Aggregates as a textbook gives them: list each group's cells, sort them, apply the formula.

use arrayjob_array::{Aggregate, Grouping, Odometer, QuantileMethod, Values};

/// The cells of each group that are not missing, in ascending order.
pub(super) fn groups(groupings: &[Grouping], cells: &Values) -> Vec<Vec<f64>> {
    let mut groups = Vec::new();
    let mut indexes = Odometer::new(groupings.iter().map(Grouping::groups));
    while let Some(index) = indexes.advance() {
        let mut offsets = vec![0];
        for (grouping, &group) in groupings.iter().zip(index) {
            let (members, len) = (grouping.members(group), grouping.positions());
            offsets = offsets.iter().flat_map(|offset| members.iter().map(move |at| offset * len + at)).collect();
        }
        let mut group: Vec<_> = offsets.into_iter().map(|at| cells.get(at)).filter(|cell| !cell.is_nan()).collect();
        group.sort_unstable_by(f64::total_cmp);
        groups.push(group);
    }
    groups
}

pub(super) fn aggregate(aggregate: &Aggregate, sorted: &[f64]) -> f64 {
    let count = sorted.len() as f64;
    let sum = || sorted.iter().sum::<f64>();
    match *aggregate {
        Aggregate::Count(_) => count,
        _ if sorted.is_empty() => f64::NAN,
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
        _ => unreachable!("no query builds this yet"),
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
