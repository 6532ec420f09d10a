//! Tuples that wait to be finished together: in memory, in a write buffer, or in the spill store.

use super::KeySpill;
use super::stack::Stack;
use crate::keyed::{Batch, KeyedReduction};

pub(super) struct SpillPartition<S: KeySpill> {
    kept: Vec<Batch>,
    /// Batches, each followed by its length. Every block of the stack is the same.
    buffer: Vec<u8>,
    stack: Stack<S>,
    /// What finishing costs if no two tuples have the same name.
    pub(super) cost: usize,
    /// By Boyer and Moore's majority vote: the [unit](KeyedReduction::unit) that may have most of the cost, and a part
    /// of the cost that it certainly has.
    pub(super) leader: Vec<i64>,
    pub(super) lead: usize,
}

/// The partitions to which tuples are dealt by one level's hash function.
pub(super) struct SpillPartitions<S: KeySpill> {
    pub(super) partitions: Vec<SpillPartition<S>>,
    pub(super) level: u64,
    buffer_bytes: usize,
}

impl<S: KeySpill> SpillPartition<S> {
    pub(super) fn new() -> Self {
        Self { kept: Vec::new(), buffer: Vec::new(), stack: Stack::new(), cost: 0, leader: Vec::new(), lead: 0 }
    }

    pub(super) fn keep(&mut self, reduction: &KeyedReduction, batch: Batch) {
        self.count(reduction, &batch);
        self.kept.push(batch);
    }

    fn write(&mut self, reduction: &KeyedReduction, batch: &Batch, most: usize, store: &S) -> Result<(), S::Error> {
        self.count(reduction, batch);
        let bytes = batch.to_bytes();
        let len = bytes.len() + size_of::<usize>();
        if self.buffer.len() + len > most {
            self.flush(store)?;
        }
        self.buffer.reserve_exact(most.max(len) - self.buffer.len());
        self.buffer.extend_from_slice(&bytes);
        self.buffer.extend_from_slice(&bytes.len().to_ne_bytes());
        if len > most { self.flush(store) } else { Ok(()) }
    }

    pub(super) fn flush(&mut self, store: &S) -> Result<(), S::Error> {
        if self.buffer.is_empty() { Ok(()) } else { self.stack.push(std::mem::take(&mut self.buffer), store) }
    }

    /// Takes some tuples out, until there are none.
    pub(super) fn next(&mut self, reduction: &KeyedReduction) -> Result<Option<Batch>, S::Error> {
        if let Some(batch) = self.kept.pop() {
            return Ok(Some(batch));
        }
        if self.buffer.is_empty() {
            self.buffer = Vec::new();
            let Some(block) = self.stack.pop()? else { return Ok(None) };
            self.buffer = block;
        }
        let (rest, len) = self.buffer.split_last_chunk().ok_or_else(S::corruption_error)?;
        let start = rest.len().checked_sub(usize::from_ne_bytes(*len)).ok_or_else(S::corruption_error)?;
        let batch = Batch::from_bytes(reduction, &rest[start..]).ok_or_else(S::corruption_error)?;
        self.buffer.truncate(start);
        Ok(Some(batch))
    }

    fn count(&mut self, reduction: &KeyedReduction, batch: &Batch) {
        self.cost += reduction.cost(batch.rows, batch.cells());
        if reduction.is_flat && !reduction.holds_cells() {
            return;
        }
        let (row_cost, cell_cost) = (reduction.cost(1, 0), reduction.cost(0, 1));
        for (row, name) in batch.names.chunks_exact(reduction.width()).enumerate() {
            let (unit, votes) = (reduction.unit(name), row_cost + cell_cost * batch.span(row).len());
            if self.leader.iter().eq(unit) {
                self.lead += votes;
                continue;
            }
            if votes > self.lead {
                unit.clone_into(&mut self.leader);
            }
            self.lead = self.lead.abs_diff(votes);
        }
    }
}

impl<S: KeySpill> SpillPartitions<S> {
    pub(super) fn new(count: usize, level: u64, buffer_bytes: usize) -> Self {
        Self { partitions: (0..count).map(|_| SpillPartition::new()).collect(), level, buffer_bytes }
    }

    /// Spills tuples, through the buffers.
    pub(super) fn write(&mut self, reduction: &KeyedReduction, batch: Batch, store: &S) -> Result<(), S::Error> {
        let most = self.buffer_bytes;
        self.deal(reduction, batch).try_for_each(|(partition, part)| partition.write(reduction, &part, most, store))
    }

    /// Adds tuples that stay in memory.
    pub(super) fn keep(&mut self, reduction: &KeyedReduction, batch: Batch) {
        self.deal(reduction, batch).for_each(|(partition, part)| partition.keep(reduction, part));
    }

    fn deal(
        &mut self,
        reduction: &KeyedReduction,
        batch: Batch,
    ) -> impl Iterator<Item = (&mut SpillPartition<S>, Batch)> {
        let orders = reduction.orders(&batch.names, self.level, self.partitions.len());
        let orders = self.partitions.iter_mut().zip(orders).filter(|(_, order)| !order.is_empty());
        orders.map(move |(partition, order)| (partition, batch.select(reduction, &order)))
    }
}
