//! Expressions as the manual defines them, one cell at a time.

use arrayjob_array::BinaryOp::{self, *};
use arrayjob_array::{Cell, DataType, Expr, UnaryOp, Values};

use super::cases::TYPES;
use crate::scalars::{ATAN2, MATHEMATICAL, POWER, RealKernel};

type Function = fn(f64) -> f64;

pub(super) const FUNCTIONS: [(UnaryOp, Function); 5] = [
    (UnaryOp::Abs, f64::abs),
    (UnaryOp::Floor, f64::floor),
    (UnaryOp::Ceil, f64::ceil),
    (UnaryOp::Round, f64::round),
    (UnaryOp::Sqrt, f64::sqrt),
];

/// A transcendental function of one cell. Its own test holds it to the system's library.
fn alone(kernel: &RealKernel, x: f64, y: f64) -> Scalar {
    let mut out = [0.0];
    kernel.apply(&[x], &[y], &mut out);
    real(out[0])
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    Null,
    Integer(i64),
    Real(f64),
}
use Scalar::{Integer, Null, Real};

impl Scalar {
    pub(super) fn at(values: &Values, at: usize) -> Self {
        match values {
            Values::I64(cells) if !cells[at].is_null() => Integer(cells[at]),
            _ => real(values.get(at)),
        }
    }

    fn to_f64(self) -> f64 {
        match self {
            Null => f64::NAN,
            Integer(value) => value as f64,
            Real(value) => value,
        }
    }
}

fn real(value: f64) -> Scalar {
    if value.is_nan() { Null } else { Real(value) }
}

fn integer(value: i128) -> Option<Scalar> {
    i64::try_from(value).ok().filter(|value| !value.is_null()).map(Integer)
}

/// `None` is an overflow.
pub(super) fn interpret(expr: &Expr, inputs: &[&Values], at: usize) -> Option<Scalar> {
    let of = |expr| interpret(expr, inputs, at);
    let widened = |value: Scalar| if expr.data_type(&TYPES) == DataType::I64 { value } else { real(value.to_f64()) };
    Some(match expr {
        Expr::Input(column) => Scalar::at(inputs[*column], at),
        Expr::Integer(value) => integer((*value).into()).unwrap_or(Null),
        Expr::Real(value) => real(*value),
        Expr::Mask(value, condition) if of(condition)? == Integer(1) => of(value)?,
        Expr::Mask(..) => Null,
        Expr::If(parts) => widened(of(&parts[if of(&parts[0])? == Integer(1) { 1 } else { 2 }])?),
        Expr::Binary(op @ (Least | Greatest), left, right) => match (widened(of(left)?), widened(of(right)?)) {
            (Null, value) | (value, Null) => value,
            (a, b) if binary(if *op == Least { Greater } else { Less }, a, b)? == Integer(1) => b,
            (a, _) => a,
        },
        Expr::Unary(op, value) => unary(*op, of(value)?),
        Expr::Cast(data_type, value) => match (data_type, of(value)?) {
            (DataType::I64, Real(value)) => integer(value.round() as i128)?,
            (DataType::I64, value) => value,
            (DataType::F32, Integer(value)) => real((value as f32).into()),
            (DataType::F32, value) => real((value.to_f64() as f32).into()),
            (DataType::F64, value) => real(value.to_f64()),
        },
        Expr::Binary(op, left, right) => binary(*op, of(left)?, of(right)?)?,
    })
}

fn unary(op: UnaryOp, value: Scalar) -> Scalar {
    use UnaryOp::*;
    let x = value.to_f64();
    match (op, value) {
        (IsNull, _) => Integer((value == Null).into()),
        (_, Null) => Null,
        (Not, _) => Integer((x == 0.0).into()),
        (Negate, Integer(value)) => Integer(-value),
        (Abs, Integer(value)) => Integer(value.abs()),
        (Sign, Integer(value)) => Integer(value.signum()),
        (Floor | Ceil | Round, Integer(_)) => value,
        (Sign, _) => Real(f64::from(i8::from(x > 0.0) - i8::from(x < 0.0))),
        (Negate, _) => Real(-x),
        (Call(function), _) => alone(&MATHEMATICAL[usize::from(function)].kernel, x, x),
        _ => real(FUNCTIONS.iter().find(|function| function.0 == op).unwrap().1(x)),
    }
}

fn binary(op: BinaryOp, left: Scalar, right: Scalar) -> Option<Scalar> {
    let (x, y) = (left.to_f64(), right.to_f64());
    let order = if let (Integer(a), Integer(b)) = (left, right) { a.partial_cmp(&b) } else { x.partial_cmp(&y) };
    let truth = |holds: fn(std::cmp::Ordering) -> bool| Integer(order.is_some_and(holds).into());
    Some(match (op, left, right) {
        (And, ..) if x == 0.0 || y == 0.0 => Integer(0),
        (Or, ..) if x == 1.0 || y == 1.0 => Integer(1),
        (_, Null, _) | (_, _, Null) => Null,
        (And | Or, ..) => left,
        (Divide | Remainder, ..) if y == 0.0 => Null,
        (Add, Integer(a), Integer(b)) => integer(i128::from(a) + i128::from(b))?,
        (Subtract, Integer(a), Integer(b)) => integer(i128::from(a) - i128::from(b))?,
        (Multiply, Integer(a), Integer(b)) => integer(i128::from(a) * i128::from(b))?,
        (Remainder, Integer(a), Integer(b)) => Integer(a % b),
        (Add, ..) => real(x + y),
        (Subtract, ..) => real(x - y),
        (Multiply, ..) => real(x * y),
        (Divide, ..) => real(x / y),
        (Remainder, ..) => real(x % y),
        (Equal, ..) => truth(|order| order.is_eq()),
        (NotEqual, ..) => truth(|order| order.is_ne()),
        (Less, ..) => truth(|order| order.is_lt()),
        (LessOrEqual, ..) => truth(|order| order.is_le()),
        (Greater, ..) => truth(|order| order.is_gt()),
        (GreaterOrEqual, ..) => truth(|order| order.is_ge()),
        (Power, ..) if x == 0.0 && y < 0.0 => Null,
        (Power, ..) => alone(&POWER, x, y),
        (Distribution(index), ..) => {
            Scalar::Real(crate::scalars::distributions::DISTRIBUTIONS[usize::from(index)](x, y))
        }
        (Atan2, ..) => alone(&ATAN2, x, y),
        (Least | Greatest, ..) => panic!("{op:?} depends on the types"),
    })
}
