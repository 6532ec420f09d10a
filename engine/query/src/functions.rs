//! The names of the language's functions.

use arrayjob_array::calendar::Field;
use arrayjob_array::{PairStatistic, QuantileMethod};

use crate::QueryError;
use crate::error::{Hint, Mistake};
use crate::names::{self, Name};
use crate::operation::{OPERATIONS, Operation};

/// What a function's name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    /// An aggregate that takes the cells and nothing else.
    Reduce(Reduction),
    /// An aggregate of two values.
    Pair(Reduction),
    CountIf,
    Quantile,
    Scalar(Operation),
    CellArea,
    Index,
    Group(Grouper),
    Field(Field),
}

/// A function that makes groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grouper {
    Tile,
    Rolling,
    Truncate,
}

/// An [`Aggregate`](arrayjob_array::Aggregate) without its arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduction {
    Count,
    /// The sum of a condition, so it is missing where there is nothing to test.
    CountIf,
    Sum,
    Mean,
    Min,
    Max,
    Variance {
        sample: bool,
        root: bool,
    },
    Quantile {
        q: f64,
        method: QuantileMethod,
    },
    Mode,
    CountDistinct,
    WeightedMean,
    ArgExtreme {
        greatest: bool,
    },
    Paired(PairStatistic),
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("count", Function::Reduce(Reduction::Count)),
    ("count_if", Function::CountIf),
    ("sum", Function::Reduce(Reduction::Sum)),
    ("mean", Function::Reduce(Reduction::Mean)),
    ("avg", Function::Reduce(Reduction::Mean)),
    ("min", Function::Reduce(Reduction::Min)),
    ("max", Function::Reduce(Reduction::Max)),
    ("var_pop", Function::Reduce(Reduction::Variance { sample: false, root: false })),
    ("var_samp", Function::Reduce(Reduction::Variance { sample: true, root: false })),
    ("variance", Function::Reduce(Reduction::Variance { sample: true, root: false })),
    ("stddev_pop", Function::Reduce(Reduction::Variance { sample: false, root: true })),
    ("stddev_samp", Function::Reduce(Reduction::Variance { sample: true, root: true })),
    ("stddev", Function::Reduce(Reduction::Variance { sample: true, root: true })),
    ("median", Function::Reduce(Reduction::MEDIAN)),
    ("quantile", Function::Quantile),
    ("mode", Function::Reduce(Reduction::Mode)),
    ("weighted_mean", Function::Pair(Reduction::WeightedMean)),
    ("arg_min", Function::Pair(Reduction::ArgExtreme { greatest: false })),
    ("arg_max", Function::Pair(Reduction::ArgExtreme { greatest: true })),
    ("corr", Function::Pair(Reduction::Paired(PairStatistic::Correlation))),
    ("covar_pop", Function::Pair(Reduction::Paired(PairStatistic::CovariancePopulation))),
    ("covar_samp", Function::Pair(Reduction::Paired(PairStatistic::CovarianceSample))),
    ("regr_slope", Function::Pair(Reduction::Paired(PairStatistic::Slope))),
    ("regr_intercept", Function::Pair(Reduction::Paired(PairStatistic::Intercept))),
    ("cell_area", Function::CellArea),
    ("index", Function::Index),
    ("tile", Function::Group(Grouper::Tile)),
    ("rolling", Function::Group(Grouper::Rolling)),
    ("date_trunc", Function::Group(Grouper::Truncate)),
];

/// The arguments of `extract`, as an error shows them.
pub(crate) const EXTRACT_USAGE: &str = "(field FROM time), where time is a dimension";

/// What looks like a function but has a syntax of its own.
const FORMS: [(&str, &str); 2] =
    [("cast", "(x AS type), where type is INTEGER, REAL, DOUBLE or BOOLEAN"), ("extract", EXTRACT_USAGE)];

/// NumPy's names for what has another here.
const ELSEWHERE: [(&str, &[&str]); 3] =
    [("percentile", &["quantile"]), ("std", &["stddev_pop", "stddev_samp"]), ("var", &["var_pop", "var_samp"])];

const FIELDS: [Field; 8] = [
    Field::Year,
    Field::Month,
    Field::Day,
    Field::Hour,
    Field::DayOfYear,
    Field::MonthDay,
    Field::Season,
    Field::DaysInMonth,
];

const METHODS: [(&str, QuantileMethod); 13] = [
    ("inverted_cdf", QuantileMethod::InvertedCdf),
    ("averaged_inverted_cdf", QuantileMethod::AveragedInvertedCdf),
    ("closest_observation", QuantileMethod::ClosestObservation),
    ("interpolated_inverted_cdf", QuantileMethod::InterpolatedInvertedCdf),
    ("hazen", QuantileMethod::Hazen),
    ("weibull", QuantileMethod::Weibull),
    ("linear", QuantileMethod::Linear),
    ("median_unbiased", QuantileMethod::MedianUnbiased),
    ("normal_unbiased", QuantileMethod::NormalUnbiased),
    ("lower", QuantileMethod::Lower),
    ("higher", QuantileMethod::Higher),
    ("midpoint", QuantileMethod::Midpoint),
    ("nearest", QuantileMethod::Nearest),
];

impl Function {
    pub(crate) fn named(name: &Name) -> Result<Self, QueryError> {
        // The parser takes these for plain calls when their own syntax does not fit.
        let function = name.text.to_lowercase();
        if let Some(&(_, usage)) = FORMS.iter().find(|(form, _)| *form == function) {
            return Err(Mistake::Arguments { function, usage }.at(name.place));
        }
        if function == "log" {
            return Err(Mistake::Logarithm.at(name.place));
        }
        if let Some((_, ours)) = ELSEWHERE.iter().find(|(theirs, _)| *theirs == function.trim_start_matches("nan")) {
            let hint = Hint::Near(ours.iter().map(|&ours| ours.into()).collect());
            return Err(Mistake::Unknown { kind: "function", name: name.text.clone(), hint }.at(name.place));
        }
        let fields = FIELDS.map(|field| (field.name(), Self::Field(field)));
        let scalars = OPERATIONS.map(|(name, operation)| (name, Self::Scalar(operation)));
        names::resolve("function", name, FUNCTIONS.iter().copied().chain(fields).chain(scalars))
    }

    pub(crate) fn is_aggregate(self) -> bool {
        matches!(self, Self::Reduce(_) | Self::Pair(_) | Self::CountIf | Self::Quantile)
    }

    /// Its arguments, as an error shows them.
    pub(crate) fn usage(self) -> &'static str {
        match self {
            Self::Reduce(_) => "(x)",
            Self::CountIf => "(condition)",
            Self::Quantile => "(x, q [, 'method']), where q is a number or a list such as [0.05, 0.95]",
            Self::Pair(Reduction::WeightedMean) => "(x, weight)",
            Self::Pair(Reduction::ArgExtreme { .. }) => "(a, x), which gives a where x is at its extreme",
            Self::Pair(_) => "(y, x)",
            Self::Scalar(operation) => operation.usage(),
            Self::CellArea => "()",
            Self::Index => "(dimension)",
            Self::Field(_) => "(time), where time is a dimension",
            Self::Group(Grouper::Tile) => "(dimension, n), where n is a whole number from 1",
            Self::Group(Grouper::Rolling) => {
                "(dimension, n), where n is a whole number from 1, or rolling(dimension, before, after)"
            }
            Self::Group(Grouper::Truncate) => "('month', time), or 'year', 'season', 'week', 'day' or 'hour'",
        }
    }
}

impl Reduction {
    pub(crate) const MEDIAN: Self = Self::Quantile { q: 0.5, method: QuantileMethod::Linear };

    /// The aggregate of that name that takes the cells and nothing else.
    pub(crate) fn named(name: &Name) -> Result<Self, QueryError> {
        let reductions = FUNCTIONS.iter().filter_map(|&(name, function)| match function {
            Function::Reduce(reduction) => Some((name, reduction)),
            _ => None,
        });
        names::resolve("function", name, reductions)
    }

    /// Whether its result changes if every cell is taken several times.
    pub(crate) fn counts_repeats(self) -> bool {
        match self {
            Self::Count | Self::CountIf | Self::Sum => true,
            Self::Variance { sample, .. } => sample,
            Self::Paired(statistic) => statistic == PairStatistic::CovarianceSample,
            Self::Quantile { .. } => self != Self::MEDIAN,
            _ => false,
        }
    }

    /// Whether its result is the value of one of the cells.
    pub(crate) fn picks_a_cell(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Mode | Self::ArgExtreme { .. })
    }
}

/// The field in `EXTRACT(field FROM time)`.
pub(crate) fn extracted_field(name: &Name) -> Result<Field, QueryError> {
    let fields = FIELDS.map(|field| (field.name(), field));
    names::resolve("calendar field", name, fields.into_iter().chain([("doy", Field::DayOfYear)]))
}

pub(crate) fn quantile_method(name: &Name) -> Result<QuantileMethod, QueryError> {
    names::resolve("quantile method", name, METHODS.into_iter())
}
