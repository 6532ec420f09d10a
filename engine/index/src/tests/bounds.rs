//! Whatever the kernels make of a random expression lies within its bounds.

use arrayjob_array::{BinaryOp, DataType, Expr, UnaryOp, Values};
use arrayjob_kernels::{Program, Registers};
use fastrand::Rng;

use crate::bounds::Bounds;

const REALS: [f64; 10] = [0.0, -0.0, 0.1, -2.5, 3.0, 1e-30, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const INTEGERS: [i64; 7] = [0, 1, -3, 7, (1 << 53) + 1, -(1 << 40), i64::MIN];
const CELLS: usize = 4;

fn number(rng: &mut Rng, depth: u8) -> Expr {
    use BinaryOp::{Add, Divide, Greatest, Least, Multiply, Remainder, Subtract};
    use UnaryOp::{Abs, Call, Ceil, Floor, Negate, Round, Sign, Sqrt};
    let below = depth.saturating_sub(1);
    match rng.u8(..if depth == 0 { 5 } else { 11 }) {
        0..3 => Expr::Input(rng.usize(..3)),
        3 => Expr::Real(REALS[rng.usize(..REALS.len())]),
        4 => Expr::Integer(INTEGERS[rng.usize(..INTEGERS.len())]),
        5 => number(rng, below).unary([Abs, Ceil, Floor, Negate, Round, Sign, Call(3), Sqrt][rng.usize(..8)]),
        6 => number(rng, below).cast([DataType::F32, DataType::F64, DataType::I64][rng.usize(..3)]),
        7 => truth(rng, below).choose(number(rng, below), number(rng, below)),
        8 => number(rng, below).mask(truth(rng, below)),
        _ => number(rng, below)
            .binary([Add, Subtract, Multiply, Divide, Remainder, Least, Greatest][rng.usize(..7)], number(rng, below)),
    }
}

fn truth(rng: &mut Rng, depth: u8) -> Expr {
    use BinaryOp::{And, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual, Or};
    let below = depth.saturating_sub(1);
    match rng.u8(..if depth == 0 { 4 } else { 7 }) {
        0 => number(rng, below).unary(UnaryOp::IsNull),
        1..4 => number(rng, below)
            .binary([Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual][rng.usize(..6)], number(rng, below)),
        4 => truth(rng, below).unary(UnaryOp::Not),
        _ => truth(rng, below).binary([And, Or][rng.usize(..2)], truth(rng, below)),
    }
}

#[test]
fn no_result_lies_outside_its_bounds() {
    let (mut decided, mut registers) = (0, Registers::default());
    for seed in 0..20_000 {
        let rng = &mut Rng::with_seed(seed);
        let (centre, is_wild) = (f64::from(rng.i8(-5..5)), rng.u8(..4) == 0);
        let mut real = || if is_wild { REALS[rng.usize(..REALS.len())] } else { centre + f64::from(rng.u8(..8)) / 4.0 };
        let [singles, doubles] = [(); 2].map(|()| [(); CELLS].map(|()| real()));
        let integers =
            [(); CELLS].map(|()| if is_wild { INTEGERS[rng.usize(..INTEGERS.len())] } else { rng.i64(-2..3) });
        let columns = [
            Values::F32(singles.map(|it| it as f32).into()),
            Values::F64(doubles.into()),
            Values::I64(integers.into()),
        ];
        let expr = if rng.bool() { truth(rng, 3) } else { number(rng, 3) };

        let of_column = |at: usize| {
            let points = columns[at].to_f64().into_iter().map(|value| Bounds::point(value, columns[at].data_type()));
            points.fold(Bounds::EMPTY, Bounds::union)
        };
        let bounds = Bounds::of(&expr, &of_column);
        let program = Program::new(std::slice::from_ref(&expr), &columns.each_ref().map(Values::data_type));
        let inputs = columns.each_ref();
        // An overflow fails the query.
        let Ok(results) = program.evaluate(&inputs, CELLS, &mut registers) else { continue };
        for result in results[0].to_f64() {
            let is_within = bounds.range.is_some_and(|(low, high)| low <= result && result <= high);
            assert!(
                is_within || (result.is_nan() && bounds.may_be_null),
                "seed {seed}: {result} of {expr:?} on {columns:?}, {bounds:?}"
            );
        }
        decided += usize::from(!bounds.may_be(true) || bounds.must_be(true));
    }
    assert!(decided > 5000, "bounds that say nothing would pass too: {decided}");
}
