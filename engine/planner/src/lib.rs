//! Cuts a logical plan into tasks and partitions, and places them on nodes. Pure: no I/O and no clock.
//!
//! ```text
//! Problem: a stage, its tables, and who holds each file
//!    │ layout       each axis as the driver, the largest variable, stores it: files, chunks, nodes
//!    │ partitions   cut the groups, first where the node changes and then to size
//!    │ strips       cut the cells into reads that follow the chunks
//!    │ tasks        bundle the reads, in an order that keeps few partitions open
//!    ▼ placement    a node for each task, an owner for each partition
//! Schedule ──▶ succession, which moves its tasks when a node leaves or has too much
//!    ▼ physical     the operator that suits the stage and the schedule, and its memory
//! PhysicalPlan
//!
//! a dataset's files ──distribution──▶ blocks, and who holds each
//! ```
//!
//! Everything is worked out one axis at a time and then multiplied, so no cell or group is ever listed. Where
//! the files lie in blocks, `blocks` first chooses the readers by set [`cover`], and no task or partition is listed
//! either.

mod address;
mod block_locations;
mod blocks;
pub mod cover;
pub mod distribution;
mod driver;
mod grid;
mod lattice;
mod links;
mod owners;
mod partitions;
pub mod physical;
mod placement;
mod scans;
mod schedule;
mod site;
mod storage_layout;
mod strips;
mod succession;
mod switches;
mod tasks;
#[cfg(test)]
mod tests;
mod traffic;

pub use address::address;
use arrayjob_array::Table;
use arrayjob_query::Stage;
pub use block_locations::BlockLocations;
pub use cover::Scheduling;
pub use grid::{AxisCuts, Grid, Route, Task};
pub use owners::Owners;
pub use schedule::{Scan, Schedule, Share};
pub use site::{Distance, Node, Site};
pub use storage_layout::{chunk_bytes, is_encoded};
pub use succession::{Adoption, Departure, hand_over, rebalance};
pub use switches::{Partitioning, Switches};
pub use traffic::{Traffic, traffic};

use crate::driver::Driver;
use crate::lattice::Lattice;
use crate::storage_layout::StorageLayout;

/// What the planner is told.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// What to compute.
    pub stage: &'a Stage,
    /// The tables that the stage's operands refer to.
    pub tables: &'a [Table],
    /// For each table and each of its files, the nodes that can read it without another's help.
    pub holders: &'a [Vec<BlockLocations>],
    /// Where each node stands. There is at least one.
    pub sites: &'a [Site],
    /// Which techniques are used.
    pub switches: Switches,
    /// Threads on each node.
    pub threads: usize,
    /// Bytes of memory on each.
    pub memory: usize,
    /// Bytes kept for each cell until its group is finished. Zero unless an aggregate is holistic.
    pub cell_bytes: usize,
    /// Bytes of state and of result for each group.
    pub group_bytes: usize,
    /// Further bytes for each group while its partition is being finished.
    pub finishing_bytes: usize,
}

/// Schedules one stage.
pub fn plan(problem: &Problem) -> Schedule {
    let (grid, owners, mut shares) = place(problem);
    if let Some(driver) = Driver::choose(problem).filter(|_| !problem.switches.no_scan) {
        scans::add(problem, driver, &mut shares);
    }
    let cells = grid.axes.iter().map(AxisCuts::routed).product();
    let mut schedule = Schedule { grid, owners, shares, cells, senders: Vec::new() };
    if !problem.switches.holistic_combiner {
        schedule.owners = Owners::scattered(schedule.grid.partitions(), schedule.working_nodes());
    }
    schedule
}

/// Gives the selected cells their readers, and the partitions their owners.
fn place(problem: &Problem) -> (Grid, Owners, Vec<Share>) {
    let driver = Driver::choose(problem);
    let mut storage = StorageLayout::new(problem.stage.axes.iter().map(|axis| axis.grouping.positions()), driver);
    if let Some(driver) = driver.filter(Driver::lies_in_blocks) {
        return blocks::place(problem, driver, storage);
    }
    storage.suit_groups(problem);
    storage.suit_crossed(problem);
    let grid = cut_grid(problem, &storage);
    let (owners, shares) = placement::place(problem, &storage, &grid, tasks::bundle(problem, &storage, &grid));
    (grid, owners, shares)
}

fn cut_grid(problem: &Problem, storage: &StorageLayout) -> Grid {
    let axes = problem.stage.axes.iter().zip(partitions::cut(problem, storage)).zip(&storage.axes);
    let axes = axes.map(|((axis, edges), axis_storage)| strips::cut(&axis.grouping, edges, axis_storage)).collect();
    Grid { axes, lattice: Lattice::default() }
}
