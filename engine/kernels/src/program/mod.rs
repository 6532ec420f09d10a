//! Expressions compiled to a list of steps, each of which runs over a strip of cells that stays in cache.

mod compile;
mod functions;
mod operations;
mod registers;
mod set;
mod step;

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, DataType, Expr, Values};

use crate::KernelError;
use registers::Home;
use set::Set;
use step::{Step, needed, reading};

/// Cells in a strip: the operands and the result of a step fit in the first-level cache together.
const STRIP: usize = 1024;

/// Several expressions over the same columns, with what they have in common computed once.
#[derive(Clone, Debug)]
pub struct Program {
    steps: Vec<(Step, DataType)>,
    /// The step that gives each expression.
    outputs: Vec<usize>,
    /// How many of those the caller has asked for. The others are kept only so that they need not be computed again.
    shown: usize,
    sets: Vec<Set>,
    /// One for each step.
    homes: Vec<Home>,
    /// The type of each register.
    types: Vec<DataType>,
}

/// The memory in which one thread evaluates programs.
#[derive(Debug, Default)]
pub struct Registers {
    /// Those of the outputs, and then the strips.
    values: Vec<Values>,
    /// The number of cells and the versions of the columns that the outputs come from, if they are known.
    made_from: Option<(usize, Vec<u64>)>,
}

/// The values of a program's expressions.
#[derive(Debug)]
pub struct Refreshed<'a> {
    /// A column for each.
    pub columns: Vec<&'a Values>,
    /// How many of the first are known to be as they were the last time.
    pub unchanged: usize,
}

impl Program {
    /// Compiles `exprs` for columns of these types.
    pub fn new(exprs: &[Expr], inputs: &[DataType]) -> Self {
        compile::compile(exprs, inputs, &[])
    }

    /// The same, for a program that is [refreshed](Self::refresh) while its `lasting` columns mostly stay as they are.
    /// The costly parts of an expression that read only those, such as the cosine of the latitude, are kept too.
    pub fn with_lasting(exprs: &[Expr], inputs: &[DataType], lasting: &[usize]) -> Self {
        compile::compile(exprs, inputs, lasting)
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

    /// As [`evaluate`](Self::evaluate), for columns that are to be kept.
    ///
    /// # Errors
    /// If an integer overflows in a cell that no mask removes.
    pub fn evaluate_owned(
        &self,
        inputs: &[&Values],
        len: usize,
        registers: &mut Registers,
    ) -> Result<Vec<Values>, KernelError> {
        self.evaluate(inputs, len, registers)?;
        let outputs = self.outputs[..self.shown].iter().zip(&mut registers.values);
        Ok(outputs
            .map(|(&step, output)| self.column(step).map_or_else(|| take(output), |column| inputs[column].clone()))
            .collect())
    }

    /// Replaces the first columns with the expressions' values, which must have their types. No memory is allocated
    /// after the first call.
    pub(crate) fn update(
        &self,
        columns: &mut [Values],
        len: usize,
        registers: &mut Registers,
    ) -> Result<(), KernelError> {
        self.evaluate(&Vec::from_iter(&*columns), len, registers)?;
        let outputs = || self.outputs[..self.shown].iter().enumerate();
        for (output, &step) in outputs() {
            if let Some(column) = self.column(step) {
                registers.values[output].clone_from(&columns[column]);
            }
        }
        outputs().for_each(|(output, _)| std::mem::swap(&mut columns[output], &mut registers.values[output]));
        Ok(())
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
    ) -> Result<Refreshed<'a>, KernelError> {
        let last = registers.made_from.take().filter(|last| last.0 == len);
        let is_stale = match last {
            Some((_, last)) => self.reading(|column| last[column] != versions[column]),
            None => vec![true; self.outputs.len()],
        };
        self.run(Level::current(), inputs, len, &is_stale, registers)?;
        registers.made_from = Some((len, versions.to_vec()));
        let unchanged = is_stale.iter().take_while(|is_stale| !**is_stale).count();
        Ok(Refreshed { columns: self.results(inputs, registers), unchanged })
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
        Registers { values, .. }: &mut Registers,
    ) -> Result<(), KernelError> {
        let stale = self.outputs.iter().zip(is_stale).filter_map(|(&step, &is_stale)| is_stale.then_some(step));
        let is_kept = |step: usize| matches!(self.homes[step], Home::Whole(output) if !is_stale[output]);
        let is_needed = needed(&self.steps, stale, is_kept);
        set_types(values, &self.types);
        for start in (0..len.max(1)).step_by(STRIP) {
            let cells = start..len.min(start + STRIP);
            for ((&(step, data_type), &home), _) in
                self.steps.iter().zip(&self.homes).zip(&is_needed).filter(|it| *it.1)
            {
                let (register, size, first) = match home {
                    Home::Input(_) => continue,
                    Home::Constant(_) if start > 0 => continue,
                    Home::Whole(register) => (register, len, start),
                    Home::Strip(register) | Home::Constant(register) => (register, len.min(STRIP), 0),
                };
                let mut out = take(&mut values[register]);
                match out.len() {
                    0 => out = Values::zeros(data_type, size),
                    had if had != size => out.resize(size),
                    _ => {}
                }
                let operands = Operands { program: self, inputs, values, cells: cells.clone() };
                let outcome = level.run(
                    #[inline(always)]
                    || operations::run(step, &operands, Out { values: &mut out, cells: first..first + cells.len() }),
                );
                values[register] = out;
                outcome?;
            }
        }
        Ok(())
    }

    fn results<'a>(&self, inputs: &[&'a Values], registers: &'a Registers) -> Vec<&'a Values> {
        let results = self.outputs[..self.shown].iter().zip(&registers.values);
        results.map(|(&step, output)| self.column(step).map_or(output, |column| inputs[column])).collect()
    }

    /// For each output, whether it reads any of some columns.
    fn reading(&self, is_among: impl Fn(usize) -> bool) -> Vec<bool> {
        let reads = reading(&self.steps, is_among);
        self.outputs.iter().map(|&step| reads[step]).collect()
    }

    fn column(&self, step: usize) -> Option<usize> {
        if let Step::Input(column) = self.steps[step].0 { Some(column) } else { None }
    }
}

/// Leaves no cells in their place.
fn take(values: &mut Values) -> Values {
    std::mem::replace(values, Values::empty(values.data_type()))
}

/// Gives the first registers these types, keeping the memory of those that have them already.
fn set_types(registers: &mut Vec<Values>, types: &[DataType]) {
    for (index, &data_type) in types.iter().enumerate() {
        match registers.get_mut(index) {
            Some(register) if register.data_type() == data_type => {}
            Some(register) => *register = Values::empty(data_type),
            None => registers.push(Values::empty(data_type)),
        }
    }
}

/// The results of the earlier steps, for one strip.
struct Operands<'a> {
    program: &'a Program,
    inputs: &'a [&'a Values],
    values: &'a [Values],
    cells: Range<usize>,
}

impl Operands<'_> {
    fn data_type(&self, step: usize) -> DataType {
        self.program.steps[step].1
    }

    fn get<T: Cell>(&self, step: usize) -> &[T] {
        match self.program.homes[step] {
            Home::Input(column) => &T::of(self.inputs[column])[self.cells.clone()],
            Home::Whole(register) => &T::of(&self.values[register])[self.cells.clone()],
            Home::Strip(register) | Home::Constant(register) => &T::of(&self.values[register])[..self.cells.len()],
        }
    }

    /// The value of a real step whose cells are all alike.
    fn constant(&self, step: usize) -> Option<f64> {
        self.get(step).first().copied().filter(|_| matches!(self.program.homes[step], Home::Constant(_)))
    }
}

/// The place of one step's result, for one strip.
struct Out<'a> {
    values: &'a mut Values,
    cells: Range<usize>,
}

impl<'a> Out<'a> {
    #[inline(always)]
    fn cells<T: Cell>(self) -> &'a mut [T] {
        &mut T::of_mut(self.values)[self.cells]
    }
}
