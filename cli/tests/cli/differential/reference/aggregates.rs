//! The value of an aggregate, from textbook formulas.

use super::scalars::{NULL, at_cell};
use crate::differential::syntax::{Aggregate, Term};
use crate::differential::table::{Element, Table};

/// Over cells that are in storage order. `layer` chooses among a list of quantiles.
pub(super) fn over(aggregate: &Aggregate, table: &Table, cells: &[&Vec<usize>], layer: usize) -> f64 {
    if let Some(value) = super::series::in_order(aggregate, table, cells) {
        return value;
    }
    let argument = |n: usize, cell: &[usize]| aggregate.arguments.get(n).map_or(0.0, |term| at_cell(term, table, cell));
    let passing = cells.iter().filter(|cell| aggregate.filter.iter().all(|term| at_cell(term, table, cell) == 1.0));
    let pairs = passing.map(|cell| (argument(0, cell), argument(1, cell)));
    let (a, b): (Vec<f64>, Vec<f64>) = pairs.filter(|(a, b)| !a.is_nan() && !b.is_nan()).unzip();

    let mut sorted = a.clone();
    sorted.sort_by(f64::total_cmp);
    let runs = || sorted.chunk_by(|a, b| a == b);
    let n = a.len() as f64;
    let first_where_b_is = |best: f64| a[b.iter().position(|&b| b == best).unwrap()];
    match aggregate.function {
        "count" | "count(*)" => n,
        "count(DISTINCT ?)" => runs().count() as f64,
        _ if a.is_empty() => NULL,
        "sum" => a.iter().sum(),
        "mean" | "avg" => mean(&a),
        "min" => sorted[0],
        "max" => sorted[sorted.len() - 1],
        "var_pop" => comoment(&a, &a) / n,
        "var_samp" | "variance" => ratio(comoment(&a, &a), n - 1.0),
        "stddev_pop" => (comoment(&a, &a) / n).sqrt(),
        "stddev_samp" | "stddev" => ratio(comoment(&a, &a), n - 1.0).sqrt(),
        "weighted_mean" => ratio(a.iter().zip(&b).map(|(a, b)| a * b).sum(), b.iter().sum()),
        "arg_min" => first_where_b_is(b.iter().copied().fold(NULL, f64::min)),
        "arg_max" => first_where_b_is(b.iter().copied().fold(NULL, f64::max)),
        "corr" => ratio(comoment(&a, &b), (comoment(&a, &a) * comoment(&b, &b)).sqrt()),
        "covar_pop" => comoment(&a, &b) / n,
        "covar_samp" => ratio(comoment(&a, &b), n - 1.0),
        "regr_slope" => ratio(comoment(&a, &b), comoment(&b, &b)),
        "regr_intercept" => mean(&a) - mean(&b) * ratio(comoment(&a, &b), comoment(&b, &b)),
        "weighted_var" => {
            let weighted =
                |of: &dyn Fn(f64) -> f64| ratio(a.iter().zip(&b).map(|(&a, b)| of(a) * b).sum(), b.iter().sum());
            let mean = weighted(&|a| a);
            weighted(&|a| (a - mean).powi(2))
        }
        "weighted_quantile(?, 0.25, ?)" => {
            let share = |most: f64| {
                a.iter().zip(&b).filter(|(a, _)| **a <= most).map(|(_, b)| b).sum::<f64>() / b.iter().sum::<f64>()
            };
            sorted.iter().copied().find(|&value| share(value) >= 0.25).unwrap_or(NULL)
        }
        "theil_sen" => {
            let pairs = (0..a.len())
                .flat_map(|from| (0..a.len()).map(move |to| (from, to)))
                .filter(|&(from, to)| b[from] < b[to]);
            let mut slopes = Vec::from_iter(pairs.map(|(from, to)| (a[to] - a[from]) / (b[to] - b[from])));
            slopes.sort_by(f64::total_cmp);
            if slopes.is_empty() { NULL } else { quantile(&slopes, 0.5, "linear") }
        }
        "interp(?, ?, 0.25)" => {
            let nearest = |side: f64| {
                let cells =
                    b.iter().zip(&a).map(|(b, &a)| (side * (b - 0.25), a)).filter(|(distance, _)| *distance >= 0.0);
                cells.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap_or((NULL, NULL))
            };
            let ((to_low, low), (to_high, high)) = (nearest(-1.0), nearest(1.0));
            if to_low == 0.0 { low } else { (low * to_high + high * to_low) / (to_low + to_high) }
        }
        "rms" => (a.iter().map(|a| a * a).sum::<f64>() / n).sqrt(),
        "mode" => runs().rev().max_by_key(|run| run.len()).unwrap()[0],
        "median" => quantile(&sorted, 0.5, "linear"),
        "quantile" => {
            let q = aggregate.quantiles.get(layer).unwrap_or(&aggregate.quantiles[0]);
            quantile(&sorted, *q, aggregate.method.unwrap_or("linear"))
        }
        other => unreachable!("{other}"),
    }
}

/// The type of a count, a column, or an aggregate of one column.
pub(super) fn element(term: &Term, table: &Table) -> Option<Element> {
    let aggregate = match term {
        Term::Column(name) => return table.variable(name)?.element,
        Term::Aggregate(aggregate) if aggregate.function.starts_with("count") => return Some(Element::Int64),
        Term::Aggregate(aggregate)
            if aggregate.arguments.len() == 1
                && !aggregate.function.contains("ORDER")
                && aggregate.function != "rms" =>
        {
            aggregate
        }
        _ => return None,
    };
    Some(match (aggregate.function, element(&aggregate.arguments[0], table)?) {
        ("min" | "max" | "mode", same) | (_, same @ (Element::Float32 | Element::Float64)) => same,
        ("sum", _) => Element::Int64,
        _ => Element::Float64,
    })
}

fn ratio(above: f64, below: f64) -> f64 {
    if below == 0.0 { NULL } else { above / below }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn comoment(a: &[f64], b: &[f64]) -> f64 {
    let (mean_a, mean_b) = (mean(a), mean(b));
    a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum()
}

/// Hyndman and Fan's nine definitions, and NumPy's four roundings of the linear one. Ranks count from 1.
fn quantile(sorted: &[f64], q: f64, method: &str) -> f64 {
    let n = sorted.len() as f64;
    let from_zero = (n - 1.0) * q;
    let rank = match method {
        "inverted_cdf" => (n * q).ceil(),
        "averaged_inverted_cdf" if (n * q).fract() == 0.0 => n * q + 0.5,
        "averaged_inverted_cdf" => (n * q).ceil(),
        "closest_observation" => (n * q).round_ties_even(),
        "interpolated_inverted_cdf" => n * q,
        "hazen" => n * q + 0.5,
        "weibull" => (n + 1.0) * q,
        "linear" => from_zero + 1.0,
        "median_unbiased" => (n + 1.0 / 3.0) * q + 1.0 / 3.0,
        "normal_unbiased" => (n + 0.25) * q + 0.375,
        "lower" => from_zero.floor() + 1.0,
        "higher" => from_zero.ceil() + 1.0,
        "midpoint" => from_zero.floor().midpoint(from_zero.ceil()) + 1.0,
        "nearest" => from_zero.round_ties_even() + 1.0,
        _ => unreachable!("{method}"),
    }
    .clamp(1.0, n);
    let (below, above) = (sorted[rank.floor() as usize - 1], sorted[rank.ceil() as usize - 1]);
    if below == above { below } else { below * (1.0 - rank.fract()) + above * rank.fract() }
}
