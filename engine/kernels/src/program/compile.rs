//! Turns expression trees into distinct steps, with every conversion spelled out.

use std::collections::{BTreeSet, HashMap, HashSet};

use arrayjob_array::{BinaryOp, DataType, Expr, UnaryOp};

use super::registers::allocate;
use super::set::{Membership, Set};
use super::{Program, Step, needed, reading};
use crate::scalars::{MOST_FACTORS, product};

/// Each step that is kept takes a column as long as a read.
const MOST_KEPT: usize = 2;

pub(super) fn compile(exprs: &[Expr], inputs: &[DataType], lasting: &[usize]) -> Program {
    let mut compiler = Compiler { inputs, steps: Vec::new(), known: HashMap::new(), sets: Vec::new() };
    let (mut outputs, mut taken) = (Vec::new(), HashSet::new());
    for expr in exprs {
        let mut step = compiler.expr(expr, None);
        let (operation, data_type) = compiler.steps[step];
        if matches!(operation, Step::Integer(_) | Step::Real(_))
            || !matches!(operation, Step::Input(_)) && !taken.insert(step)
        {
            compiler.steps.push((Step::Copy(step), data_type));
            step = compiler.steps.len() - 1;
        }
        outputs.push(step);
    }
    let kept = worth_keeping(&compiler.steps, lasting).into_iter().filter(|step| !taken.contains(step));
    outputs.extend(kept.take(MOST_KEPT));
    Program { shown: exprs.len(), ..pruned(&compiler.steps, outputs, compiler.sets) }
}

/// The steps that read only `lasting` columns and involve a transcendental function, and feed one that reads others.
fn worth_keeping(steps: &[(Step, DataType)], lasting: &[usize]) -> BTreeSet<usize> {
    let (changes, has_input) = (reading(steps, |column| !lasting.contains(&column)), reading(steps, |_| true));
    let (mut is_costly, mut kept) = (Vec::<bool>::new(), BTreeSet::new());
    for (at, &(mut step, _)) in steps.iter().enumerate() {
        let is_call = matches!(
            step,
            Step::Unary(UnaryOp::Call(_), _)
                | Step::Binary(BinaryOp::Power | BinaryOp::Atan2 | BinaryOp::Distribution(_), ..)
        );
        let costly = Vec::from_iter(step.operands().into_iter().map(|it| *it).filter(|&operand| is_costly[operand]));
        is_costly.push(has_input[at] && (is_call || !costly.is_empty()));
        kept.extend(costly.into_iter().filter(|&operand| changes[at] && !changes[operand]));
    }
    kept
}

/// Leaves out the steps that no output needs, such as the guard of a branch that cannot fail.
fn pruned(all: &[(Step, DataType)], mut outputs: Vec<usize>, sets: Vec<Set>) -> Program {
    let is_needed = needed(all, outputs.iter().copied(), |_| false);
    let (mut steps, mut places) = (Vec::new(), Vec::new());
    for (&(mut step, data_type), is_needed) in all.iter().zip(is_needed) {
        places.push(steps.len());
        if is_needed {
            step.operands().into_iter().for_each(|operand| *operand = places[*operand]);
            steps.push((step, data_type));
        }
    }
    outputs.iter_mut().for_each(|step| *step = places[*step]);
    let (homes, types) = allocate(&steps, &outputs);
    Program { steps, shown: outputs.len(), outputs, sets, homes, types }
}

struct Compiler<'a> {
    inputs: &'a [DataType],
    steps: Vec<(Step, DataType)>,
    known: HashMap<Step, usize>,
    sets: Vec<Set>,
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
            Expr::Binary(BinaryOp::Or, ..) if let Some(membership) = Membership::of(expr) => {
                self.membership(&membership, guard)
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

    fn membership(&mut self, Membership { value, constants, others }: &Membership, guard: Option<usize>) -> usize {
        let reals = constants.iter().filter_map(|constant| match **constant {
            Expr::Integer(integer) => Some(integer as f64),
            Expr::Real(real) => Some(real),
            _ => None,
        });
        let mut value = self.expr(value, guard);
        if self.data_type(value) == DataType::I64 && constants.iter().all(|it| matches!(it, Expr::Integer(_))) {
            self.sets.push(Set::new(reals.map(|real| real as i64)));
        } else {
            value = self.cast(DataType::F64, value);
            self.sets.push(Set::new(reals));
        }
        let found = self.step(Step::In(value, self.sets.len() as u32 - 1), DataType::I64);
        others.iter().fold(found, |any, other| {
            let other = self.expr(other, guard);
            self.binary(BinaryOp::Or, any, other, guard)
        })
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
        let is_real = matches!(op, Divide | Power | Atan2 | BinaryOp::Distribution(_));
        if !is_real && self.data_type(left) == DataType::I64 && self.data_type(right) == DataType::I64 {
            let left = self.mask(left, guard.filter(|_| matches!(op, Add | Subtract | Multiply)));
            return self.step(Step::Binary(op, left, right), DataType::I64);
        }
        let (left, right) = (self.cast(DataType::F64, left), self.cast(DataType::F64, right));
        let is_exponent =
            |factors: &u8| op == Power && self.steps[right].0 == Step::Real(f64::from(*factors).to_bits());
        if let Some(factors) = (1..=MOST_FACTORS).find(is_exponent) {
            return product(left, factors, &mut |a, b| self.step(Step::Binary(Multiply, a, b), DataType::F64));
        }
        let step = match (op, self.steps[right].0) {
            // A power of two has an exact reciprocal.
            (Divide, Step::Real(bits))
                if bits << 12 == 0 && f64::from_bits(bits).recip().is_normal() && f64::from_bits(bits).is_normal() =>
            {
                Step::Binary(
                    Multiply,
                    left,
                    self.step(Step::Real(f64::from_bits(bits).recip().to_bits()), DataType::F64),
                )
            }
            _ => Step::Binary(op, left, right),
        };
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
