//! One thread's way from a read to the values of a stage's arguments, for as much of the read as an index leaves.

use std::time::Instant;

use arrayjob_array::{CellBox, Values};
use arrayjob_index::{Access, Searcher};
use arrayjob_kernels::{Program, Registers};

use super::Context;
use super::indexes::StageIndexes;
use super::operands::Operands;
use super::stops::Stop;
use crate::Failure;
use crate::counters::Counters;

/// A thread's own buffers, which it reuses for the whole stage.
pub(super) struct Reading<'a> {
    context: &'a Context,
    arguments: &'a Program,
    pub(super) operands: Operands<'a>,
    registers: Registers,
    searcher: Option<Searcher<'a>>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(context: &'a Context, arguments: &'a Program) -> Self {
        let (operands, searcher) = (Operands::new(&context.orders.plan, &context.sources), context.indexes.as_ref());
        Self {
            context,
            arguments,
            operands,
            registers: Registers::default(),
            searcher: searcher.map(StageIndexes::searcher),
        }
    }

    pub(super) fn access(&mut self, cells: &CellBox) -> Access {
        self.searcher.as_mut().map_or(Access::Whole, |searcher| searcher.access(cells))
    }

    pub(super) fn shortcut(&mut self, cells: &CellBox, most: usize) -> Option<Access> {
        self.searcher.as_mut()?.shortcut(cells, most)
    }

    /// Visits each box of a stop that counts, with the arguments at its cells.
    pub(super) fn read(
        &mut self,
        stop: &Stop,
        mut visit: impl FnMut(&CellBox, &[&Values]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (start, mut counted) =
            (Instant::now(), Counters { read_cells: stop.cells.cells() as u64, ..Counters::default() });
        for (cells, painting) in stop.counted() {
            counted += self.operands.load(cells, painting)?;
            let (columns, versions) = (self.operands.columns(), self.operands.versions());
            let arguments = self.arguments.refresh(&columns, &versions, cells.cells(), &mut self.registers);
            visit(cells, &arguments.map_err(Failure::input)?)?;
        }
        self.searcher.iter_mut().for_each(|searcher| searcher.learn(&stop.cells, &stop.access, start.elapsed()));
        *self.context.counters.lock() += counted;
        Ok(())
    }
}
