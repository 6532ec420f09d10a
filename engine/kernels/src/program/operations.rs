//! The loop of each step. All of it is inlined into the caller, which chooses the vector instructions.

use arrayjob_array::{BinaryOp, Cell, DataType, UnaryOp};

use super::{Operands, Out, Step, functions};
use crate::KernelError;
use crate::scalars::distributions::DISTRIBUTIONS;
use crate::scalars::{ATAN2, POWER};

const NULL: i64 = i64::NULL;
/// Below this, an integer can be read off the low bits of a float.
const SMALL_INTEGER: f64 = (1u64 << 51) as f64;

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
pub(super) fn run(step: Step, operands: &Operands, out: Out) -> Result<(), KernelError> {
    match step {
        Step::Input(_) => {}
        Step::Integer(value) => out.cells().fill(value),
        Step::Real(bits) => out.cells().fill(f64::from_bits(bits)),
        Step::Copy(x) => with_operand!(operands[x], x => out.cells().copy_from_slice(x)),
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
        Step::Mask(x, condition) => with_operand!(operands[x], x => mask(x, operands.get(condition), out.cells())),
        Step::If(condition, a, b) => {
            with_operand!(operands[a], a => choose(operands.get(condition), a, operands.get(b), out.cells()));
        }
        Step::In(x, set) => {
            with_operand!(operands[x], x => map(x, out, |x| operands.program.sets[set as usize].has(x)))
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
        Step::Binary(BinaryOp::Power, a, b) => POWER.apply(operands.get(a), operands.get(b), out.cells()),
        Step::Binary(BinaryOp::Atan2, a, b) => ATAN2.apply(operands.get(a), operands.get(b), out.cells()),
        Step::Binary(BinaryOp::Distribution(index), a, b) => {
            zip(operands.get(a), operands.get(b), out, DISTRIBUTIONS[usize::from(index)])
        }
        // A constant stays in a vector register, and out of the cache.
        Step::Binary(op, a, b) => match (operands.constant(a), operands.constant(b)) {
            (_, Some(b)) => reals(op, operands.get(a), Repeated(b), out),
            (Some(a), _) => reals(op, Repeated(a), operands.get(b), out),
            _ => reals(op, operands.get(a), operands.get(b), out),
        },
    }
    Ok(())
}

#[inline(always)]
fn reals(op: BinaryOp, a: impl Side<f64>, b: impl Side<f64>, out: Out) {
    match op {
        BinaryOp::Add => zip(a, b, out, |a, b| a + b),
        BinaryOp::Subtract => zip(a, b, out, |a, b| a - b),
        BinaryOp::Multiply => zip(a, b, out, |a, b| a * b),
        BinaryOp::Divide => zip(a, b, out, |a, b| if b == 0.0 { f64::NULL } else { a / b }),
        BinaryOp::Remainder => remainders(a, b, out.cells()),
        _ => compare(op, a, b, out),
    }
}

/// A fused multiplication and addition gives the remainder exactly, provided that the quotient is a small integer.
#[inline(always)]
fn remainders(a: impl Side<f64>, b: impl Side<f64>, out: &mut [f64]) {
    let (a, b, mut has_extremes) = (a.cut(out.len()), b.cut(out.len()), false);
    for (at, out) in out.iter_mut().enumerate() {
        let (dividend, divisor) = (a.at(at).abs(), b.at(at).abs());
        let quotient = (dividend / divisor).trunc();
        // The quotient may have been rounded up to the next integer.
        let rest = (-quotient).mul_add(divisor, dividend);
        *out = if rest < 0.0 { rest + divisor } else { rest }.copysign(a.at(at));
        has_extremes |= (quotient >= SMALL_INTEGER) | (divisor == f64::INFINITY);
    }
    if has_extremes {
        out.iter_mut().enumerate().for_each(|(at, out)| *out = a.at(at) % b.at(at));
    }
}

#[inline(always)]
fn integers(op: BinaryOp, a: &[i64], b: &[i64], out: Out) -> Result<(), KernelError> {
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
fn compare<T: Cell>(op: BinaryOp, a: impl Side<T>, b: impl Side<T>, out: Out) {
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
    out: Out,
    overflowing: impl Fn(i64, i64) -> (i64, bool),
) -> Result<(), KernelError> {
    let fails = |a, b| {
        let (value, overflowed) = overflowing(a, b);
        (overflowed | (value == NULL)) & !either_null(a, b)
    };
    let mut failed = false;
    for ((out, &a), &b) in out.cells::<i64>().iter_mut().zip(a).zip(b) {
        *out = if either_null(a, b) { NULL } else { overflowing(a, b).0 };
        failed |= fails(a, b);
    }
    if failed && let Some((&left, &right)) = a.iter().zip(b).find(|&(&a, &b)| fails(a, b)) {
        return Err(KernelError::Overflow { left, operator, right });
    }
    Ok(())
}

#[inline(always)]
fn round<T: Cell>(cells: &[T], out: Out) -> Result<(), KernelError> {
    const LIMIT: f64 = (1u64 << 63) as f64;
    // Not every level has an instruction for this conversion. With this added, the last bit of a float stands for 1.
    const OFFSET: f64 = 3.0 * SMALL_INTEGER;
    let (out, mut has_large) = (out.cells::<i64>(), false);
    for (out, cell) in out.iter_mut().zip(cells) {
        let integer = (cell.to_f64().round() + OFFSET).to_bits().wrapping_sub(OFFSET.to_bits()).cast_signed();
        *out = if cell.is_null() { NULL } else { integer };
        has_large |= cell.to_f64().abs() >= SMALL_INTEGER / 2.0;
    }
    if !has_large {
        return Ok(());
    }
    if let Some(cell) = cells.iter().find(|cell| cell.to_f64().abs() >= LIMIT) {
        return Err(KernelError::CastOverflow(cell.to_f64()));
    }
    for (out, cell) in out.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_null()) {
        *out = cell.to_f64().round() as i64;
    }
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
pub(super) fn map<T: Cell, U: Cell>(cells: &[T], out: Out, f: impl Fn(T) -> U) {
    for (out, &cell) in out.cells::<U>().iter_mut().zip(cells) {
        *out = f(cell);
    }
}

#[inline(always)]
fn zip<T: Cell, U: Cell>(a: impl Side<T>, b: impl Side<T>, out: Out, f: impl Fn(T, T) -> U) {
    let out = out.cells::<U>();
    let (a, b) = (a.cut(out.len()), b.cut(out.len()));
    for (at, out) in out.iter_mut().enumerate() {
        *out = f(a.at(at), b.at(at));
    }
}

/// One operand of two.
trait Side<T>: Copy {
    /// Cut to the length of a loop, it has no bounds to check there.
    fn cut(self, len: usize) -> Self;
    fn at(self, at: usize) -> T;
}

/// The same value at every cell.
#[derive(Clone, Copy)]
struct Repeated(f64);

impl<T: Cell> Side<T> for &[T] {
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &self[..len]
    }

    #[inline(always)]
    fn at(self, at: usize) -> T {
        self[at]
    }
}

impl Side<f64> for Repeated {
    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        self.0
    }
}
