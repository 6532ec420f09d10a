//! Random programs, against an interpreter of one cell.

use arrayjob_array::BinaryOp::{self, *};
use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Expr, Lane, UnaryOp, Values};
use fastrand::Rng;

use super::cases::{self, LANES, pick};
use crate::{KernelError, Program, Registers};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scalar {
    Null,
    Integer(i64),
    Real(f64),
}
use Scalar::{Integer, Null, Real};

impl Scalar {
    fn at(values: &Values, at: usize) -> Self {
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
fn interpret(expr: &Expr, inputs: &[&Values], at: usize) -> Option<Scalar> {
    let of = |expr| interpret(expr, inputs, at);
    Some(match expr {
        Expr::Input(column) => Scalar::at(inputs[*column], at),
        Expr::Integer(value) => integer((*value).into()).unwrap_or(Null),
        Expr::Real(value) => real(*value),
        Expr::Mask(value, condition) if of(condition)? == Integer(1) => of(value)?,
        Expr::Mask(..) => Null,
        Expr::If(_) => unreachable!("no query builds this yet"),
        Expr::Unary(op, value) => match (op, of(value)?) {
            (UnaryOp::IsNull, value) => Integer((value == Null).into()),
            (UnaryOp::Not, Integer(value)) => Integer(1 - value),
            (_, Integer(value)) => Integer(-value),
            (_, value) => real(-value.to_f64()),
        },
        Expr::Cast(lane, value) => match (lane, of(value)?) {
            (Lane::I64, Real(value)) => integer(value.round() as i128)?,
            (Lane::I64, value) => value,
            (Lane::F32, Integer(value)) => real((value as f32).into()),
            (Lane::F32, value) => real((value.to_f64() as f32).into()),
            (Lane::F64, value) => real(value.to_f64()),
        },
        Expr::Binary(op, left, right) => binary(*op, of(left)?, of(right)?)?,
    })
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
        _ => unreachable!("no query builds this yet"),
    })
}

fn number(random: &mut Rng, depth: u8) -> Expr {
    let deeper = depth.saturating_sub(1);
    match random.u8(..if depth == 0 { 4 } else { 12 }) {
        0 => Expr::Integer(pick(random, &[0, 1, -1, 7, i64::MAX, -i64::MAX, 1 << 52, i64::NULL])),
        1 => Expr::Real(pick(random, &[0.0, 0.5, -2.5, 1e300, f64::NULL])),
        2 | 3 => Expr::Input(random.usize(..LANES.len())),
        4 => number(random, deeper).unary(UnaryOp::Negate),
        5 | 6 => number(random, deeper).cast(pick(random, &LANES)),
        7 => number(random, deeper).mask(condition(random, deeper)),
        8 => condition(random, deeper),
        _ => number(random, deeper)
            .binary(pick(random, &[Add, Subtract, Multiply, Divide, Remainder]), number(random, deeper)),
    }
}

fn condition(random: &mut Rng, depth: u8) -> Expr {
    let deeper = depth.saturating_sub(1);
    let comparison = pick(random, &[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]);
    match random.u8(..if depth == 0 { 3 } else { 6 }) {
        0 => number(random, deeper).unary(UnaryOp::IsNull),
        1 | 2 => number(random, deeper).binary(comparison, number(random, deeper)),
        3 => condition(random, deeper).unary(UnaryOp::Not),
        _ => condition(random, deeper).binary(pick(random, &[And, Or]), condition(random, deeper)),
    }
}

#[test]
fn programs_agree_with_the_interpreter() {
    let mut registers = Registers::default();
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let len = if seed % 50 == 0 { 2100 } else { random.usize(..40) };
        let inputs = LANES.map(|lane| cases::cells(random, lane, len));
        let inputs = inputs.each_ref();
        let exprs = [number(random, 3), number(random, 2)];
        let column = |expr| (0..len).map(|at| interpret(expr, &inputs, at)).collect();
        let expected: Option<Vec<Vec<_>>> = exprs.iter().map(column).collect();
        for level in Level::supported() {
            let columns = Program::new(&exprs, &LANES).evaluate_at(level, &inputs, len, &mut registers).ok();
            for (column, expr) in columns.iter().flatten().zip(&exprs) {
                assert_eq!((column.lane(), column.len()), (expr.lane(&LANES), len), "seed {seed}");
            }
            let scalars = |column| (0..len).map(|at| Scalar::at(column, at)).collect();
            let got = columns.map(|columns| columns.into_iter().map(scalars).collect());
            assert_eq!(got, expected, "seed {seed}, {level:?}: {exprs:?}");
        }
    }
}

#[test]
fn an_overflow_names_its_operands_unless_it_is_masked() {
    let (cells, mut registers) = (Values::I64(vec![3, i64::MAX]), Registers::default());
    let doubled = Expr::Input(0).binary(Multiply, Expr::Integer(2));
    let mut evaluate =
        |expr| Program::new(&[expr], &[Lane::I64]).evaluate(&[&cells], 2, &mut registers).map(|out| out[0].clone());
    assert_eq!(evaluate(doubled.clone()), Err(KernelError::Overflow { left: i64::MAX, operator: '*', right: 2 }));
    let small = Expr::Input(0).binary(Less, Expr::Integer(10));
    assert_eq!(evaluate(doubled.mask(small)), Ok(Values::I64(vec![6, i64::NULL])));
}
