//! The functions of one number.

use arrayjob_array::{Cell, UnaryOp};

use super::Out;
use super::operations::map;
use crate::scalars::MATHEMATICAL;

/// The missing value is its own negation and its own magnitude.
#[inline(always)]
pub(super) fn of_i64(op: UnaryOp, cells: &[i64], out: Out) {
    match op {
        UnaryOp::Negate => map(cells, out, i64::wrapping_neg),
        UnaryOp::Abs => map(cells, out, i64::wrapping_abs),
        UnaryOp::Sign => map(cells, out, |x| if x.is_null() { x } else { x.signum() }),
        _ => unreachable!("{op:?} is not compiled for integers"),
    }
}

/// Defines the functions of a float that are exact in its own type.
macro_rules! of_float {
    ($name:ident, $float:ty, $otherwise:expr) => {
        #[inline(always)]
        pub(super) fn $name(op: UnaryOp, cells: &[$float], out: Out) {
            match op {
                UnaryOp::Negate => map(cells, out, |x| -x),
                UnaryOp::Abs => map(cells, out, <$float>::abs),
                UnaryOp::Floor => map(cells, out, <$float>::floor),
                UnaryOp::Ceil => map(cells, out, <$float>::ceil),
                UnaryOp::Round => map(cells, out, <$float>::round),
                UnaryOp::Sign => map(cells, out, |x| if x == 0.0 { 0.0 } else { x.signum() }),
                _ => $otherwise(op, cells, out),
            }
        }
    };
}

of_float!(of_f32, f32, |op, _, _| unreachable!("{op:?} is not compiled for float32"));
of_float!(of_f64, f64, inexact);

#[inline(always)]
fn inexact(op: UnaryOp, cells: &[f64], out: Out) {
    match op {
        UnaryOp::Sqrt => map(cells, out, f64::sqrt),
        UnaryOp::Call(function) => MATHEMATICAL[usize::from(function)].kernel.apply(cells, cells, out.cells::<f64>()),
        _ => unreachable!("{op:?} has a loop of its own"),
    }
}
