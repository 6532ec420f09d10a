//! How a stage that has value keys shares out its memory.

use arrayjob_kernels::{KeyLimits, KeyTable, KeyedReduction};
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::Orders;

/// A table with more rows has left the cache, and combines too little to be worth keeping apart.
const MOST_ROWS: usize = 1 << 17;
/// Held cells do not combine at all, so they only wait until they make a fair packet.
const MOST_HELD_CELLS: usize = 1 << 18;
/// The threads' tables have one part in so many of the memory for rows, and so do those for other owners.
const PASSING_SHARE: usize = 4;

/// The memory of a table that is not its rows' last.
#[derive(Clone, Copy)]
pub(super) struct Allowance(usize);

pub(super) struct Shares {
    pub(super) thread: Allowance,
    /// For each bucket that another node owns.
    pub(super) foreign: Allowance,
    pub(super) owned: KeyLimits,
}

impl Allowance {
    /// Whether it is time to pass on the table's rows.
    pub(super) fn is_spent(self, table: &KeyTable, reduction: &KeyedReduction) -> bool {
        table.rows() >= MOST_ROWS || table.held_cells() >= MOST_HELD_CELLS || table.cost(reduction) > self.0
    }
}

impl Shares {
    /// Rows have so many `bytes` in all, until they are finished.
    pub(super) fn new(orders: &Orders, reduction: &KeyedReduction, budget: Budget, bytes: usize) -> Self {
        let (plan, threads) = (&orders.plan, budget.resources.threads);
        let owned = plan.owners().owned_by(orders.node).count();
        let foreign = plan.owners().partitions() - owned;
        let each =
            |tables: usize| (bytes / PASSING_SHARE / tables.max(1)).min(reduction.cost(MOST_ROWS, MOST_HELD_CELLS));
        let cells = plan.stage().axes.iter().map(|axis| axis.grouping.positions()).fold(1, usize::saturating_mul);
        let owned = KeyLimits {
            resident_bytes: bytes - threads * each(threads) - foreign * each(foreign),
            buffer_bytes: budget.spill_buffer_bytes(),
            finishing_bytes: budget.finishing_bytes(),
            cells: (cells / plan.owners().partitions().max(1)).saturating_mul(owned),
            buckets: owned,
            threads,
        };
        Self { thread: Allowance(each(threads)), foreign: Allowance(each(foreign)), owned }
    }
}
