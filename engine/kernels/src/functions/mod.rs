//! The registry of the functions that have a kernel. The parser, the binder, the plan and the manual all read it.
//!
//! To add an aggregate, write an [`AggregateFunction`] with its kernel and its test in a file here, and name it in
//! [`AGGREGATES`]. `shape.rs` is a short algebraic example, and `return_level.rs` a holistic one. To add a function
//! of one real number, add a row to [`MATHEMATICAL`].

mod aggregate;
mod arg_extremes;
mod bootstrap;
mod definition;
mod dispersion;

mod extremes;
mod frequencies;
mod interpolation;
mod product;
mod ranks;
mod spells;
mod trends;
mod weighted;

mod quantiles;
mod regression;
mod return_level;
mod shape;
mod sums;
mod variance;

pub use aggregate::{Aggregate, Detail};
pub use bootstrap::{Base, Day};

pub use definition::{AggregateFunction, Parameter, Returns, Summary, Units};
pub(crate) use definition::{Finish, Kernel, Partition};
pub(crate) use ranks::for_each_key;
pub(crate) use spells::Spell;

pub use crate::scalars::distributions::{GAMMA_CDF, T_CDF};
pub use crate::scalars::{MATHEMATICAL, MathematicalFunction};
pub use crate::signature::Signature;

/// Every aggregate, in the order of the manual.
pub static AGGREGATES: &[&AggregateFunction] = &[
    &sums::COUNT,
    &sums::COUNT_IF,
    &frequencies::COUNT_DISTINCT,
    &sums::SUM,
    &product::PRODUCT,
    &sums::MEAN,
    &sums::WEIGHTED_MEAN,
    &extremes::MIN,
    &extremes::MAX,
    &arg_extremes::ARG_MIN,
    &arg_extremes::ARG_MAX,
    &quantiles::MEDIAN,
    &quantiles::QUANTILE,
    &weighted::WEIGHTED_QUANTILE,
    &frequencies::MODE,
    &variance::VAR_POP,
    &variance::VAR_SAMP,
    &variance::STDDEV_POP,
    &variance::STDDEV_SAMP,
    &weighted::WEIGHTED_VAR,
    &weighted::WEIGHTED_STDDEV,
    &dispersion::DISPERSION,
    &shape::SKEWNESS,
    &shape::KURTOSIS,
    &regression::CORR,
    &weighted::WEIGHTED_CORR,
    &regression::COVAR_POP,
    &regression::COVAR_SAMP,
    &regression::REGR_SLOPE,
    &regression::REGR_INTERCEPT,
    &regression::REGR_R2,
    &regression::REGR_PVALUE,
    &trends::THEIL_SEN,
    &return_level::RETURN_LEVEL,
    &interpolation::INTERP,
    &arg_extremes::FIRST,
    &arg_extremes::LAST,
    &spells::LONGEST_RUN,
    &spells::COUNT_RUNS,
    &spells::COUNT_IN_RUNS,
    &spells::FIRST_RUN,
    &trends::MANN_KENDALL_P,
];

/// The functions that rank each cell within its group.
pub static RANKS: &[&AggregateFunction] = &[&ranks::RANK, &ranks::PERCENT_RANK, &ranks::CUME_DIST];

/// Those that the binder makes windows of, and that no query can name.
static INTERNAL: &[&AggregateFunction] = &[&spells::RUN_SO_FAR, &ranks::KEYED, &bootstrap::EXCEEDANCES, &DEFINED];

/// Stands for any aggregate that a query defines.
pub static DEFINED: AggregateFunction = AggregateFunction {
    returns: Returns::Double,
    units: Units::Unknown,
    ..AggregateFunction::new(Signature::internal(&["(defined)"]), Kernel::Defined)
};
