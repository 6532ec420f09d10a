//! Exact quantiles.

use super::{AggregateFunction, Kernel, Parameter, Returns, Signature, Units};
use crate::holistic::Quantile;
use crate::holistic::QuantileMethod::{self, *};

/// NumPy's name for each method, the default first.
const METHODS: [(&str, QuantileMethod); 13] = [
    ("linear", Linear),
    ("inverted_cdf", InvertedCdf),
    ("averaged_inverted_cdf", AveragedInvertedCdf),
    ("closest_observation", ClosestObservation),
    ("interpolated_inverted_cdf", InterpolatedInvertedCdf),
    ("hazen", Hazen),
    ("weibull", Weibull),
    ("median_unbiased", MedianUnbiased),
    ("normal_unbiased", NormalUnbiased),
    ("lower", Lower),
    ("higher", Higher),
    ("midpoint", Midpoint),
    ("nearest", Nearest),
];

const METHOD_NAMES: [&str; METHODS.len()] = {
    let (mut names, mut at) = ([""; METHODS.len()], 0);
    while at < names.len() {
        names[at] = METHODS[at].0;
        at += 1;
    }
    names
};

pub(super) static MEDIAN: AggregateFunction = AggregateFunction {
    returns: Returns::OrderStatistic,
    units: Units::Quantity,
    cell_method: Some("median"),
    counts_repeats: false,
    ..AggregateFunction::new(
        Signature::new(&["median"], "(x)", "the exact median", "median(tasmax)"),
        Kernel::Quantile(|_| Quantile { q: 0.5, method: Linear }),
    )
};

pub(super) static QUANTILE: AggregateFunction = AggregateFunction {
    signature: Signature::new(
        &["quantile"],
        "(x, q [, 'method']), where q is a number or a list such as [0.05, 0.95]",
        "the exact quantile, for `q` from 0 to 1 or a list of such; the methods are NumPy's",
        "quantile(tasmax, [0.05, 0.95])",
    ),
    parameters: &[
        Parameter::Value,
        Parameter::Probability,
        Parameter::Choice { of: "quantile method", words: &METHOD_NAMES },
    ],
    cell_method: Some("quantile (q = {})"),
    counts_repeats: true,
    kernel: Kernel::Quantile(|constants| Quantile { q: constants[0], method: METHODS[constants[1] as usize].1 }),
    ..MEDIAN
};

#[cfg(test)]
impl Quantile {
    /// The call that asks for this quantile of some cells.
    pub(crate) fn of(self, cells: arrayjob_array::Expr) -> super::Aggregate {
        let method = METHODS.iter().position(|&(_, method)| method == self.method).unwrap();
        super::Aggregate {
            function: &QUANTILE,
            arguments: vec![cells],
            constants: vec![self.q, method as f64],
            detail: None,
        }
    }
}

#[test]
fn each_method_has_its_numpy_name() {
    for (name, method) in METHODS {
        assert_eq!(format!("{method:?}").to_lowercase(), name.replace('_', ""));
    }
}
