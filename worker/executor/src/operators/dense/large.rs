//! Partitions whose groups are too large to finish in memory. Their held cells go to the disk as sorted runs, which
//! are merged when the partition is complete.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::{DataType, Grouping, Values};
use arrayjob_kernels::runs::Pieces;
use arrayjob_kernels::sort::{Run, sort_cells};
use arrayjob_kernels::{Reduction, States};
use arrayjob_planner::physical::{Budget, Fit};
use arrayjob_protocol::Failure;
use arrayjob_query::Stage;
use parking_lot::Mutex;

use super::part::Part;
use crate::scratch::{Disk, Segment};

/// A piece with fewer cells takes more memory to keep track of than to hold.
const LEAST_PIECE_CELLS: usize = 64;
/// Longer runs are slower to sort, and leave the other threads waiting at the end.
const MOST_BUFFER_BYTES: usize = 16 << 20;

/// What a stage's large partitions share.
pub(super) struct Large {
    fit: Fit,
    types: Vec<DataType>,
    disk: Disk,
    threads: usize,
    /// What one thread may use to finish a partition.
    thread_bytes: usize,
    /// What is taken from the held cells' share, for buffers or to finish tight groups.
    pub(super) reserved_bytes: usize,
    open: AtomicUsize,
}

/// One large partition's held cells.
pub(super) struct Runs {
    large: Arc<Large>,
    pieces: Pieces,
    /// For each held argument.
    arguments: Vec<Mutex<Argument>>,
}

struct Argument {
    /// For each piece, the cells that are in no run yet.
    buffers: Vec<Values>,
    buffered_bytes: usize,
    /// For each piece.
    stored: Vec<Vec<Run<Segment>>>,
}

impl Large {
    pub(super) fn new(stage: &Stage, reduction: &Reduction, budget: Budget, disk: &Disk) -> Arc<Self> {
        let types: Vec<_> = reduction.held().iter().map(|&(_, data_type)| data_type).collect();
        let cell_bytes = types.iter().map(|data_type| data_type.size()).sum();
        let fit = if reduction.can_merge_runs() { Fit::of(stage, cell_bytes, budget) } else { Fit::Small };
        let threads = budget.resources.threads;
        Arc::new(Self {
            fit,
            types,
            disk: disk.clone(),
            threads,
            thread_bytes: budget.finishing_bytes() / threads,
            reserved_bytes: if fit == Fit::Small { 0 } else { budget.held_bytes() / 2 },
            open: AtomicUsize::new(0),
        })
    }

    /// There are runs for a partition of these groups if it cannot be finished in memory.
    pub(super) fn open(self: &Arc<Self>, groupings: &[Grouping]) -> Option<Arc<Runs>> {
        let cells: usize = groupings.iter().map(Grouping::positions).product();
        let bytes: usize = self.types.iter().map(|data_type| cells * data_type.size()).sum();
        let pieces = (self.fit == Fit::TooLarge && bytes > self.thread_bytes).then(|| Pieces::new(groupings));
        let pieces = pieces.filter(|pieces| pieces.count() <= cells / LEAST_PIECE_CELLS)?;
        let argument = |&data_type: &DataType| {
            let (buffers, stored) = (vec![Values::empty(data_type); pieces.count()], vec![Vec::new(); pieces.count()]);
            Mutex::new(Argument { buffers, buffered_bytes: 0, stored })
        };
        self.open.fetch_add(1, Ordering::Relaxed);
        Some(Arc::new(Runs { large: self.clone(), arguments: self.types.iter().map(argument).collect(), pieces }))
    }

    /// Each argument of an open partition has an equal part, and so has each thread, for the buffers that it sorts.
    fn buffer_bytes(&self) -> usize {
        let parts = self.open.load(Ordering::Relaxed) * self.types.len() + self.threads;
        (self.reserved_bytes / parts).min(MOST_BUFFER_BYTES)
    }
}

impl Runs {
    /// Adds a part of the `held`th argument. Full buffers are sorted and written outside the lock.
    pub(super) fn add(&self, part: &Part, footprint: &[usize], held: usize, source: &[u8]) -> Result<(), Failure> {
        let data_type = self.large.types[held];
        let mut argument = self.arguments[held].lock();
        self.pieces.deal(&part.transfer(footprint), &mut |piece, cells| {
            let (buffer, size) = (&mut argument.buffers[piece], data_type.size());
            let start = buffer.len();
            buffer.resize(start + cells.len());
            buffer.bytes_mut()[start * size..].copy_from_slice(&source[cells.start * size..cells.end * size]);
        });
        argument.buffered_bytes += part.cells() as usize * data_type.size();
        if argument.buffered_bytes < self.large.buffer_bytes() {
            return Ok(());
        }
        argument.buffered_bytes = 0;
        let full = std::mem::replace(&mut argument.buffers, vec![Values::empty(data_type); self.pieces.count()]);
        drop(argument);
        for (piece, mut cells) in full.into_iter().enumerate() {
            sort_cells(&mut cells);
            if !cells.is_empty() {
                let run = Run::spill(&cells, &self.large.disk)?;
                self.arguments[held].lock().stored[piece].push(run);
            }
        }
        Ok(())
    }

    /// The aggregates of the complete partition. What is still buffered is merged from memory.
    pub(super) fn finish(
        &self,
        reduction: &Reduction,
        groupings: &[Grouping],
        states: Option<&States>,
    ) -> Result<Vec<Values>, Failure> {
        let mut merged = reduction.merged();
        for (merged, argument) in merged.iter_mut().zip(&self.arguments) {
            let Argument { buffers, stored, .. } = &mut *argument.lock();
            let mut runs = std::mem::take(stored);
            for (runs, mut cells) in runs.iter_mut().zip(buffers.drain(..)) {
                sort_cells(&mut cells);
                runs.push(Run::in_memory(cells));
            }
            for pieces in self.pieces.of_groups() {
                let runs = pieces.iter().flat_map(|&piece| runs[piece].clone()).collect();
                merged.add_group(runs, self.large.thread_bytes)?;
            }
        }
        reduction.finish_merged(groupings, states, merged).map_err(Failure::input)
    }
}

impl Drop for Runs {
    fn drop(&mut self) {
        self.large.open.fetch_sub(1, Ordering::Relaxed);
    }
}
