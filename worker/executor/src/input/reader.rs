//! One thread's way from a read to the values of an operator's arguments, for as much of the read as an index leaves.

use std::slice::from_ref;
use std::time::Instant;

use arrayjob_array::{CellBox, Expr, Values};
use arrayjob_index::Searcher;
use arrayjob_kernels::{Program, Refreshed, Registers};
use arrayjob_protocol::{Failure, Metrics};

use super::Input;
use super::indexes::StageIndexes;
use super::operands::{Operands, axes};
use super::requests::ReadRequest;
use crate::attempt::Attempt;
use crate::output::split_box;

/// So many computed arguments of a whole read fit in a thread's own memory.
const FEW_COLUMNS: usize = 4;
/// More than those are computed for one part of a read at a time, of about this size.
const PART_BYTES: usize = 2 << 20;

/// A thread's own buffers, which it reuses for the whole stage.
pub(crate) struct Reader<'a> {
    attempt: &'a Attempt,
    arguments: Program,
    /// The most cells at which the arguments are computed at once.
    most_cells: usize,
    pub(super) operands: Operands<'a>,
    pub(super) searcher: Option<Searcher<'a>>,
    registers: Registers,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(attempt: &'a Attempt, input: &'a Input, arguments: &[Expr]) -> Self {
        let computed = arguments.iter().filter(|argument| !matches!(argument, Expr::Input(_))).count();
        let stage = attempt.plan().stage();
        // Reads follow one another along the first axis, as a rule.
        let lasting = Vec::from_iter((0..stage.operands.len()).filter(|&at| !axes(&stage.operands[at]).contains(&0)));
        Self {
            attempt,
            arguments: Program::with_lasting(arguments, &stage.types(), &lasting),
            most_cells: if computed <= FEW_COLUMNS { usize::MAX } else { PART_BYTES / size_of::<f64>() / computed },
            operands: Operands::new(attempt.plan(), &input.sources, &input.caches),
            searcher: input.indexes.as_ref().map(StageIndexes::searcher),
            registers: Registers::default(),
        }
    }

    /// Visits each box of a read that counts, with the arguments at its cells.
    pub(crate) fn read(
        &mut self,
        read: &ReadRequest,
        mut visit: impl FnMut(&CellBox, &Refreshed) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (start, mut counted) =
            (Instant::now(), Metrics { read_cells: read.cells.cells() as u64, ..Metrics::default() });
        for (cells, painting) in read.counted() {
            counted += self.operands.load(cells, painting)?;
            let (columns, versions) = (self.operands.columns(), self.operands.versions());
            if cells.cells() <= self.most_cells {
                let arguments = self.arguments.refresh(&columns, &versions, cells.cells(), &mut self.registers);
                visit(cells, &arguments.map_err(Failure::input)?)?;
                continue;
            }
            for (part, run) in split_box(cells, self.most_cells) {
                let columns: Vec<Values> = columns.iter().map(|column| column.take_runs(from_ref(&run))).collect();
                let arguments = self.arguments.evaluate(&Vec::from_iter(&columns), run.len(), &mut self.registers);
                visit(&part, &Refreshed { columns: arguments.map_err(Failure::input)?, unchanged: 0 })?;
            }
        }
        self.searcher.iter_mut().for_each(|searcher| searcher.learn(&read.cells, &read.access, start.elapsed()));
        *self.attempt.metrics.lock() += counted;
        Ok(())
    }
}
