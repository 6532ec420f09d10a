//! The functions that reduce a group of cells to one value.

use serde::{Deserialize, Serialize};

use crate::{Expr, Lane};

/// An aggregate of a cell-by-cell expression. Each skips missing cells; over none, a count is 0 and the rest
/// are missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Aggregate {
    /// The value itself, in a query that does not aggregate: every group is one cell.
    Cell(Expr),
    /// How many cells there are.
    Count(Expr),
    /// Their sum: exact for integers, where overflow is an error, and in float64 otherwise.
    Sum(Expr),
    /// Their mean.
    Mean(Expr),
    /// The least.
    Min(Expr),
    /// The greatest.
    Max(Expr),
    /// Their variance, or its square root.
    Variance {
        /// The cells.
        of: Expr,
        /// Divides by `n - 1`, not `n`.
        sample: bool,
        /// Gives the standard deviation.
        root: bool,
    },
    /// An exact quantile.
    Quantile {
        /// The cells.
        of: Expr,
        /// From 0 to 1.
        q: f64,
        /// How a rank between two cells is settled.
        method: QuantileMethod,
    },
    /// The mean of the cells that have both a value and a weight; missing if their weights sum to 0.
    WeightedMean {
        /// The cells.
        of: Expr,
        /// Their weights.
        weight: Expr,
    },
    /// One expression's value where another is least or greatest, among the cells that have both.
    ArgExtreme {
        /// What is returned.
        of: Expr,
        /// What is compared.
        by: Expr,
        /// An integer that is never missing and differs from cell to cell. The least settles a tie.
        order: Expr,
        /// Looks for the greatest, not the least.
        greatest: bool,
    },
    /// A statistic of the cells that have both of two values.
    Paired {
        /// The dependent variable.
        y: Expr,
        /// The independent variable.
        x: Expr,
        /// What is asked of them.
        statistic: PairStatistic,
    },
    /// The most frequent value, and the least of those on a tie.
    Mode(Expr),
    /// How many different values there are. The two zeros are one value.
    CountDistinct(Expr),
}

/// What can be asked of pairs of values. As in PostgreSQL, a result that is not defined is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PairStatistic {
    /// Pearson's coefficient, if neither variable is constant.
    Correlation,
    /// The covariance, divided by `n`.
    CovariancePopulation,
    /// The covariance, divided by `n - 1`.
    CovarianceSample,
    /// The slope of the least-squares line, if `x` is not constant.
    Slope,
    /// That line's value at `x = 0`.
    Intercept,
}

/// NumPy's definitions of a sample quantile. The first nine are Hyndman and Fan's types 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each is the NumPy method of that name")]
pub enum QuantileMethod {
    InvertedCdf,
    AveragedInvertedCdf,
    ClosestObservation,
    InterpolatedInvertedCdf,
    Hazen,
    Weibull,
    Linear,
    MedianUnbiased,
    NormalUnbiased,
    Lower,
    Higher,
    Midpoint,
    Nearest,
}

impl Aggregate {
    /// The lane of the result, given those of the columns that its expressions read.
    pub fn lane(&self, inputs: &[Lane]) -> Lane {
        match self {
            Self::Count(_) | Self::CountDistinct(_) => Lane::I64,
            Self::Cell(of) | Self::Min(of) | Self::Max(of) | Self::Mode(of) | Self::ArgExtreme { of, .. } => {
                of.lane(inputs)
            }
            Self::Sum(of) if of.lane(inputs) == Lane::I64 => Lane::I64,
            Self::Sum(_)
            | Self::Mean(_)
            | Self::Variance { .. }
            | Self::Quantile { .. }
            | Self::WeightedMean { .. }
            | Self::Paired { .. } => Lane::F64,
        }
    }
}
