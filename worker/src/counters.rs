//! A worker's statistics, counted where the bytes move.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// What one worker has done in one round, or the sum of several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Counters {
    /// The cells that it is to read in this round, and those that it has.
    pub(crate) due_cells: u64,
    pub(crate) read_cells: u64,
    pub(crate) read_bytes: u64,
    pub(crate) remote_read_bytes: u64,
    pub(crate) shuffled_bytes: u64,
    pub(crate) spilled_bytes: u64,
    pub(crate) groups: u64,
    pub(crate) combined_groups: u64,
    /// Cells of the result that the worker wrote itself, and their stored size.
    pub(crate) written_cells: u64,
    pub(crate) written_bytes: u64,
    pub(crate) retried_tasks: u64,
    /// Cells that a valid range has made missing.
    pub(crate) out_of_range_cells: u64,
    /// Of the largest worker, not a sum.
    pub(crate) peak_memory_bytes: u64,
}

impl AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.due_cells += other.due_cells;
        self.read_cells += other.read_cells;
        self.read_bytes += other.read_bytes;
        self.remote_read_bytes += other.remote_read_bytes;
        self.shuffled_bytes += other.shuffled_bytes;
        self.spilled_bytes += other.spilled_bytes;
        self.groups += other.groups;
        self.combined_groups += other.combined_groups;
        self.written_cells += other.written_cells;
        self.written_bytes += other.written_bytes;
        self.retried_tasks += other.retried_tasks;
        self.out_of_range_cells += other.out_of_range_cells;
        self.peak_memory_bytes = self.peak_memory_bytes.max(other.peak_memory_bytes);
    }
}
