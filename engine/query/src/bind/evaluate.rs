//! Evaluates an expression on one row, to select coordinates and to fold constants. Cells never come this way.

use std::cmp::Ordering;

use arrayjob_array::{BinaryOp, Cell, Expr, Lane, UnaryOp, Values};

/// A value. A missing one is `i64::MIN` or NaN, as in a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    Integer(i64),
    Real(f64),
}

/// An integer did not fit in 64 bits.
#[derive(Debug)]
pub(super) struct Overflow;

impl Scalar {
    pub(super) const TRUE: Self = Self::Integer(1);
    const FALSE: Self = Self::Integer(0);
    const UNKNOWN: Self = Self::Integer(i64::NULL);

    pub(super) fn of(values: &Values, index: usize) -> Self {
        match values {
            Values::I64(cells) => Self::Integer(cells[index]),
            reals => Self::Real(reals.get(index)),
        }
    }

    pub(super) fn real(self) -> f64 {
        match self {
            Self::Integer(integer) => integer.to_f64(),
            Self::Real(real) => real,
        }
    }

    fn is_null(self) -> bool {
        self.real().is_nan()
    }

    fn truth(truth: bool) -> Self {
        Self::Integer(truth.into())
    }
}

impl From<Scalar> for Expr {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Integer(integer) => Self::Integer(integer),
            Scalar::Real(real) => Self::Real(real),
        }
    }
}

pub(super) fn evaluate(expr: &Expr, row: &[Scalar]) -> Result<Scalar, Overflow> {
    Ok(match expr {
        Expr::Input(column) => row[*column],
        Expr::Integer(integer) => Scalar::Integer(*integer),
        Expr::Real(real) => Scalar::Real(*real),
        Expr::Unary(op, value) => unary(*op, evaluate(value, row)?),
        Expr::Binary(op, left, right) => binary(*op, evaluate(left, row)?, evaluate(right, row)?)?,
        Expr::Cast(lane, value) => cast(*lane, evaluate(value, row)?)?,
        Expr::If(parts) => {
            let [condition, then, otherwise] = &**parts;
            evaluate(if evaluate(condition, row)? == Scalar::TRUE { then } else { otherwise }, row)?
        }
        Expr::Mask(value, condition) => match (evaluate(value, row)?, evaluate(condition, row)?) {
            (value, Scalar::TRUE) => value,
            (Scalar::Integer(_), _) => Scalar::UNKNOWN,
            (Scalar::Real(_), _) => Scalar::Real(f64::NULL),
        },
    })
}

fn unary(op: UnaryOp, value: Scalar) -> Scalar {
    let real = |function: fn(f64) -> f64| Scalar::Real(function(value.real()));
    let in_lane = |exact: fn(i64) -> i64, function: fn(f64) -> f64| match value {
        _ if value.is_null() => value,
        Scalar::Integer(integer) => Scalar::Integer(exact(integer)),
        Scalar::Real(_) => real(function),
    };
    match op {
        UnaryOp::IsNull => Scalar::truth(value.is_null()),
        UnaryOp::Not if value.is_null() => value,
        UnaryOp::Not => Scalar::truth(value == Scalar::FALSE),
        UnaryOp::Negate => in_lane(|x| -x, |x| -x),
        UnaryOp::Abs => in_lane(i64::abs, f64::abs),
        UnaryOp::Floor => in_lane(|x| x, f64::floor),
        UnaryOp::Ceil => in_lane(|x| x, f64::ceil),
        UnaryOp::Round => in_lane(|x| x, f64::round),
        UnaryOp::Sign => in_lane(i64::signum, |x| if x == 0.0 { 0.0 } else { x.signum() }),
        UnaryOp::Ln | UnaryOp::Log10 if value.real() == 0.0 => Scalar::Real(f64::NULL),
        UnaryOp::Sqrt => real(f64::sqrt),
        UnaryOp::Exp => real(f64::exp),
        UnaryOp::Ln => real(f64::ln),
        UnaryOp::Log10 => real(f64::log10),
        UnaryOp::Sin => real(f64::sin),
        UnaryOp::Cos => real(f64::cos),
        UnaryOp::Tan => real(f64::tan),
        UnaryOp::Asin => real(f64::asin),
        UnaryOp::Acos => real(f64::acos),
        UnaryOp::Atan => real(f64::atan),
        UnaryOp::Sinh => real(f64::sinh),
        UnaryOp::Cosh => real(f64::cosh),
        UnaryOp::Tanh => real(f64::tanh),
    }
}

fn binary(op: BinaryOp, left: Scalar, right: Scalar) -> Result<Scalar, Overflow> {
    let missing = left.is_null() || right.is_null();
    let compare = |holds: fn(Ordering) -> bool| {
        let order = match (left, right) {
            (Scalar::Integer(left), Scalar::Integer(right)) if !missing => Some(left.cmp(&right)),
            _ => left.real().partial_cmp(&right.real()),
        };
        order.map_or(Scalar::UNKNOWN, |order| Scalar::truth(holds(order)))
    };
    let connect = |decisive: Scalar| match () {
        () if left == decisive || right == decisive => decisive,
        () if missing => Scalar::UNKNOWN,
        () => left,
    };
    let compute = |exact: fn(i64, i64) -> Option<i64>, real: fn(f64, f64) -> f64| match (left, right) {
        (Scalar::Integer(_), Scalar::Integer(_)) if missing => Ok(Scalar::UNKNOWN),
        (Scalar::Integer(left), Scalar::Integer(right)) => {
            exact(left, right).filter(|result| !result.is_null()).map(Scalar::Integer).ok_or(Overflow)
        }
        _ => Ok(Scalar::Real(real(left.real(), right.real()))),
    };
    let pick = |exact: fn(i64, i64) -> i64, real: fn(f64, f64) -> f64| match (left, right) {
        // NULL is the least integer.
        (Scalar::Integer(left), Scalar::Integer(right)) if missing => Scalar::Integer(left.max(right)),
        (Scalar::Integer(left), Scalar::Integer(right)) => Scalar::Integer(exact(left, right)),
        _ => Scalar::Real(real(left.real(), right.real())),
    };
    Ok(match op {
        BinaryOp::Add => compute(i64::checked_add, |a, b| a + b)?,
        BinaryOp::Subtract => compute(i64::checked_sub, |a, b| a - b)?,
        BinaryOp::Multiply => compute(i64::checked_mul, |a, b| a * b)?,
        // An integer remainder cannot overflow. It fails only by zero, which gives NULL.
        BinaryOp::Remainder => compute(i64::checked_rem, |a, b| a % b).unwrap_or(Scalar::UNKNOWN),
        BinaryOp::Divide => Scalar::Real(if right.real() == 0.0 { f64::NULL } else { left.real() / right.real() }),
        BinaryOp::Equal => compare(Ordering::is_eq),
        BinaryOp::NotEqual => compare(Ordering::is_ne),
        BinaryOp::Less => compare(Ordering::is_lt),
        BinaryOp::LessOrEqual => compare(Ordering::is_le),
        BinaryOp::Greater => compare(Ordering::is_gt),
        BinaryOp::GreaterOrEqual => compare(Ordering::is_ge),
        BinaryOp::And => connect(Scalar::FALSE),
        BinaryOp::Or => connect(Scalar::TRUE),
        BinaryOp::Power if missing || (left.real() == 0.0 && right.real() < 0.0) => Scalar::Real(f64::NULL),
        BinaryOp::Power => Scalar::Real(left.real().powf(right.real())),
        BinaryOp::Atan2 => Scalar::Real(left.real().atan2(right.real())),
        BinaryOp::Least => pick(i64::min, f64::min),
        BinaryOp::Greatest => pick(i64::max, f64::max),
    })
}

fn cast(lane: Lane, value: Scalar) -> Result<Scalar, Overflow> {
    Ok(match (lane, value) {
        (Lane::F32, _) => Scalar::Real(f64::from(value.real() as f32)),
        (Lane::F64, _) => Scalar::Real(value.real()),
        (Lane::I64, Scalar::Integer(_)) => value,
        (Lane::I64, _) if value.is_null() => Scalar::UNKNOWN,
        (Lane::I64, Scalar::Real(real)) if real.abs() < i64::MAX as f64 => Scalar::Integer(real.round() as i64),
        (Lane::I64, _) => return Err(Overflow),
    })
}
