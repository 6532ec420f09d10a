//! Turns expression trees into distinct steps, with every conversion spelled out.

use std::collections::HashMap;

use arrayjob_array::{BinaryOp, DataType, Expr, UnaryOp};

use super::{Program, Step, needed};

pub(super) fn compile(exprs: &[Expr], inputs: &[DataType]) -> Program {
    let mut compiler = Compiler { inputs, steps: Vec::new(), known: HashMap::new() };
    let outputs = exprs.iter().map(|expr| compiler.expr(expr, None)).collect();
    pruned(&compiler.steps, outputs)
}

/// Leaves out the steps that no output needs, such as the guard of a branch that cannot fail.
fn pruned(all: &[(Step, DataType)], mut outputs: Vec<usize>) -> Program {
    let is_needed = needed(all, outputs.iter().copied());
    let (mut steps, mut places) = (Vec::new(), Vec::new());
    for (&(mut step, data_type), is_needed) in all.iter().zip(is_needed) {
        places.push(steps.len());
        if is_needed {
            step.operands().into_iter().for_each(|operand| *operand = places[*operand]);
            steps.push((step, data_type));
        }
    }
    outputs.iter_mut().for_each(|step| *step = places[*step]);
    Program { steps, outputs }
}

struct Compiler<'a> {
    inputs: &'a [DataType],
    steps: Vec<(Step, DataType)>,
    known: HashMap<Step, usize>,
}

impl Compiler<'_> {
    /// `guard` is the condition of the masks and branches around `expr`. A step that can fail is masked with it
    /// beforehand, so that a cell which does not count cannot fail the query.
    fn expr(&mut self, expr: &Expr, guard: Option<usize>) -> usize {
        match expr {
            Expr::Input(column) => self.step(Step::Input(*column), self.inputs[*column]),
            Expr::Integer(value) => self.step(Step::Integer(*value), DataType::I64),
            Expr::Real(value) => self.step(Step::Real(value.to_bits()), DataType::F64),
            Expr::Unary(op, value) => {
                let value = self.expr(value, guard);
                self.unary(*op, value)
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.expr(left, guard), self.expr(right, guard));
                self.binary(*op, left, right, guard)
            }
            Expr::Cast(data_type, value) => {
                let value = self.expr(value, guard);
                let can_fail = *data_type == DataType::I64 && self.data_type(value) != DataType::I64;
                let value = self.mask(value, guard.filter(|_| can_fail));
                self.cast(*data_type, value)
            }
            Expr::Mask(value, condition) => {
                let condition = self.expr(condition, guard);
                let inner = self.mask(condition, guard);
                let value = self.expr(value, Some(inner));
                self.mask(value, Some(condition))
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = self.expr(condition, guard);
                let (no, yes) =
                    (self.step(Step::Integer(0), DataType::I64), self.step(Step::Integer(1), DataType::I64));
                let contrary = self.step(Step::If(condition, no, yes), DataType::I64);
                let guards = (self.mask(condition, guard), self.mask(contrary, guard));
                let (then, otherwise) = (self.expr(then, Some(guards.0)), self.expr(otherwise, Some(guards.1)));
                let (then, otherwise) = self.alike(then, otherwise);
                self.step(Step::If(condition, then, otherwise), self.data_type(then))
            }
        }
    }

    fn unary(&mut self, op: UnaryOp, value: usize) -> usize {
        use UnaryOp::{Abs, Ceil, Floor, IsNull, Negate, Not, Round, Sign};
        let (value, data_type) = match op {
            Floor | Ceil | Round if self.data_type(value) == DataType::I64 => return value,
            Negate | Abs | Floor | Ceil | Round | Sign => (value, self.data_type(value)),
            Not | IsNull => (value, DataType::I64),
            _ => (self.cast(DataType::F64, value), DataType::F64),
        };
        self.step(Step::Unary(op, value), data_type)
    }

    fn binary(&mut self, op: BinaryOp, left: usize, right: usize, guard: Option<usize>) -> usize {
        use BinaryOp::{Add, Atan2, Divide, Greatest, Least, Multiply, Power, Remainder, Subtract};
        if matches!(op, Least | Greatest) {
            let (left, right) = self.alike(left, right);
            return self.step(Step::Binary(op, left, right), self.data_type(left));
        }
        let is_real = matches!(op, Divide | Power | Atan2);
        if !is_real && self.data_type(left) == DataType::I64 && self.data_type(right) == DataType::I64 {
            let left = self.mask(left, guard.filter(|_| matches!(op, Add | Subtract | Multiply)));
            return self.step(Step::Binary(op, left, right), DataType::I64);
        }
        let (left, right) = (self.cast(DataType::F64, left), self.cast(DataType::F64, right));
        let is_square = op == Power && self.steps[right].0 == Step::Real(2f64.to_bits());
        let step = if is_square { Step::Binary(Multiply, left, left) } else { Step::Binary(op, left, right) };
        let is_arithmetic = is_real || matches!(op, Add | Subtract | Multiply | Remainder);
        self.step(step, if is_arithmetic { DataType::F64 } else { DataType::I64 })
    }

    /// Two values in one type: theirs if they agree, else float64.
    fn alike(&mut self, a: usize, b: usize) -> (usize, usize) {
        if self.data_type(a) == self.data_type(b) {
            (a, b)
        } else {
            (self.cast(DataType::F64, a), self.cast(DataType::F64, b))
        }
    }

    fn cast(&mut self, data_type: DataType, value: usize) -> usize {
        match self.steps[value] {
            (_, from) if from == data_type => value,
            (Step::Integer(integer), _) if data_type == DataType::F64 && integer != i64::MIN => {
                self.step(Step::Real((integer as f64).to_bits()), data_type)
            }
            _ => self.step(Step::Cast(data_type, value), data_type),
        }
    }

    fn mask(&mut self, value: usize, condition: Option<usize>) -> usize {
        condition.map_or(value, |condition| self.step(Step::Mask(value, condition), self.data_type(value)))
    }

    fn data_type(&self, step: usize) -> DataType {
        self.steps[step].1
    }

    fn step(&mut self, step: Step, data_type: DataType) -> usize {
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push((step, data_type));
            self.steps.len() - 1
        })
    }
}
