//! Sends, writes or keeps a finished block.

use std::time::{Duration, Instant};

use arrayjob_array::{ResultBlock, SparseBlock};

use super::slabs::{LEAST_SLAB_BYTES, for_each_slab, sparse_slabs};
use super::{Context, Events, tell};
use crate::Failure;
use crate::messages::{Disposal, Event, Finished};

/// Sparse slabs wait for others until they have a slab's bytes together, are so many, or are found to be so old.
const MOST_BUNDLED: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_millis(50);

impl Context {
    /// Blocks while the coordinator is behind.
    pub(super) fn dispose_of(&self, block: ResultBlock, mut end: Finished, events: &Events) -> Result<(), Failure> {
        let (plan, partition) = (&self.orders.plan, end.partition);
        let send = |block| for_each_slab(block, plan.slab_bytes, |slab| tell(events, Event::Slab(partition, slab)));
        match (&plan.disposal, &self.chunks) {
            (Disposal::Keep(table), _) => end.kept = Some(self.sources.files.keep(*table, &block)?),
            (_, Some(chunks)) => {
                let (written, rest) = chunks.write(&block).map_err(Failure::writing)?;
                (end.counted.written_cells, end.counted.written_bytes) = (written.cells, written.bytes);
                rest.into_iter().try_for_each(send)?;
            }
            (_, None) => send(block)?,
        }
        tell(events, Event::Finished(end))
    }
}

/// One thread's sparse blocks, which go to the coordinator together. A message each may cost more than they do.
#[derive(Default)]
pub(super) struct Bundle {
    slabs: Vec<(usize, SparseBlock)>,
    ends: Vec<Finished>,
    bytes: usize,
    since: Option<Instant>,
}

impl Bundle {
    pub(super) fn add(
        &mut self,
        block: SparseBlock,
        end: Finished,
        slab_bytes: usize,
        events: &Events,
    ) -> Result<(), Failure> {
        for slab in sparse_slabs(block, slab_bytes) {
            self.send_if_due(events)?;
            self.bytes += size_of_val(&slab.runs[..]) + slab.columns.iter().map(|it| it.bytes().len()).sum::<usize>();
            self.slabs.push((end.partition, slab));
        }
        self.ends.push(end);
        self.since.get_or_insert_with(Instant::now);
        self.send_if_due(events)
    }

    pub(super) fn send_if_due(&mut self, events: &Events) -> Result<(), Failure> {
        let is_due = self.bytes >= LEAST_SLAB_BYTES
            || self.slabs.len() >= MOST_BUNDLED
            || self.since.is_some_and(|since| since.elapsed() >= LONGEST_WAIT);
        if is_due { self.send(events) } else { Ok(()) }
    }

    pub(super) fn send(&mut self, events: &Events) -> Result<(), Failure> {
        let Self { slabs, ends, .. } = std::mem::take(self);
        if slabs.is_empty() { Ok(()) } else { tell(events, Event::Sparse(slabs, ends)) }
    }
}
