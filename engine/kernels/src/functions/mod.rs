//! The registry of the functions that have a kernel. The parser, the binder, the plan and the manual all read it.
//!
//! To add an aggregate, write an [`AggregateFunction`] with its kernel and its test in a file here, and name it in
//! [`AGGREGATES`]. `shape.rs` is a short algebraic example, and `return_level.rs` a holistic one. To add a function
//! of one real number, add a row to [`MATHEMATICAL`].

mod aggregate;
mod arg_extremes;
mod definition;
mod extremes;
mod frequencies;
mod mathematical;
mod quantiles;
mod regression;
mod return_level;
mod shape;
mod sums;
mod variance;

pub use aggregate::Aggregate;
pub use definition::{AggregateFunction, Parameter, Returns, Signature, Summary, Units};
pub(crate) use definition::{Finish, Kernel};
#[cfg(test)]
pub(crate) use mathematical::RealKernel;
pub(crate) use mathematical::{ATAN2, MOST_FACTORS, POWER, product};
pub use mathematical::{MATHEMATICAL, MathematicalFunction};

/// Every aggregate, in the order of the manual.
pub static AGGREGATES: &[&AggregateFunction] = &[
    &sums::COUNT,
    &sums::COUNT_IF,
    &frequencies::COUNT_DISTINCT,
    &sums::SUM,
    &sums::MEAN,
    &sums::WEIGHTED_MEAN,
    &extremes::MIN,
    &extremes::MAX,
    &arg_extremes::ARG_MIN,
    &arg_extremes::ARG_MAX,
    &quantiles::MEDIAN,
    &quantiles::QUANTILE,
    &frequencies::MODE,
    &variance::VAR_POP,
    &variance::VAR_SAMP,
    &variance::STDDEV_POP,
    &variance::STDDEV_SAMP,
    &shape::SKEWNESS,
    &shape::KURTOSIS,
    &regression::CORR,
    &regression::COVAR_POP,
    &regression::COVAR_SAMP,
    &regression::REGR_SLOPE,
    &regression::REGR_INTERCEPT,
    &return_level::RETURN_LEVEL,
];
