//! The loop of each step. All of it is inlined into the caller, which chooses the vector instructions.

use arrayjob_array::{BinaryOp, Cell, DataType, UnaryOp, Values, with_values};

use super::{Operands, Step, functions};
use crate::KernelError;

const NULL: i64 = i64::NULL;

/// Runs generic code on the cells of an operand.
macro_rules! with_operand {
    ($operands:ident[$step:ident], $cells:ident => $body:expr) => {
        with_operand!($operands, $step, $cells, $body, F32 f32, F64 f64, I64 i64)
    };
    ($operands:ident, $step:ident, $cells:ident, $body:expr, $($data_type:ident $type:ty),*) => {
        match $operands.data_type($step) {
            $(DataType::$data_type => {
                let $cells = $operands.get::<$type>($step);
                $body
            })*
        }
    };
}

#[inline(always)]
pub(super) fn run(step: Step, operands: &Operands, out: &mut Values) -> Result<(), KernelError> {
    match step {
        Step::Input(_) | Step::Integer(_) | Step::Real(_) => {}
        Step::Unary(UnaryOp::Not, x) => map(operands.get(x), out, |x: i64| truth(x == 0, x == NULL)),
        Step::Unary(UnaryOp::IsNull, x) => with_operand!(operands[x], x => map(x, out, |x| i64::from(x.is_null()))),
        Step::Unary(op, x) => match operands.data_type(x) {
            DataType::F32 => functions::of_f32(op, operands.get(x), out),
            DataType::F64 => functions::of_f64(op, operands.get(x), out),
            DataType::I64 => functions::of_i64(op, operands.get(x), out),
        },
        Step::Cast(DataType::F64, x) => with_operand!(operands[x], x => map(x, out, Cell::to_f64)),
        Step::Cast(DataType::F32, x) if operands.data_type(x) == DataType::I64 => {
            map(operands.get(x), out, |x: i64| if x == NULL { f32::NULL } else { x as f32 });
        }
        Step::Cast(DataType::F32, x) => map(operands.get(x), out, |x: f64| x as f32),
        Step::Cast(DataType::I64, x) => with_operand!(operands[x], x => round(x, out))?,
        Step::Mask(x, condition) => with_values!(out, out => mask(operands.get(x), operands.get(condition), out)),
        Step::If(condition, a, b) => {
            with_values!(out, out => choose(operands.get(condition), operands.get(a), operands.get(b), out));
        }
        Step::Binary(BinaryOp::Least, a, b) => with_operand!(operands[a], a => {
            zip(a, operands.get(b), out, |a, b| if a.is_null() | ((b < a) & !b.is_null()) { b } else { a });
        }),
        Step::Binary(BinaryOp::Greatest, a, b) => with_operand!(operands[a], a => {
            zip(a, operands.get(b), out, |a, b| if a.is_null() | (b > a) { b } else { a });
        }),
        Step::Binary(op, a, b) if operands.data_type(a) == DataType::I64 => {
            integers(op, operands.get(a), operands.get(b), out)?
        }
        Step::Binary(op, a, b) => reals(op, operands.get(a), operands.get(b), out),
    }
    Ok(())
}

#[inline(always)]
fn reals(op: BinaryOp, a: &[f64], b: &[f64], out: &mut Values) {
    match op {
        BinaryOp::Add => zip(a, b, out, |a, b| a + b),
        BinaryOp::Subtract => zip(a, b, out, |a, b| a - b),
        BinaryOp::Multiply => zip(a, b, out, |a, b| a * b),
        BinaryOp::Divide => zip(a, b, out, |a, b| if b == 0.0 { f64::NULL } else { a / b }),
        BinaryOp::Remainder => zip(a, b, out, |a, b| a % b),
        BinaryOp::Power => zip(a, b, out, functions::power),
        BinaryOp::Atan2 => zip(a, b, out, f64::atan2),
        _ => compare(op, a, b, out),
    }
}

#[inline(always)]
fn integers(op: BinaryOp, a: &[i64], b: &[i64], out: &mut Values) -> Result<(), KernelError> {
    match op {
        BinaryOp::Add => checked('+', a, b, out, |a, b| (a.wrapping_add(b), (a.wrapping_add(b) < a) != (b < 0)))?,
        BinaryOp::Subtract => checked('-', a, b, out, |a, b| (a.wrapping_sub(b), (a.wrapping_sub(b) > a) != (b < 0)))?,
        BinaryOp::Multiply => checked('*', a, b, out, i64::overflowing_mul)?,
        BinaryOp::Remainder => zip(a, b, out, |a, b| if either_null(a, b) || b == 0 { NULL } else { a % b }),
        BinaryOp::And => zip(a, b, out, |a, b| if (a == 0) | (b == 0) { 0 } else { truth(true, either_null(a, b)) }),
        BinaryOp::Or => zip(a, b, out, |a, b| if holds(a) | holds(b) { 1 } else { truth(false, either_null(a, b)) }),
        _ => compare(op, a, b, out),
    }
    Ok(())
}

#[inline(always)]
fn compare<T: Cell>(op: BinaryOp, a: &[T], b: &[T], out: &mut Values) {
    match op {
        BinaryOp::Equal => zip(a, b, out, |a, b| truth(a == b, either_null(a, b))),
        BinaryOp::NotEqual => zip(a, b, out, |a, b| truth(a != b, either_null(a, b))),
        BinaryOp::Less => zip(a, b, out, |a, b| truth(a < b, either_null(a, b))),
        BinaryOp::LessOrEqual => zip(a, b, out, |a, b| truth(a <= b, either_null(a, b))),
        BinaryOp::Greater => zip(a, b, out, |a, b| truth(a > b, either_null(a, b))),
        BinaryOp::GreaterOrEqual => zip(a, b, out, |a, b| truth(a >= b, either_null(a, b))),
        _ => unreachable!("{op:?} does not apply to {:?} cells", T::DATA_TYPE),
    }
}

/// Integer arithmetic. The loop has no exit; the cell at fault is looked for only once there is known to be one.
#[inline(always)]
fn checked(
    operator: char,
    a: &[i64],
    b: &[i64],
    out: &mut Values,
    overflowing: impl Fn(i64, i64) -> (i64, bool),
) -> Result<(), KernelError> {
    let fails = |a, b| {
        let (value, overflowed) = overflowing(a, b);
        (overflowed | (value == NULL)) & !either_null(a, b)
    };
    let mut failed = false;
    for ((out, &a), &b) in i64::of_mut(out).iter_mut().zip(a).zip(b) {
        *out = if either_null(a, b) { NULL } else { overflowing(a, b).0 };
        failed |= fails(a, b);
    }
    if failed && let Some((&left, &right)) = a.iter().zip(b).find(|&(&a, &b)| fails(a, b)) {
        return Err(KernelError::Overflow { left, operator, right });
    }
    Ok(())
}

#[inline(always)]
fn round<T: Cell>(cells: &[T], out: &mut Values) -> Result<(), KernelError> {
    const LIMIT: f64 = (1u64 << 63) as f64;
    if let Some(cell) = cells.iter().find(|cell| cell.to_f64().abs() >= LIMIT) {
        return Err(KernelError::CastOverflow(cell.to_f64()));
    }
    map(cells, out, |cell| if cell.is_null() { NULL } else { cell.to_f64().round() as i64 });
    Ok(())
}

#[inline(always)]
fn mask<T: Cell>(cells: &[T], conditions: &[i64], out: &mut [T]) {
    for ((out, &cell), &condition) in out.iter_mut().zip(cells).zip(conditions) {
        *out = if holds(condition) { cell } else { T::NULL };
    }
}

#[inline(always)]
fn choose<T: Cell>(conditions: &[i64], then: &[T], otherwise: &[T], out: &mut [T]) {
    for (((out, &condition), &then), &otherwise) in out.iter_mut().zip(conditions).zip(then).zip(otherwise) {
        *out = if holds(condition) { then } else { otherwise };
    }
}

#[inline(always)]
fn holds(condition: i64) -> bool {
    (condition != 0) & (condition != NULL)
}

#[inline(always)]
fn truth(value: bool, is_missing: bool) -> i64 {
    if is_missing { NULL } else { i64::from(value) }
}

#[inline(always)]
fn either_null<T: Cell>(a: T, b: T) -> bool {
    a.is_null() | b.is_null()
}

#[inline(always)]
pub(super) fn map<T: Cell, U: Cell>(cells: &[T], out: &mut Values, f: impl Fn(T) -> U) {
    for (out, &cell) in U::of_mut(out).iter_mut().zip(cells) {
        *out = f(cell);
    }
}

#[inline(always)]
fn zip<T: Cell, U: Cell>(a: &[T], b: &[T], out: &mut Values, f: impl Fn(T, T) -> U) {
    for ((out, &a), &b) in U::of_mut(out).iter_mut().zip(a).zip(b) {
        *out = f(a, b);
    }
}
