//! Aggregates, and expressions of them.

use super::Author;
use super::terms::COMPARISONS;
use crate::differential::syntax::{Aggregate, Term};
use crate::differential::table::Grade;

const MOMENTS: [&str; 9] =
    ["mean", "mean", "avg", "var_pop", "var_samp", "variance", "stddev_pop", "stddev_samp", "stddev"];
const PAIRED: [&str; 5] = ["corr", "covar_pop", "covar_samp", "regr_slope", "regr_intercept"];
/// The first six are continuous in `q`. Only the first is inexact when `q` is a binary fraction.
const METHODS: [&str; 13] = [
    "median_unbiased",
    "linear",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "normal_unbiased",
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "lower",
    "higher",
    "midpoint",
    "nearest",
];

impl Author<'_> {
    /// An aggregate of a value. If it is a quantile, `list` may be its list of binary fractions.
    pub(super) fn aggregate(&mut self, (value, mut grade): (Term, Grade), list: Option<&[f64]>) -> (Term, Grade) {
        let is_plain = grade == Grade::Exact && matches!(value, Term::Column(_));
        let mut aggregate = Aggregate { arguments: vec![value], ..Aggregate::default() };
        let mut is_rounded = false;
        aggregate.function = match self.random.u8(..16) {
            0 | 1 => {
                let may_tie = std::mem::replace(&mut grade, Grade::Exact) != Grade::Rounded;
                if may_tie { self.pick(&["count", "count(DISTINCT ?)"]) } else { "count" }
            }
            2 => "sum",
            3 | 4 => self.pick(&["min", "max"]),
            5 if grade != Grade::Rounded => "mode",
            6 | 7 if grade != Grade::Rounded => {
                let place = self.dimension();
                let is_numeric = place.element.is_some() && self.random.bool();
                aggregate.arguments.insert(0, if is_numeric { Term::Column(place.name) } else { self.leaf() });
                grade = if is_numeric { Grade::Rounded } else { Grade::Exact };
                self.pick(&["arg_min", "arg_max"])
            }
            8 if grade != Grade::Unbounded => {
                let (weight, by_area) = (self.leaf(), self.table.element("lat").is_some() && self.random.bool());
                let (function, of) =
                    if by_area { ("cos(radians(?))", Term::Column("lat".into())) } else { ("abs", weight) };
                aggregate.arguments.push(Term::Call(function, vec![of]));
                is_rounded = true;
                "weighted_mean"
            }
            8..=10 if is_plain => {
                aggregate.arguments.push(self.leaf());
                is_rounded = true;
                self.pick(&PAIRED)
            }
            5..=11 => {
                is_rounded = true;
                self.pick(&MOMENTS)
            }
            12 => "median",
            _ => {
                // Beside an infinity, even a continuous method jumps.
                let method = self.random.usize(usize::from(grade == Grade::Unbounded)..METHODS.len());
                let is_decimal = method < 6 && grade != Grade::Unbounded && self.random.bool();
                let q = f64::from(self.random.u8(..=16)) / if is_decimal { 20.0 } else { 16.0 };
                aggregate.quantiles = list.map_or(vec![q], <[f64]>::to_vec);
                aggregate.method = Some(METHODS[method]).filter(|&method| method != "linear" || self.random.bool());
                is_rounded = is_decimal || method == 0;
                "quantile"
            }
        };
        aggregate.filter = self.one_in(4).then(|| self.condition(1));
        (Term::Aggregate(Box::new(aggregate)), if is_rounded { Grade::Rounded } else { grade })
    }

    /// An aggregate, or a function of some.
    pub(super) fn summary(&mut self, list: Option<&[f64]>) -> (Term, Grade) {
        let term = match self.random.u8(..10) {
            0 => self.exact_summary(),
            1 => {
                let function = self.pick(&["? - ?", "? + ?", "coalesce", "greatest"]);
                Term::Call(function, vec![self.exact_summary(), self.exact_summary()])
            }
            _ => {
                let value = self.value();
                return self.aggregate(value, list);
            }
        };
        (term, Grade::Exact)
    }

    pub(super) fn exact_summary(&mut self) -> Term {
        if self.random.bool() {
            let filter = self.random.bool().then(|| self.condition(1));
            return Term::Aggregate(Box::new(Aggregate { function: "count(*)", filter, ..Aggregate::default() }));
        }
        loop {
            let value = (self.exact(1), Grade::Exact);
            if let (term, Grade::Exact) = self.aggregate(value, None) {
                return term;
            }
        }
    }

    pub(super) fn having(&mut self) -> Term {
        Term::Call(self.pick(&COMPARISONS[1..]), vec![self.exact_summary(), self.number()])
    }
}
