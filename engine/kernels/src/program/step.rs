//! The steps of a program, and how they depend on each other.

use arrayjob_array::{BinaryOp, DataType, UnaryOp};

/// One operation. Its operands are earlier steps, and those of a `Binary` have the same type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    Input(usize),
    Integer(i64),
    /// The bits of a float, so that steps can be compared.
    Real(u64),
    /// The same cells again, for an output that needs a register of its own.
    Copy(usize),
    Unary(UnaryOp, usize),
    Binary(BinaryOp, usize, usize),
    Cast(DataType, usize),
    Mask(usize, usize),
    /// A condition, and two branches of the same type.
    If(usize, usize, usize),
    /// Whether a value is in the program's set of that number.
    In(usize, u32),
}

impl Step {
    pub(super) fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Input(_) | Self::Integer(_) | Self::Real(_) => vec![],
            Self::Unary(_, a) | Self::Cast(_, a) | Self::In(a, _) | Self::Copy(a) => vec![a],
            Self::Binary(_, a, b) | Self::Mask(a, b) => vec![a, b],
            Self::If(a, b, c) => vec![a, b, c],
        }
    }
}

/// For each step, whether any of `outputs` needs it to be computed. One that `is_kept` has been already.
pub(super) fn needed(
    steps: &[(Step, DataType)],
    outputs: impl Iterator<Item = usize>,
    is_kept: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut is_needed = vec![false; steps.len()];
    outputs.for_each(|step| is_needed[step] = true);
    for (index, &(mut step, _)) in steps.iter().enumerate().rev() {
        if is_needed[index] {
            step.operands().into_iter().for_each(|operand| is_needed[*operand] |= !is_kept(*operand));
        }
    }
    is_needed
}

/// For each step, whether it reads any of some columns.
pub(super) fn reading(steps: &[(Step, DataType)], is_among: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reads: Vec<bool> = Vec::with_capacity(steps.len());
    for &(mut step, _) in steps {
        reads.push(match step {
            Step::Input(column) => is_among(column),
            _ => step.operands().into_iter().any(|operand| reads[*operand]),
        });
    }
    reads
}
