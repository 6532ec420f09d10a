//! Aggregates as a textbook gives them: list each group's cells, sort them, apply the formula.

use arrayjob_array::{Expr, Grouping, Odometer};

use crate::Aggregate;
use crate::holistic::QuantileMethod;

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

/// Every argument is a bare input.
pub(super) fn aggregate(aggregate: &Aggregate, inputs: &[Vec<f64>], group: &[usize]) -> f64 {
    let cell = |argument: usize, at: usize| match aggregate.arguments[argument] {
        Expr::Input(column) => inputs[column][at],
        ref other => panic!("{other:?} is not an input"),
    };
    let is_whole = |&at: &usize| (0..aggregate.arguments.len()).all(|argument| !cell(argument, at).is_nan());
    let having = || group.iter().copied().filter(is_whole);
    let column = |argument: usize| having().map(|at| cell(argument, at)).collect::<Vec<_>>();
    match aggregate.function.name() {
        "weighted_mean" => {
            let total: f64 = column(1).iter().sum();
            if total == 0.0 { f64::NAN } else { having().map(|at| cell(0, at) * cell(1, at)).sum::<f64>() / total }
        }
        name @ ("arg_min" | "arg_max") => {
            let key = |at| (if name == "arg_max" { -cell(1, at) } else { cell(1, at) }, cell(2, at));
            having().min_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap()).map_or(f64::NAN, |at| cell(0, at))
        }
        name if aggregate.arguments.len() == 2 => paired(&column(0), &column(1), name),
        _ => {
            let mut cells = column(0);
            cells.sort_unstable_by(f64::total_cmp);
            single(aggregate, &cells)
        }
    }
}

fn paired(ys: &[f64], xs: &[f64], statistic: &str) -> f64 {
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
        "covar_pop" => products(ys, xs) / count,
        "covar_samp" => products(ys, xs) / (count - 1.0),
        _ if is_constant(xs) => f64::NAN,
        "regr_slope" => products(ys, xs) / products(xs, xs),
        "regr_intercept" => mean(ys) - mean(xs) * products(ys, xs) / products(xs, xs),
        "corr" if is_constant(ys) => f64::NAN,
        _ => products(ys, xs) / (products(xs, xs) * products(ys, ys)).sqrt(),
    }
}

fn single(aggregate: &Aggregate, sorted: &[f64]) -> f64 {
    let ties = || sorted.chunk_by(|a, b| a == b);
    let count = sorted.len() as f64;
    let sum = || sorted.iter().sum::<f64>();
    match aggregate.function.name() {
        "count" => count,
        "count_distinct" => ties().count() as f64,
        _ if sorted.is_empty() => f64::NAN,
        "mode" => ties().rev().max_by_key(|tie| tie.len()).unwrap()[0],
        "sum" => sum(),
        "mean" => sum() / count,
        "cell" | "min" => sorted[0],
        "max" => sorted[sorted.len() - 1],
        "median" => quantile(sorted, 0.5, QuantileMethod::Linear),
        "quantile" => quantile(sorted, aggregate.constants[0], aggregate.quantile().unwrap().method),
        name @ ("var_pop" | "var_samp" | "stddev_pop" | "stddev_samp") => {
            let mean = sum() / count;
            let squares: f64 = sorted.iter().map(|cell| (cell - mean).powi(2)).sum();
            let variance = squares / if name.ends_with("samp") { count - 1.0 } else { count };
            if name.starts_with("stddev") { variance.sqrt() } else { variance }
        }
        name => panic!("the reference for {name} is beside its definition"),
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
