//! The reads that one thread will make.
//!
//! Those of distant files, and those that an index scatters, are announced ahead, so that they overlap. The others are
//! left to the system's own reading ahead, which uses larger pages than advice does.

use std::collections::VecDeque;

use arrayjob_array::{CellBox, Values};
use arrayjob_kernels::Program;

use super::Context;
use super::reading::Reading;
use super::stops::{Stop, Stops};
use crate::Failure;

/// The most reads that are announced before they are made.
const MOST_AHEAD: usize = 256;
/// The most cells that the disk is asked for ahead.
const MOST_CELLS_AHEAD: usize = 2 << 20;

/// The reads of a task. While they are distant or scattered it goes on to further tasks, or each would start with a wait.
pub(super) struct Itinerary<'a> {
    context: &'a Context,
    announced: VecDeque<Stop>,
    /// The reads of the latest task that are not yet announced.
    rest: Stops<'a>,
    is_distant: bool,
    /// Of the announced reads: all their cells, and those that will be fetched.
    cells: usize,
    fetched: usize,
}

impl<'a> Itinerary<'a> {
    pub(super) fn new(context: &'a Context, task: usize) -> Self {
        let rest = Stops::new(context, task);
        Self { context, announced: VecDeque::new(), rest, is_distant: false, cells: 0, fetched: 0 }
    }

    pub(super) fn next(&mut self, reading: &mut Reading) -> Result<Option<Stop>, Failure> {
        if !self.context.sources.any_is_distant() && self.context.indexes.is_none() {
            return Ok(self.rest.next(reading));
        }
        while self.has_room(reading) {
            if (self.is_distant || self.is_scattered())
                && self.rest.is_empty()
                && let Some(task) = self.context.agenda.take_task()
            {
                self.rest = Stops::new(self.context, task);
            }
            let Some(stop) = self.rest.next(reading) else { break };
            (self.cells, self.fetched) = (self.cells + stop.cells.cells(), self.fetched + fetched_cells(&stop));
            for cells in stop.fetched() {
                self.is_distant = reading.operands.expect(cells, self.is_scattered())?;
            }
            self.announced.push_back(stop);
        }
        Ok(self.announced.pop_front().inspect(|stop| {
            (self.cells, self.fetched) = (self.cells - stop.cells.cells(), self.fetched - fetched_cells(stop));
        }))
    }

    /// An index's copies of cells take memory, so nothing is announced beyond a read that has some.
    fn has_room(&self, reading: &Reading) -> bool {
        let Some(last) = self.announced.back() else { return true };
        let is_distant = self.context.sources.any_is_distant();
        self.announced.len() < MOST_AHEAD
            && last.copied_bytes() == 0
            && if is_distant { reading.operands.has_room() } else { self.fetched < MOST_CELLS_AHEAD }
    }

    /// Whether most cells of the announced reads are skipped.
    fn is_scattered(&self) -> bool {
        2 * self.fetched < self.cells
    }
}

fn fetched_cells(stop: &Stop) -> usize {
    stop.fetched().map(CellBox::cells).sum()
}

/// Takes tasks until none is left, and visits each box that counts with its task, and the values of `arguments` at its cells.
pub(super) fn read_all(
    context: &Context,
    arguments: &Program,
    mut visit: impl FnMut(usize, &CellBox, &[&Values]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut reading = Reading::new(context, arguments);
    while let Some(task) = context.agenda.take_task() {
        let mut itinerary = Itinerary::new(context, task);
        while let Some(stop) = itinerary.next(&mut reading)? {
            context.agenda.outcome()?;
            reading.read(&stop, |cells, arguments| visit(stop.task, cells, arguments))?;
        }
    }
    Ok(())
}
