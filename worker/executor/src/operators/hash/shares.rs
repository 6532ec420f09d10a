//! How a stage that has value keys shares out its memory.

use arrayjob_kernels::{KeyLimits, KeyTable, KeyedReduction};
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::Orders;

/// A table with more rows has left the cache, and combines too little to be worth keeping apart.
const MOST_ROWS: usize = 1 << 17;
/// Held cells do not combine at all, so they only wait until they make a fair packet.
const MOST_HELD_CELLS: usize = 1 << 18;
/// Dense states beyond these are too slow to reach to be better than hashing.
const MOST_DIRECT_BYTES: usize = 256 << 20;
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
    /// What a hashed table has beside a direct one, and the bytes that this leaves for that.
    pub(super) fn divide(self, reduction: &KeyedReduction) -> (Self, usize) {
        let hashed = (self.0 / 2).min(reduction.cost(MOST_ROWS, 0));
        (Self(hashed), self.0 - hashed)
    }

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
        let hashed = reduction.cost(MOST_ROWS, MOST_HELD_CELLS);
        let direct = if reduction.holds_cells() { 0 } else { MOST_DIRECT_BYTES };
        let each_thread = (bytes / PASSING_SHARE / threads).min(hashed + direct);
        let each_foreign = (bytes / PASSING_SHARE / foreign.max(1)).min(hashed);
        let cells = plan.stage().axes.iter().map(|axis| axis.grouping.positions()).fold(1, usize::saturating_mul);
        let owned = KeyLimits {
            resident_bytes: bytes - threads * each_thread - foreign * each_foreign,
            buffer_bytes: budget.spill_buffer_bytes(),
            finishing_bytes: budget.finishing_bytes(),
            cells: (cells / plan.owners().partitions().max(1)).saturating_mul(owned),
            buckets: owned,
            threads,
        };
        Self { thread: Allowance(each_thread), foreign: Allowance(each_foreign), owned }
    }
}
