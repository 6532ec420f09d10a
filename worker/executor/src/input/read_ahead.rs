//! The reads that one thread will make.
//!
//! Those of distant files, and those that an index scatters, are announced ahead, so that they overlap. The others are
//! left to the system's own reading ahead, which uses larger pages than advice does.

use std::collections::VecDeque;

use arrayjob_array::CellBox;
use arrayjob_protocol::Failure;

use super::Input;
use super::reader::Reader;
use super::requests::{ReadRequest, ReadRequests};
use crate::attempt::Attempt;

/// The most reads that are announced before they are made.
const MOST_AHEAD: usize = 256;
/// The most cells that the disk is asked for ahead.
const MOST_CELLS_AHEAD: usize = 2 << 20;

/// The reads of a task. While they are distant or scattered it goes on to further tasks, or each would start with a wait.
pub(crate) struct ReadIterator<'a> {
    attempt: &'a Attempt,
    input: &'a Input,
    announced: VecDeque<ReadRequest>,
    /// The reads of the latest task that are not yet announced.
    rest: ReadRequests<'a>,
    is_distant: bool,
    /// Of the announced reads: all their cells, and those that will be fetched.
    cells: usize,
    fetched: usize,
}

impl<'a> ReadIterator<'a> {
    pub(crate) fn new(attempt: &'a Attempt, input: &'a Input, task: usize) -> Self {
        let rest = ReadRequests::new(attempt, input.has_indexes(), task);
        Self { attempt, input, announced: VecDeque::new(), rest, is_distant: false, cells: 0, fetched: 0 }
    }

    pub(crate) fn next(&mut self, reader: &mut Reader) -> Result<Option<ReadRequest>, Failure> {
        if !self.input.sources.any_is_distant() && self.input.indexes.is_none() {
            return Ok(self.rest.next(&mut reader.searcher));
        }
        while self.has_room(reader) {
            if (self.is_distant || self.is_scattered())
                && self.rest.is_empty()
                && let Some(task) = self.attempt.queue.take_task()
            {
                self.rest = ReadRequests::new(self.attempt, self.input.has_indexes(), task);
            }
            let Some(read) = self.rest.next(&mut reader.searcher) else { break };
            (self.cells, self.fetched) = (self.cells + read.cells.cells(), self.fetched + fetched_cells(&read));
            for cells in read.fetched() {
                self.is_distant = reader.operands.expect(cells, self.is_scattered())?;
            }
            self.announced.push_back(read);
        }
        Ok(self.announced.pop_front().inspect(|read| {
            (self.cells, self.fetched) = (self.cells - read.cells.cells(), self.fetched - fetched_cells(read));
        }))
    }

    /// An index's copies of cells take memory, so nothing is announced beyond a read that has some.
    fn has_room(&self, reader: &Reader) -> bool {
        let Some(last) = self.announced.back() else { return true };
        let is_distant = self.input.sources.any_is_distant();
        self.announced.len() < MOST_AHEAD
            && last.copied_bytes() == 0
            && if is_distant { reader.operands.has_room() } else { self.fetched < MOST_CELLS_AHEAD }
    }

    /// Whether most cells of the announced reads are skipped.
    fn is_scattered(&self) -> bool {
        2 * self.fetched < self.cells
    }
}

fn fetched_cells(read: &ReadRequest) -> usize {
    read.fetched().map(CellBox::cells).sum()
}
