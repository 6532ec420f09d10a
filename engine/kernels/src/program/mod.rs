//! Expressions compiled to a list of steps, each of which runs over a strip of cells that stays in cache.

mod compile;
mod functions;
mod operations;
mod step;

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType, Expr, Values, with_values};

use crate::KernelError;
use step::{Step, needed};

/// Cells in a strip: the operands and the result of a step fit in the first-level cache together.
const STRIP: usize = 1024;

/// Several expressions over the same columns, with what they have in common computed once.
#[derive(Clone, Debug)]
pub struct Program {
    steps: Vec<(Step, DataType)>,
    /// The step that gives each expression.
    outputs: Vec<usize>,
}

/// The memory in which one thread evaluates programs.
#[derive(Debug, Default)]
pub struct Registers {
    strips: Vec<Values>,
    outputs: Vec<Values>,
    /// The number of cells and the versions of the columns that `outputs` come from, if they are known.
    made_from: Option<(usize, Vec<u64>)>,
}

impl Program {
    /// Compiles `exprs` for columns of these types.
    pub fn new(exprs: &[Expr], inputs: &[DataType]) -> Self {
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

    /// As [`evaluate`](Self::evaluate), but keeps the last values of an expression whose columns have the same
    /// `versions` as they had then, as a cell's area has from one time step to the next. The registers must serve no
    /// other program in between.
    ///
    /// # Errors
    /// If an integer overflows in a cell that no mask removes.
    pub fn refresh<'a>(
        &self,
        inputs: &[&'a Values],
        versions: &[u64],
        len: usize,
        registers: &'a mut Registers,
    ) -> Result<Vec<&'a Values>, KernelError> {
        let last = registers.made_from.take().filter(|last| last.0 == len);
        let is_stale = match last {
            Some((_, last)) => self.reading(|column| last[column] != versions[column]),
            None => vec![true; self.outputs.len()],
        };
        self.run(Level::current(), inputs, len, &is_stale, registers)?;
        registers.made_from = Some((len, versions.to_vec()));
        Ok(self.results(inputs, registers))
    }

    pub(crate) fn evaluate_at<'a>(
        &self,
        level: Level,
        inputs: &[&'a Values],
        len: usize,
        registers: &'a mut Registers,
    ) -> Result<Vec<&'a Values>, KernelError> {
        registers.made_from = None;
        self.run(level, inputs, len, &vec![true; self.outputs.len()], registers)?;
        Ok(self.results(inputs, registers))
    }

    /// Computes the outputs that are stale, and leaves the others as they are.
    fn run(
        &self,
        level: Level,
        inputs: &[&Values],
        len: usize,
        is_stale: &[bool],
        Registers { strips, outputs, .. }: &mut Registers,
    ) -> Result<(), KernelError> {
        self.prepare(len.min(STRIP), strips, outputs);
        let mut stale: Vec<_> = self
            .outputs
            .iter()
            .zip(outputs)
            .zip(is_stale)
            .filter_map(|((&step, output), &is_stale)| {
                (is_stale && self.column(step).is_none()).then_some((step, output))
            })
            .collect();
        stale.iter_mut().for_each(|(_, output)| output.resize(0));
        let is_needed = needed(&self.steps, stale.iter().map(|&(step, _)| step));
        for start in (0..len).step_by(STRIP) {
            let cells = start..len.min(start + STRIP);
            for (index, &(step, _)) in self.steps.iter().enumerate().filter(|&(index, _)| is_needed[index]) {
                let (earlier, rest) = strips.split_at_mut(index);
                let operands = Operands { steps: &self.steps, inputs, strips: earlier, cells: cells.clone() };
                level.run(
                    #[inline(always)]
                    || operations::run(step, &operands, &mut rest[0]),
                )?;
            }
            for (step, output) in &mut stale {
                with_values!(output, output => output.extend_from_slice(&Cell::of(&strips[*step])[..cells.len()]));
            }
        }
        Ok(())
    }

    fn results<'a>(&self, inputs: &[&'a Values], registers: &'a Registers) -> Vec<&'a Values> {
        let results = self.outputs.iter().zip(&registers.outputs);
        results.map(|(&step, output)| self.column(step).map_or(output, |column| inputs[column])).collect()
    }

    /// For each output, whether it reads any of some columns.
    fn reading(&self, is_among: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut reads: Vec<bool> = Vec::with_capacity(self.steps.len());
        for &(mut step, _) in &self.steps {
            reads.push(match step {
                Step::Input(column) => is_among(column),
                _ => step.operands().into_iter().any(|operand| reads[*operand]),
            });
        }
        self.outputs.iter().map(|&step| reads[step]).collect()
    }

    fn column(&self, step: usize) -> Option<usize> {
        if let Step::Input(column) = self.steps[step].0 { Some(column) } else { None }
    }

    /// Gives the registers their types, sizes the strips and fills those of constants.
    fn prepare(&self, len: usize, strips: &mut Vec<Values>, outputs: &mut Vec<Values>) {
        set_types(strips, self.steps.iter().map(|&(_, data_type)| data_type));
        for (&(step, _), strip) in self.steps.iter().zip(strips) {
            strip.resize(len);
            match step {
                Step::Integer(value) => i64::of_mut(strip).fill(value),
                Step::Real(bits) => f64::of_mut(strip).fill(f64::from_bits(bits)),
                _ => {}
            }
        }
        set_types(outputs, self.outputs.iter().map(|&step| self.steps[step].1));
    }
}

/// Gives the first registers these types, keeping the memory of those that have them already.
fn set_types(registers: &mut Vec<Values>, types: impl Iterator<Item = DataType>) {
    for (index, data_type) in types.enumerate() {
        match registers.get_mut(index) {
            Some(register) if register.data_type() == data_type => {}
            Some(register) => *register = Values::empty(data_type),
            None => registers.push(Values::empty(data_type)),
        }
    }
}

/// The results of the earlier steps, for one strip.
struct Operands<'a> {
    steps: &'a [(Step, DataType)],
    inputs: &'a [&'a Values],
    strips: &'a [Values],
    cells: Range<usize>,
}

impl Operands<'_> {
    fn data_type(&self, step: usize) -> DataType {
        self.steps[step].1
    }

    fn get<T: Cell>(&self, step: usize) -> &[T] {
        match self.steps[step].0 {
            Step::Input(column) => &T::of(self.inputs[column])[self.cells.clone()],
            _ => &T::of(&self.strips[step])[..self.cells.len()],
        }
    }
}
