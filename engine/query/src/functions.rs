//! The names of the language's functions.

use arrayjob_array::calendar::Field;
use arrayjob_array::{Aggregate, Expr, QuantileMethod};

use crate::syntax::Name;
use crate::{QueryError, names};

/// What a function's name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    /// An aggregate that takes the cells and nothing else.
    Reduce(Reduction),
    Quantile,
    Index,
    Tile,
    Field(Field),
}

/// An [`Aggregate`] without its argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduction {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Variance { sample: bool, root: bool },
    Quantile { q: f64, method: QuantileMethod },
}

const FUNCTIONS: [(&str, Function); 16] = [
    ("count", Function::Reduce(Reduction::Count)),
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
    ("index", Function::Index),
    ("tile", Function::Tile),
];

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
        let fields = FIELDS.map(|field| (field.name(), Self::Field(field)));
        names::resolve("function", name, FUNCTIONS.into_iter().chain(fields))
    }

    /// Its arguments, as an error shows them.
    pub(crate) fn usage(self) -> &'static str {
        match self {
            Self::Reduce(_) => "(x)",
            Self::Quantile => "(x, q [, 'method']), where q is a number",
            Self::Index => "(dimension)",
            Self::Field(_) => "(time), where time is a dimension",
            Self::Tile => "(dimension, n), where n is a whole number from 1",
        }
    }
}

impl Reduction {
    pub(crate) const MEDIAN: Self = Self::Quantile { q: 0.5, method: QuantileMethod::Linear };

    /// The aggregate of that name that takes the cells and nothing else.
    pub(crate) fn named(name: &Name) -> Result<Self, QueryError> {
        let reductions = FUNCTIONS.into_iter().filter_map(|(name, function)| match function {
            Function::Reduce(reduction) => Some((name, reduction)),
            _ => None,
        });
        names::resolve("function", name, reductions)
    }

    pub(crate) fn of(self, of: Expr) -> Aggregate {
        match self {
            Self::Count => Aggregate::Count(of),
            Self::Sum => Aggregate::Sum(of),
            Self::Mean => Aggregate::Mean(of),
            Self::Min => Aggregate::Min(of),
            Self::Max => Aggregate::Max(of),
            Self::Variance { sample, root } => Aggregate::Variance { of, sample, root },
            Self::Quantile { q, method } => Aggregate::Quantile { of, q, method },
        }
    }
}

pub(crate) fn quantile_method(name: &Name) -> Result<QuantileMethod, QueryError> {
    names::resolve("quantile method", name, METHODS.into_iter())
}
