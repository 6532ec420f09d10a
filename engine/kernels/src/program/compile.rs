//! Turns expression trees into distinct steps, with every conversion spelled out.

use std::collections::HashMap;

use arrayjob_array::{BinaryOp, Expr, Lane, UnaryOp};

use super::{Program, Step};

pub(super) fn compile(exprs: &[Expr], inputs: &[Lane]) -> Program {
    let mut compiler = Compiler { inputs, steps: Vec::new(), known: HashMap::new() };
    let outputs = exprs.iter().map(|expr| compiler.expr(expr, None)).collect();
    Program { steps: compiler.steps, outputs }
}

struct Compiler<'a> {
    inputs: &'a [Lane],
    steps: Vec<(Step, Lane)>,
    known: HashMap<Step, usize>,
}

impl Compiler<'_> {
    /// `guard` is the condition of the masks around `expr`. A step that can fail is masked with it beforehand, so
    /// that a cell which does not count cannot fail the query.
    fn expr(&mut self, expr: &Expr, guard: Option<usize>) -> usize {
        match expr {
            Expr::If(_) => unreachable!("no query builds this yet"),
            Expr::Input(column) => self.step(Step::Input(*column), self.inputs[*column]),
            Expr::Integer(value) => self.step(Step::Integer(*value), Lane::I64),
            Expr::Real(value) => self.step(Step::Real(value.to_bits()), Lane::F64),
            Expr::Unary(op, value) => {
                let value = self.expr(value, guard);
                let lane = if *op == UnaryOp::Negate { self.lane(value) } else { Lane::I64 };
                self.step(Step::Unary(*op, value), lane)
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.expr(left, guard), self.expr(right, guard));
                self.binary(*op, left, right, guard)
            }
            Expr::Cast(lane, value) => {
                let value = self.expr(value, guard);
                let can_fail = *lane == Lane::I64 && self.lane(value) != Lane::I64;
                let value = self.mask(value, guard.filter(|_| can_fail));
                self.cast(*lane, value)
            }
            Expr::Mask(value, condition) => {
                let condition = self.expr(condition, guard);
                let inner = self.mask(condition, guard);
                let value = self.expr(value, Some(inner));
                self.mask(value, Some(condition))
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: usize, right: usize, guard: Option<usize>) -> usize {
        use BinaryOp::{Add, Divide, Multiply, Remainder, Subtract};
        if op != Divide && self.lane(left) == Lane::I64 && self.lane(right) == Lane::I64 {
            let left = self.mask(left, guard.filter(|_| matches!(op, Add | Subtract | Multiply)));
            return self.step(Step::Binary(op, left, right), Lane::I64);
        }
        let step = Step::Binary(op, self.cast(Lane::F64, left), self.cast(Lane::F64, right));
        let is_arithmetic = matches!(op, Add | Subtract | Multiply | Divide | Remainder);
        self.step(step, if is_arithmetic { Lane::F64 } else { Lane::I64 })
    }

    fn cast(&mut self, lane: Lane, value: usize) -> usize {
        match self.steps[value] {
            (_, from) if from == lane => value,
            (Step::Integer(integer), _) if lane == Lane::F64 && integer != i64::MIN => {
                self.step(Step::Real((integer as f64).to_bits()), lane)
            }
            _ => self.step(Step::Cast(lane, value), lane),
        }
    }

    fn mask(&mut self, value: usize, condition: Option<usize>) -> usize {
        condition.map_or(value, |condition| self.step(Step::Mask(value, condition), self.lane(value)))
    }

    fn lane(&self, step: usize) -> Lane {
        self.steps[step].1
    }

    fn step(&mut self, step: Step, lane: Lane) -> usize {
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push((step, lane));
            self.steps.len() - 1
        })
    }
}
