//! Rounding to digits, to bins and to integers, built from the operations that the kernels have.
//!
//! `Operation::copies` says how often each repeats its argument.

use arrayjob_array::BinaryOp::{Add, Divide, Equal, GreaterOrEqual, Less, Multiply, Remainder, Subtract};
use arrayjob_array::UnaryOp::{Abs, Floor, Round, Sign};
use arrayjob_array::{DataType, ElementType, Expr};

use super::typing::{Origin, Typed};
use super::units;

/// From here on, every float64 is a whole number.
const WHOLE: f64 = (1_u64 << 52) as f64;
/// The greatest power of ten that int64 holds.
const MOST_DIGITS: u32 = 18;

/// `round(x, digits)`: scaled by a power of ten, rounded half away from zero and scaled back, as in DuckDB.
/// Integers stay exact.
pub(super) fn to_digits(value: Typed, digits: &Typed) -> Option<Typed> {
    let digits =
        digits.finite_constant().filter(|digits| digits.fract() == 0.0 && digits.abs() <= MOST_DIGITS.into())?;
    let power = 10_i64.pow(digits.abs() as u32);
    let x = || value.expr.clone();
    let expr = match (value.element.is_integer(), digits < 0.0) {
        (true, false) => x(),
        (true, true) => {
            let rest = || x().binary(Remainder, Expr::Integer(power));
            let is_far = rest().unary(Abs).binary(GreaterOrEqual, Expr::Integer(power / 2));
            let away = is_far.binary(Multiply, Expr::Integer(power)).binary(Multiply, x().unary(Sign));
            x().binary(Subtract, rest()).binary(Add, away)
        }
        (false, is_coarse) => {
            let (there, back) = if is_coarse { (Divide, Multiply) } else { (Multiply, Divide) };
            let scaled = || x().binary(there, Expr::Real(power as f64));
            let has_fraction = scaled().unary(Abs).binary(Less, Expr::Real(WHOLE));
            has_fraction.choose(scaled().unary(Round).binary(back, Expr::Real(power as f64)), x())
        }
    };
    let element = if value.element.is_integer() { ElementType::I64 } else { value.element };
    Some(rounded(&value, expr, element))
}

/// `bin(x, width)`: the greatest edge `k·width` that is not above `x`.
///
/// An edge is the number that one would write for it, so the third of width 0.1 is 0.3 and not 0.30000000000000004.
/// Like any number it is rounded to float32 to meet a float32 column. So `bin(x, 0.1) = 0.3` holds just where
/// `x >= 0.3 AND x < 0.4` does.
pub(super) fn to_bin(value: Typed, width: &Typed) -> Option<Typed> {
    let step = width.finite_constant().filter(|&step| step > 0.0)?;
    let x = || value.expr.clone();
    if value.element.is_integer() && width.element.is_integer() {
        let rest = || x().binary(Remainder, width.expr.clone());
        let borrowed = rest().binary(Less, Expr::Integer(0)).binary(Multiply, width.expr.clone());
        return Some(rounded(&value, x().binary(Subtract, rest()).binary(Subtract, borrowed), ElementType::I64));
    }
    let is_single = value.element == ElementType::F32;
    let (numerator, denominator) = as_decimal(step);
    let edge = |k: Expr| {
        // Adding 0 turns -0 into 0.
        let edge = k.binary(Add, Expr::Real(0.0)).binary(Multiply, Expr::Real(numerator));
        let edge = if denominator == 1.0 { edge } else { edge.binary(Divide, Expr::Real(denominator)) };
        if is_single && value.origin == Origin::Stored { edge.cast(DataType::F32) } else { edge }
    };
    let quotient = || x().binary(Divide, Expr::Real(step));
    let is_power_of_two = step.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    let k = if is_power_of_two && value.element != ElementType::F64 {
        quotient().unary(Floor)
    } else {
        // The quotient may be rounded across a whole number, so the nearest edge is found and then compared.
        quotient().unary(Round).binary(Subtract, x().binary(Less, edge(quotient().unary(Round))))
    };
    Some(rounded(&value, edge(k), if is_single { ElementType::F32 } else { ElementType::F64 }))
}

/// CAST to an integer. As in PostgreSQL and DuckDB, a half goes to the even side, but a literal's away from zero.
pub(super) fn to_integer(value: &Typed) -> Expr {
    let x = || value.expr.clone();
    if value.element.is_integer() || value.is_constant() {
        return x().cast(DataType::I64);
    }
    let is_half = x().binary(Remainder, Expr::Real(1.0)).unary(Abs).binary(Equal, Expr::Real(0.5));
    let even = x().binary(Divide, Expr::Real(2.0)).unary(Round).binary(Multiply, Expr::Real(2.0));
    is_half.choose(even, x()).cast(DataType::I64)
}

/// A number as a whole one over a power of ten, if it has few enough digits for its multiples to be exact.
fn as_decimal(number: f64) -> (f64, f64) {
    let fractions = (0..=MOST_DIGITS).map(|digits| 10_i64.pow(digits) as f64).map(|ten| ((number * ten).round(), ten));
    fractions.take_while(|(whole, _)| *whole < 1e9).find(|(whole, ten)| whole / ten == number).unwrap_or((number, 1.0))
}

fn rounded(value: &Typed, expr: Expr, element: ElementType) -> Typed {
    let origin = match (value.origin, &expr) {
        (Origin::Constant, _) => Origin::Constant,
        (_, Expr::Cast(DataType::F32, _)) => Origin::Stored,
        _ => Origin::Computed,
    };
    Typed { expr, element, origin, attributes: units::shared([&value.attributes]) }
}
