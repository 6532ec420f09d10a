//! Holistic aggregates of groups of any sizes.
//!
//! Small groups are padded with missing cells to a power of two, and wait for others of that size. Together they are
//! tiles, which the kernels finish many at a time.

use std::ops::Range;

use arrayjob_array::{Cell, Grouping, Values, with_values};

use crate::{KernelError, Reduction, Scratch};

/// The largest group that is padded.
const SMALL: usize = 256;
/// So many waiting cells are finished at once.
const FULL: usize = 1 << 14;

/// Takes the groups one by one, and gives a column for each aggregate.
pub(super) struct Ragged<'a> {
    reduction: &'a Reduction,
    held: &'a [Values],
    scratch: &'a mut Scratch,
    /// For each power of two, and last for a large group.
    queues: Vec<Queue>,
    groups: usize,
    columns: Vec<Values>,
}

#[derive(Clone)]
struct Queue {
    groups: Vec<usize>,
    cells: Vec<Values>,
}

impl<'a> Ragged<'a> {
    pub(super) fn new(reduction: &'a Reduction, held: &'a [Values], scratch: &'a mut Scratch) -> Self {
        let queue = Queue { groups: Vec::new(), cells: held.iter().map(|it| Values::empty(it.data_type())).collect() };
        let queues = vec![queue; SMALL.ilog2() as usize + 2];
        Self { reduction, held, scratch, queues, groups: 0, columns: Vec::new() }
    }

    /// Adds the next group, which has these spans of the held cells.
    pub(super) fn push(&mut self, spans: impl Iterator<Item = Range<usize>> + Clone) -> Result<(), KernelError> {
        let len: usize = spans.clone().map(|span| span.len()).sum();
        let size = if len > SMALL { len } else { len.next_power_of_two() };
        let class = size.min(2 * SMALL).next_power_of_two().ilog2() as usize;
        let queue = &mut self.queues[class];
        queue.groups.push(self.groups);
        self.groups += 1;
        for (cells, held) in queue.cells.iter_mut().zip(self.held) {
            with_values!(cells, cells => {
                cells.reserve(size);
                spans.clone().for_each(|span| cells.extend_from_slice(&Cell::of(held)[span]));
            });
            cells.resize(queue.groups.len() * size);
        }
        if len > SMALL || queue.groups.len() * size >= FULL { self.flush(class) } else { Ok(()) }
    }

    pub(super) fn finish(mut self) -> Result<Vec<Values>, KernelError> {
        (0..self.queues.len()).try_for_each(|class| self.flush(class))?;
        Ok(self.columns)
    }

    fn flush(&mut self, class: usize) -> Result<(), KernelError> {
        let Queue { groups, cells } = &mut self.queues[class];
        if groups.is_empty() {
            return Ok(());
        }
        let tiles = Grouping::Tiles { len: cells[0].len(), size: cells[0].len() / groups.len() };
        let finished = self.reduction.finish(&[tiles], None, cells, self.scratch)?;
        if self.columns.is_empty() {
            self.columns = finished.iter().map(|column| Values::empty(column.data_type())).collect();
        }
        for (column, finished) in self.columns.iter_mut().zip(&finished) {
            column.resize(self.groups);
            with_values!(column, to => groups.iter().zip(Cell::of(finished)).for_each(|(&at, &value)| to[at] = value));
        }
        groups.clear();
        cells.iter_mut().for_each(|cells| cells.resize(0));
        Ok(())
    }
}
