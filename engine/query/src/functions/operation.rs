//! The scalar functions, and the forms of SQL that work like one.

use arrayjob_array::{BinaryOp, UnaryOp};
use arrayjob_kernels::functions::{Signature, T_CDF};

use super::Function;
use crate::QueryError;
use crate::error::Place;

/// Something done to values one cell, or one group, at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// `abs`, `sqrt`, `sin` and the like.
    Unary(UnaryOp),
    /// `pow`, `atan2` and `mod`.
    Binary(BinaryOp),
    /// `least` and `greatest`, which skip NULL.
    Extreme(BinaryOp),
    /// `round(x [, digits])`. Halves go away from zero, as in DuckDB.
    Round,
    /// `bin(x, width)`
    Bin,
    Pi,
    Radians,
    Degrees,
    /// `convert(x, 'degC')`
    Convert,
    /// `with_units(x, 'mm')`
    WithUnits,
    /// `with_attribute(x, 'long_name', 'text')`
    WithAttribute,
    /// `gamma_cdf(x, shape, scale)`
    GammaCdf,
    Coalesce,
    NullIf,
    /// Its operands are each condition with its value, and last the value of ELSE.
    Case,
    Cast(Target),
}

/// What CAST can make. Every integer type of SQL is int64 here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Truth,
    Integer,
    Single,
    Double,
}

const SEVERAL: &str = "(x, y, …)";
const TO_UNITS: &str = "(x, 'units'), such as 'degC' or 'mm/day'";

/// Those that are operators of an expression, or that the binder writes out in such.
pub(super) static OPERATIONS: &[(Operation, Signature)] = {
    use Operation::*;
    &[
        (Unary(UnaryOp::Abs), Signature::new(&["abs"], "(x)", "the magnitude", "abs(lat)")),
        (Unary(UnaryOp::Sign), Signature::new(&["sign"], "(x)", "-1, 0 or 1", "sign(lat)")),
        (Unary(UnaryOp::Floor), Signature::new(&["floor"], "(x)", "rounds down", "floor(tasmax)")),
        (Unary(UnaryOp::Ceil), Signature::new(&["ceil", "ceiling"], "(x)", "rounds up", "ceil(tasmax)")),
        (
            Round,
            Signature::new(
                &["round"],
                "(x [, digits]), where digits is a whole number from -18 to 18",
                "rounds halves away from zero",
                "round(tasmax, 1)",
            ),
        ),
        (
            Bin,
            Signature::new(
                &["bin"],
                "(x, width), where width is a number above 0",
                "the multiple of `width` at or below `x`",
                "bin(tasmax, 5)",
            ),
        ),
        (
            Extreme(BinaryOp::Least),
            Signature::new(&["least"], SEVERAL, "the least that is not NULL", "least(tasmax, 300)"),
        ),
        (
            Extreme(BinaryOp::Greatest),
            Signature::new(&["greatest"], SEVERAL, "the greatest that is not NULL", "greatest(tasmax, 300)"),
        ),
        (Coalesce, Signature::new(&["coalesce"], SEVERAL, "the first that is not NULL", "coalesce(tasmax, 0)")),
        (NullIf, Signature::new(&["nullif"], "(x, y)", "`x`, or NULL if it equals `y`", "nullif(tasmax, 0)")),
        (
            Convert,
            Signature::new(
                &["convert"],
                TO_UNITS,
                "the value in other units, or in those of another value",
                "convert(tasmax, 'degC')",
            ),
        ),
        (
            WithUnits,
            Signature::new(
                &["with_units"],
                TO_UNITS,
                "the same number, declared in those units",
                "with_units(tasmax - 273.15, 'degC')",
            ),
        ),
        (
            WithAttribute,
            Signature::new(
                &["with_attribute"],
                "(x, 'name', 'text'), where the name is standard_name, long_name, cell_methods or comment",
                "the same value, with that `standard_name`, `long_name`, `cell_methods` or `comment`",
                "with_attribute(tasmax, 'long_name', 'Daily high')",
            ),
        ),
        (
            Binary(BinaryOp::Remainder),
            Signature::new(&["mod"], "(x, y)", "`x % y`, with the sign of `x`", "mod(lon, 90)"),
        ),
        (Binary(BinaryOp::Power), Signature::new(&["pow", "power"], "(x, y)", "`x ^ y`", "pow(tasmax, 4)")),
        (Unary(UnaryOp::Sqrt), Signature::new(&["sqrt"], "(x)", "the square root", "sqrt(tasmax)")),
        (Pi, Signature::new(&["pi"], "()", "π", "pi()")),
        (Radians, Signature::new(&["radians"], "(x)", "degrees to radians", "radians(lat)")),
        (Degrees, Signature::new(&["degrees"], "(x)", "radians to degrees", "degrees(pi())")),
        (
            Binary(BinaryOp::Atan2),
            Signature::new(&["atan2"], "(y, x)", "the angle of the point (x, y)", "atan2(lat, lon)"),
        ),
        (
            GammaCdf,
            Signature::new(
                &["gamma_cdf"],
                "(x, shape, scale)",
                "the gamma distribution function",
                "gamma_cdf(tasmax, 100, 3)",
            ),
        ),
        (
            Binary(T_CDF),
            Signature::new(&["t_cdf"], "(t, freedom)", "Student's distribution function", "t_cdf(2.1, 28)"),
        ),
    ]
};

impl Operation {
    /// The first of its names. CASE and CAST have none.
    pub(crate) fn name(self) -> Option<&'static str> {
        Function::Scalar(self).signature().map(|signature| signature.names[0])
    }

    /// Whether it can be called with so many arguments.
    pub(crate) fn takes(self, count: usize) -> bool {
        match self {
            Self::Pi => count == 0,
            Self::Unary(_) | Self::Radians | Self::Degrees | Self::Cast(_) => count == 1,
            Self::Binary(_) | Self::Bin | Self::NullIf | Self::Convert | Self::WithUnits => count == 2,
            Self::WithAttribute | Self::GammaCdf => count == 3,
            Self::Round => count == 1 || count == 2,
            Self::Extreme(_) | Self::Coalesce | Self::Case => count >= 1,
        }
    }

    /// The error for arguments that it does not take.
    pub(crate) fn misuse(self, place: Place) -> QueryError {
        Function::Scalar(self).misuse(self.name().unwrap_or_default(), place)
    }

    /// At most how many copies of one of its `count` operands the plan holds.
    pub(crate) fn copies(self, operand: usize, count: usize) -> usize {
        match (self, operand) {
            (Self::Round, 0) if count > 1 => 4,
            (Self::Bin | Self::Cast(Target::Integer), 0) => 3,
            (Self::GammaCdf, 2) => 2,
            (Self::Coalesce | Self::NullIf, _) if operand + 1 < count => 2,
            _ => 1,
        }
    }
}
