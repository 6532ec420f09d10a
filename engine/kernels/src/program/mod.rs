//! Expressions compiled to a list of steps, each of which runs over a strip of cells that stays in cache.

mod compile;
mod functions;
mod operations;

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{BinaryOp, Cell, Expr, Lane, UnaryOp, Values, with_values};

use crate::KernelError;

/// Cells in a strip: the operands and the result of a step fit in the first-level cache together.
const STRIP: usize = 1024;

/// One operation. Its operands are earlier steps, and those of a `Binary` have the same lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    Input(usize),
    Integer(i64),
    /// The bits of a float, so that steps can be compared.
    Real(u64),
    Unary(UnaryOp, usize),
    Binary(BinaryOp, usize, usize),
    Cast(Lane, usize),
    Mask(usize, usize),
    /// A condition, and two branches of the same lane.
    If(usize, usize, usize),
}

impl Step {
    fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Input(_) | Self::Integer(_) | Self::Real(_) => vec![],
            Self::Unary(_, a) | Self::Cast(_, a) => vec![a],
            Self::Binary(_, a, b) | Self::Mask(a, b) => vec![a, b],
            Self::If(a, b, c) => vec![a, b, c],
        }
    }
}

/// Several expressions over the same columns, with what they have in common computed once.
#[derive(Clone, Debug)]
pub struct Program {
    steps: Vec<(Step, Lane)>,
    /// The step that gives each expression.
    outputs: Vec<usize>,
}

/// The memory in which one thread evaluates programs.
#[derive(Debug, Default)]
pub struct Registers {
    strips: Vec<Values>,
    outputs: Vec<Values>,
}

impl Program {
    /// Compiles `exprs` for columns of these lanes.
    pub fn new(exprs: &[Expr], inputs: &[Lane]) -> Self {
        compile::compile(exprs, inputs)
    }

    /// The value of each expression at `len` cells. A bare input is returned as it is, without a copy.
    ///
    /// # Errors
    /// If an integer overflows in a cell that no mask removes.
    pub fn evaluate<'a>(
        &self,
        inputs: &[&'a Values],
        len: usize,
        registers: &'a mut Registers,
    ) -> Result<Vec<&'a Values>, KernelError> {
        self.evaluate_at(Level::current(), inputs, len, registers)
    }

    pub(crate) fn evaluate_at<'a>(
        &self,
        level: Level,
        inputs: &[&'a Values],
        len: usize,
        registers: &'a mut Registers,
    ) -> Result<Vec<&'a Values>, KernelError> {
        let Registers { strips, outputs } = registers;
        self.prepare(len.min(STRIP), strips, outputs);
        for start in (0..len).step_by(STRIP) {
            let cells = start..len.min(start + STRIP);
            for (index, &(step, _)) in self.steps.iter().enumerate() {
                let (earlier, rest) = strips.split_at_mut(index);
                let operands = Operands { steps: &self.steps, inputs, strips: earlier, cells: cells.clone() };
                level.run(
                    #[inline(always)]
                    || operations::run(step, &operands, &mut rest[0]),
                )?;
            }
            for (&step, output) in self.outputs.iter().zip(outputs.iter_mut()) {
                if self.column(step).is_none() {
                    with_values!(output, output => output.extend_from_slice(&Cell::of(&strips[step])[..cells.len()]));
                }
            }
        }
        let results = self.outputs.iter().zip(&*outputs);
        Ok(results.map(|(&step, output)| self.column(step).map_or(output, |column| inputs[column])).collect())
    }

    fn column(&self, step: usize) -> Option<usize> {
        if let Step::Input(column) = self.steps[step].0 { Some(column) } else { None }
    }

    /// Sizes the strips, fills those of constants, and empties the outputs.
    fn prepare(&self, len: usize, strips: &mut Vec<Values>, outputs: &mut Vec<Values>) {
        set_lanes(strips, self.steps.iter().map(|&(_, lane)| lane));
        for (&(step, _), strip) in self.steps.iter().zip(strips) {
            strip.resize(len);
            match step {
                Step::Integer(value) => i64::of_mut(strip).fill(value),
                Step::Real(bits) => f64::of_mut(strip).fill(f64::from_bits(bits)),
                _ => {}
            }
        }
        set_lanes(outputs, self.outputs.iter().map(|&step| self.steps[step].1));
        outputs.iter_mut().for_each(|output| output.resize(0));
    }
}

/// Gives the first registers these lanes, keeping the memory of those that have them already.
fn set_lanes(registers: &mut Vec<Values>, lanes: impl Iterator<Item = Lane>) {
    for (index, lane) in lanes.enumerate() {
        match registers.get_mut(index) {
            Some(register) if register.lane() == lane => {}
            Some(register) => *register = Values::empty(lane),
            None => registers.push(Values::empty(lane)),
        }
    }
}

/// The results of the earlier steps, for one strip.
struct Operands<'a> {
    steps: &'a [(Step, Lane)],
    inputs: &'a [&'a Values],
    strips: &'a [Values],
    cells: Range<usize>,
}

impl Operands<'_> {
    fn lane(&self, step: usize) -> Lane {
        self.steps[step].1
    }

    fn get<T: Cell>(&self, step: usize) -> &[T] {
        match self.steps[step].0 {
            Step::Input(column) => &T::of(self.inputs[column])[self.cells.clone()],
            _ => &T::of(&self.strips[step])[..self.cells.len()],
        }
    }
}
