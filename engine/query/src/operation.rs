//! The scalar functions, and the forms of SQL that work like one.

use arrayjob_array::{BinaryOp, UnaryOp};

use crate::QueryError;
use crate::error::{Mistake, Place};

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

/// Where one has two names, the first names its results.
pub(crate) const OPERATIONS: [(&str, Operation); 33] = [
    ("abs", Operation::Unary(UnaryOp::Abs)),
    ("sign", Operation::Unary(UnaryOp::Sign)),
    ("floor", Operation::Unary(UnaryOp::Floor)),
    ("ceil", Operation::Unary(UnaryOp::Ceil)),
    ("ceiling", Operation::Unary(UnaryOp::Ceil)),
    ("round", Operation::Round),
    ("bin", Operation::Bin),
    ("sqrt", Operation::Unary(UnaryOp::Sqrt)),
    ("exp", Operation::Unary(UnaryOp::Exp)),
    ("ln", Operation::Unary(UnaryOp::Ln)),
    ("log10", Operation::Unary(UnaryOp::Log10)),
    ("pow", Operation::Binary(BinaryOp::Power)),
    ("power", Operation::Binary(BinaryOp::Power)),
    ("mod", Operation::Binary(BinaryOp::Remainder)),
    ("least", Operation::Extreme(BinaryOp::Least)),
    ("greatest", Operation::Extreme(BinaryOp::Greatest)),
    ("coalesce", Operation::Coalesce),
    ("nullif", Operation::NullIf),
    ("sin", Operation::Unary(UnaryOp::Sin)),
    ("cos", Operation::Unary(UnaryOp::Cos)),
    ("tan", Operation::Unary(UnaryOp::Tan)),
    ("asin", Operation::Unary(UnaryOp::Asin)),
    ("acos", Operation::Unary(UnaryOp::Acos)),
    ("atan", Operation::Unary(UnaryOp::Atan)),
    ("atan2", Operation::Binary(BinaryOp::Atan2)),
    ("sinh", Operation::Unary(UnaryOp::Sinh)),
    ("cosh", Operation::Unary(UnaryOp::Cosh)),
    ("tanh", Operation::Unary(UnaryOp::Tanh)),
    ("pi", Operation::Pi),
    ("radians", Operation::Radians),
    ("degrees", Operation::Degrees),
    ("convert", Operation::Convert),
    ("with_units", Operation::WithUnits),
];

impl Operation {
    /// CASE and CAST have none.
    pub(crate) fn name(self) -> Option<&'static str> {
        OPERATIONS.iter().find(|(_, operation)| *operation == self).map(|(name, _)| *name)
    }

    /// Whether it can be called with so many arguments.
    pub(crate) fn takes(self, count: usize) -> bool {
        match self {
            Self::Pi => count == 0,
            Self::Unary(_) | Self::Radians | Self::Degrees | Self::Cast(_) => count == 1,
            Self::Binary(_) | Self::Bin | Self::NullIf | Self::Convert | Self::WithUnits => count == 2,
            Self::Round => count == 1 || count == 2,
            Self::Extreme(_) | Self::Coalesce | Self::Case => count >= 1,
        }
    }

    /// Its arguments, as an error shows them.
    pub(crate) fn usage(self) -> &'static str {
        match self {
            Self::Pi => "()",
            Self::Unary(_) | Self::Radians | Self::Degrees | Self::Cast(_) => "(x)",
            Self::Binary(BinaryOp::Atan2) => "(y, x)",
            Self::Binary(_) | Self::NullIf => "(x, y)",
            Self::Round => "(x [, digits]), where digits is a whole number from -18 to 18",
            Self::Convert | Self::WithUnits => "(x, 'units'), such as 'degC' or 'mm/day'",
            Self::Bin => "(x, width), where width is a number above 0",
            Self::Extreme(_) | Self::Coalesce | Self::Case => "(x, y, …)",
        }
    }

    /// The error for arguments that it does not take.
    pub(crate) fn misuse(self, place: Place) -> QueryError {
        Mistake::Arguments { function: self.name().unwrap_or_default().to_owned(), usage: self.usage() }.at(place)
    }

    /// At most how many copies of one of its `count` operands the plan holds.
    pub(crate) fn copies(self, operand: usize, count: usize) -> usize {
        match (self, operand) {
            (Self::Round, 0) if count > 1 => 4,
            (Self::Bin | Self::Cast(Target::Integer), 0) => 3,
            (Self::Coalesce | Self::NullIf, _) if operand + 1 < count => 2,
            _ => 1,
        }
    }
}
