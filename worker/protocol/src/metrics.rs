//! A worker's statistics, counted where the bytes move.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// What one worker has done in one attempt, or the sum of several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Metrics {
    /// The cells that it is to read in this attempt.
    pub due_cells: u64,
    /// The cells that it has read.
    pub read_cells: u64,
    /// The stored bytes that it has read of the user's files.
    pub read_bytes: u64,
    /// The part of those that came from another node or an object store.
    pub remote_read_bytes: u64,
    /// What it has sent to other workers, or fetched of their results.
    pub shuffled_bytes: u64,
    /// What it has put on its scratch disk.
    pub spilled_bytes: u64,
    /// The groups that it has finished.
    pub groups: u64,
    /// Those of them that it read all of.
    pub combined_groups: u64,
    /// Cells of the result that the worker wrote itself.
    pub written_cells: u64,
    /// The stored size of those cells.
    pub written_bytes: u64,
    /// The tasks that it was given after a loss.
    pub retried_tasks: u64,
    /// Cells that a valid range has made missing.
    pub out_of_range_cells: u64,
    /// Of the largest worker, not a sum.
    pub peak_memory_bytes: u64,
}

impl AddAssign for Metrics {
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
