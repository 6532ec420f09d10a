//! Random programs, against an interpreter of one cell.

use arrayjob_array::BinaryOp::*;
use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType, Expr, UnaryOp, Values};
use fastrand::Rng;

use super::cases::{self, TYPES, pick};
use super::interpreter::{FUNCTIONS, Scalar, interpret};
use crate::functions::MATHEMATICAL;
use crate::{KernelError, Program, Registers};

fn number(random: &mut Rng, depth: u8) -> Expr {
    let deeper = depth.saturating_sub(1);
    match random.u8(..if depth == 0 { 4 } else { 18 }) {
        0 => Expr::Integer(pick(random, &[0, 1, -1, 2, 7, i64::MAX, -i64::MAX, 1 << 52, i64::NULL])),
        1 => Expr::Real(pick(random, &[0.0, 0.5, -2.5, 1e300, f64::NULL])),
        2 | 3 => Expr::Input(random.usize(..TYPES.len())),
        4 => number(random, deeper).unary(pick(random, &[UnaryOp::Negate, UnaryOp::Sign])),
        5 | 6 => number(random, deeper).cast(pick(random, &TYPES)),
        7 => number(random, deeper).mask(condition(random, deeper)),
        8 => condition(random, deeper),
        9 | 10 => condition(random, deeper).choose(number(random, deeper), number(random, deeper)),
        11 => number(random, deeper).unary(UnaryOp::Call(random.u8(..MATHEMATICAL.len() as u8))),
        12 => number(random, deeper).unary(pick(random, &FUNCTIONS).0),
        13 | 14 => {
            number(random, deeper).binary(pick(random, &[Power, Atan2, Least, Greatest]), number(random, deeper))
        }
        _ => number(random, deeper)
            .binary(pick(random, &[Add, Subtract, Multiply, Divide, Remainder]), number(random, deeper)),
    }
}

fn condition(random: &mut Rng, depth: u8) -> Expr {
    let deeper = depth.saturating_sub(1);
    let comparison = pick(random, &[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]);
    match random.u8(..if depth == 0 { 3 } else { 7 }) {
        0 => number(random, deeper).unary(UnaryOp::IsNull),
        1 | 2 => number(random, deeper).binary(comparison, number(random, deeper)),
        3 => condition(random, deeper).unary(UnaryOp::Not),
        4 => one_of(&number(random, deeper), random),
        _ => condition(random, deeper).binary(pick(random, &[And, Or]), condition(random, deeper)),
    }
}

/// An `IN` list, of integers or of any constants.
fn one_of(value: &Expr, random: &mut Rng) -> Expr {
    let kinds = pick(random, &[1, 2, 4]);
    let constant = |random: &mut Rng| match random.u8(..kinds) {
        0 => Expr::Integer(random.i64(-2..30)),
        1 => Expr::Real(pick(random, &[-0.0, 0.5, 1.0, 7.0, f64::INFINITY])),
        _ => number(random, 0),
    };
    let tests = (0..random.usize(1..30)).map(|_| value.clone().binary(Equal, constant(random)));
    tests.reduce(|any, test| any.binary(Or, test)).unwrap()
}

#[test]
fn programs_agree_with_the_interpreter() {
    let mut registers = Registers::default();
    for seed in 0..2500 {
        let random = &mut Rng::with_seed(seed);
        let len = if seed % 50 == 0 { 2100 } else { random.usize(..40) };
        let inputs = TYPES.map(|data_type| cases::cells(random, data_type, len));
        let inputs = inputs.each_ref();
        let exprs = [number(random, 3), number(random, 2)];
        let column = |expr| (0..len).map(|at| interpret(expr, &inputs, at)).collect();
        let expected: Option<Vec<Vec<_>>> = exprs.iter().map(column).collect();
        for level in Level::supported() {
            let columns = Program::new(&exprs, &TYPES).evaluate_at(level, &inputs, len, &mut registers).ok();
            for (column, expr) in columns.iter().flatten().zip(&exprs) {
                assert_eq!((column.data_type(), column.len()), (expr.data_type(&TYPES), len), "seed {seed}");
            }
            let scalars = |column| (0..len).map(|at| Scalar::at(column, at)).collect();
            let got = columns.map(|columns| columns.into_iter().map(scalars).collect());
            assert_eq!(got, expected, "seed {seed}, {level:?}: {exprs:?}");
        }
    }
}

#[test]
fn an_overflow_names_its_operands_unless_the_cell_does_not_count() {
    let (cells, mut registers) = (Values::I64(vec![3, i64::MAX]), Registers::default());
    let doubled = Expr::Input(0).binary(Multiply, Expr::Integer(2));
    let mut evaluate =
        |expr| Program::new(&[expr], &[DataType::I64]).evaluate(&[&cells], 2, &mut registers).map(|out| out[0].clone());
    assert_eq!(evaluate(doubled.clone()), Err(KernelError::Overflow { left: i64::MAX, operator: '*', right: 2 }));
    let small = Expr::Input(0).binary(Less, Expr::Integer(10));
    assert_eq!(evaluate(doubled.clone().mask(small.clone())), Ok(Values::I64(vec![6, i64::NULL])));
    assert_eq!(evaluate(small.clone().choose(doubled.clone(), Expr::Integer(0))), Ok(Values::I64(vec![6, 0])));
    assert_eq!(evaluate(small.unary(UnaryOp::Not).choose(Expr::Integer(0), doubled)), Ok(Values::I64(vec![6, 0])));
}

#[test]
fn a_refresh_gives_what_a_new_evaluation_gives() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let exprs = [number(random, 1), number(random, 2), number(random, 3)];
        let program = Program::with_lasting(&exprs, &TYPES, &[random.usize(..3), random.usize(..3)]);
        let (mut inputs, mut versions) = (TYPES.map(|data_type| cases::cells(random, data_type, 9)), [0; 3]);
        let (mut kept, mut new) = (Registers::default(), Registers::default());
        for _ in 0..6 {
            let (column, len) = (random.usize(..3), pick(random, &[9, 9, 9, 5]));
            (inputs[column], versions[column]) = (cases::cells(random, TYPES[column], 9), versions[column] + 1);
            let (refreshed, evaluated) = (
                program.refresh(&inputs.each_ref(), &versions, len, &mut kept).map(|it| it.columns),
                Program::new(&exprs, &TYPES).evaluate(&inputs.each_ref(), len, &mut new),
            );
            assert_eq!(format!("{:?}", refreshed.ok()), format!("{:?}", evaluated.ok()), "seed {seed}");
        }
    }
}

#[test]
fn a_refresh_does_not_read_columns_of_the_same_version() {
    let program = Program::new(&[0, 1].map(|column| Expr::Input(column).unary(UnaryOp::Negate)), &[DataType::I64; 2]);
    let ([one, two, minus_one, minus_two], mut registers) =
        ([1, 2, -1, -2].map(|cell| Values::I64(vec![cell])), Registers::default());
    program.refresh(&[&one, &one], &[0, 0], 1, &mut registers).unwrap();
    let refreshed = program.refresh(&[&two, &two], &[0, 1], 1, &mut registers).unwrap();
    assert_eq!((refreshed.columns, refreshed.unchanged), (vec![&minus_one, &minus_two], 1));
}
