//! The functions of one cell that have a kernel.

pub(crate) mod distributions;
mod mathematical;

#[cfg(test)]
pub(crate) use mathematical::RealKernel;
pub(crate) use mathematical::{ATAN2, MOST_FACTORS, POWER, product};
pub use mathematical::{MATHEMATICAL, MathematicalFunction};
