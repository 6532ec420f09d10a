//! Divides the memory of open partitions by what a node's share of the stage will ask of it.

use arrayjob_array::Grouping;
use arrayjob_kernels::Reduction;
use arrayjob_planner::AxisCuts;
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::Orders;

use super::buffers::Limits;

/// Shorter writes and reads are slow on a disk.
const LEAST_BATCH_BYTES: usize = 256 << 10;
/// When this many times the pool is open at once, what stays in it saves little, and it is better spent on batches.
const HOPELESS: f64 = 4.0;

/// How the memory is used.
pub(crate) struct Division {
    pub(crate) pool: Limits,
    /// For what is on its way to the disk.
    pub(super) gathered_bytes: usize,
    /// How many partitions are sure to be spilled at once.
    pub(super) spilled: usize,
}

/// `bytes` are for open partitions.
pub(crate) fn divide(orders: &Orders, reduction: &Reduction, budget: Budget, bytes: usize) -> Division {
    let plan = &orders.plan;
    let product = |of: fn(&Grouping) -> usize| plan.stage().axes.iter().map(|axis| of(&axis.grouping) as f64).product();
    let (groups, cells): (f64, f64) = (product(Grouping::groups), product(Grouping::positions));
    let states = if reduction.has_states() { groups * reduction.state_bytes() as f64 } else { 0.0 };
    let held = cells * reduction.held().iter().map(|(_, data_type)| data_type.size() as f64).sum::<f64>();

    // The partitions that one read feeds are open together, in any order of reads.
    let fed = plan.grid().axes.iter().map(AxisCuts::fan_out);
    let open = fed.product::<usize>().div_ceil(plan.peers.len().max(1));
    let open_bytes = (states + held) / plan.owners().partitions().max(1) as f64 * open as f64;
    let spilled = if open_bytes > HOPELESS * bytes as f64 { open } else { 0 };
    let moved = (spilled * LEAST_BATCH_BYTES).saturating_sub(budget.spill_buffer_bytes()).min(bytes / 4 * 3);

    // Copies never take the room that would let every partition have its states.
    let bytes = bytes - moved;
    let copy_bytes = bytes.checked_sub(states as usize).map_or(bytes / 8, |left| left.min(bytes / 2));
    let pool = Limits { bytes, copy_bytes, threads: budget.resources.threads };
    Division { pool, gathered_bytes: budget.spill_buffer_bytes() + moved, spilled }
}
