//! The functions of one number, and powers.

use arrayjob_array::{Cell, UnaryOp, Values};

use super::operations::map;
use crate::functions::MATHEMATICAL;

/// The missing value is its own negation and its own magnitude.
#[inline(always)]
pub(super) fn of_i64(op: UnaryOp, cells: &[i64], out: &mut Values) {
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
        pub(super) fn $name(op: UnaryOp, cells: &[$float], out: &mut Values) {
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
fn inexact(op: UnaryOp, cells: &[f64], out: &mut Values) {
    match op {
        UnaryOp::Sqrt => map(cells, out, f64::sqrt),
        UnaryOp::Call(function) => call(MATHEMATICAL[usize::from(function)].kernel, cells, out),
        _ => unreachable!("{op:?} has a loop of its own"),
    }
}

/// Out of line, since these are calls to the system's library at every vector level.
#[inline(never)]
fn call(function: fn(f64) -> f64, cells: &[f64], out: &mut Values) {
    // A function of a coordinate, such as the cosine of the latitude, meets the same cell along a whole row.
    let (mut last, mut value) = (f64::NULL, f64::NULL);
    for (out, &cell) in f64::of_mut(out).iter_mut().zip(cells) {
        if cell.to_bits() != last.to_bits() {
            (last, value) = (cell, function(cell));
        }
        *out = value;
    }
}

/// Unlike `powf`, this keeps a missing value missing in `1 ^ y` and `x ^ 0`.
pub(super) fn power(x: f64, y: f64) -> f64 {
    if x.is_null() || y.is_null() || (x == 0.0 && y < 0.0) {
        f64::NULL
    } else if y == 2.0 {
        // As the compiler has it where the exponent is a constant.
        x * x
    } else {
        x.powf(y)
    }
}
