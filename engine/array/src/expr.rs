//! Cell-by-cell expressions, with names resolved. The query crate builds them and the kernels evaluate them.
//!
//! An operation on a missing value gives a missing value, as does one with no defined result (`x / 0`).
//! Real arithmetic is done in float64 whatever its inputs; a result is rounded once, when it is written.

use serde::{Deserialize, Serialize};

use crate::DataType;

/// A tree of operations over numbered input columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expr {
    /// One of the columns that the expression is evaluated on.
    Input(usize),
    /// An integer or a truth value; `i64::MIN` is NULL.
    Integer(i64),
    /// A real number; NaN is NULL.
    Real(f64),
    /// An operation on one value.
    Unary(UnaryOp, Box<Expr>),
    /// An operation on two.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// To a float type: the nearest value. To `I64`: rounded half away from zero, and an error if it does not fit.
    Cast(DataType, Box<Expr>),
    /// The first value where the second is true, and missing elsewhere. This is how WHERE and FILTER mask cells.
    Mask(Box<Expr>, Box<Expr>),
    /// The second value where the first is true, and the third where it is false or missing. A branch cannot fail
    /// at a cell that does not take it. Branches of different types give float64.
    If(Box<[Expr; 3]>),
}

/// Operations on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    /// `-x`, in the type of `x`.
    Negate,
    /// `NOT x`, of a truth value.
    Not,
    /// `x IS NULL`, which is never missing itself.
    IsNull,
    /// The magnitude, in the type of `x`.
    Abs,
    /// The integer at or below, in the type of `x`.
    Floor,
    /// The integer at or above, in the type of `x`.
    Ceil,
    /// The nearest integer, halves away from zero, in the type of `x`.
    Round,
    /// -1, 0 or 1, in the type of `x`.
    Sign,
    /// The square root, in float64.
    Sqrt,
    /// The mathematical function that has this index in the kernels' registry, in float64.
    Call(u8),
}

/// Operations on two values. Two integers are worked on as integers, and overflow is an error; any other pair
/// as float64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, always real.
    Divide,
    /// `%`, with the sign of the dividend.
    Remainder,
    /// `=`
    Equal,
    /// `<>`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// SQL's three-valued `AND`, of truth values.
    And,
    /// SQL's three-valued `OR`, of truth values.
    Or,
    /// `pow(x, y)`, always real. Zero has no negative power.
    Power,
    /// `atan2(y, x)`, always real.
    Atan2,
    /// The distribution function that has this index in the kernels' registry, always real.
    Distribution(u8),
    /// The lesser, or the one that is not missing. Sides of different types give float64.
    Least,
    /// The greater, likewise.
    Greatest,
}

impl Expr {
    /// Applies an operation to this expression.
    pub fn unary(self, op: UnaryOp) -> Self {
        Self::Unary(op, Box::new(self))
    }

    /// Applies an operation to this expression and another.
    pub fn binary(self, op: BinaryOp, right: Self) -> Self {
        Self::Binary(op, Box::new(self), Box::new(right))
    }

    /// Converts this expression to another type.
    pub fn cast(self, data_type: DataType) -> Self {
        Self::Cast(data_type, Box::new(self))
    }

    /// This expression where `condition` is true.
    pub fn mask(self, condition: Self) -> Self {
        Self::Mask(Box::new(self), Box::new(condition))
    }

    /// `then` where this condition is true, and `otherwise` elsewhere.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        Self::If(Box::new([self, then, otherwise]))
    }

    /// This expression with `replacement(column)` in the place of each input.
    pub fn substitute(&self, replacement: &mut impl FnMut(usize) -> Self) -> Self {
        let mut of = |expr: &Self| expr.substitute(replacement);
        match self {
            Self::Input(column) => replacement(*column),
            Self::Integer(_) | Self::Real(_) => self.clone(),
            Self::Unary(op, value) => of(value).unary(*op),
            Self::Binary(op, left, right) => of(left).binary(*op, of(right)),
            Self::Cast(data_type, value) => of(value).cast(*data_type),
            Self::Mask(value, condition) => of(value).mask(of(condition)),
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(of))),
        }
    }

    /// The inputs that it reads, each as often as it does.
    pub fn inputs(&self) -> Vec<usize> {
        let mut inputs = Vec::new();
        self.substitute(&mut |input| {
            inputs.push(input);
            Self::Input(input)
        });
        inputs
    }

    /// How many operations, inputs and literals it has.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Input(_) | Self::Integer(_) | Self::Real(_) => 0,
            Self::Unary(_, value) | Self::Cast(_, value) => value.size(),
            Self::Binary(_, left, right) | Self::Mask(left, right) => left.size() + right.size(),
            Self::If(parts) => parts.iter().map(Self::size).sum(),
        }
    }

    /// The type of the result, given those of the input columns.
    pub fn data_type(&self, inputs: &[DataType]) -> DataType {
        use BinaryOp::{Add, Atan2, Distribution, Divide, Greatest, Least, Multiply, Power, Remainder, Subtract};
        use UnaryOp::{Abs, Ceil, Floor, Negate, Round, Sign};
        let either = |a: &Self, b: &Self| match (a.data_type(inputs), b.data_type(inputs)) {
            (a, b) if a == b => a,
            _ => DataType::F64,
        };
        match self {
            Self::Input(column) => inputs[*column],
            Self::Integer(_) | Self::Unary(UnaryOp::Not | UnaryOp::IsNull, _) => DataType::I64,
            Self::Unary(Negate | Abs | Floor | Ceil | Round | Sign, value) | Self::Mask(value, _) => {
                value.data_type(inputs)
            }
            Self::Real(_) | Self::Unary(..) | Self::Binary(Divide | Power | Atan2 | Distribution(_), ..) => {
                DataType::F64
            }
            Self::Binary(Least | Greatest, left, right) => either(left, right),
            Self::If(parts) => either(&parts[1], &parts[2]),
            Self::Binary(Add | Subtract | Multiply | Remainder, left, right) => {
                match (left.data_type(inputs), right.data_type(inputs)) {
                    (DataType::I64, DataType::I64) => DataType::I64,
                    _ => DataType::F64,
                }
            }
            Self::Binary(..) => DataType::I64,
            Self::Cast(data_type, _) => *data_type,
        }
    }
}
