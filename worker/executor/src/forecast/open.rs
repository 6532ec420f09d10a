//! What a worker's open partitions will send, keep and spill, if all threads and nodes keep in step.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_kernels::States;
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::Orders;

use super::Forecast;
use crate::operators::{divide, footprint, groupings};

/// What a worker reads for one partition.
struct Feed {
    /// From the first task that feeds it to the last.
    tasks: Range<usize>,
    cells: u64,
    reads: u64,
}

/// What the partitions that are open during one task need.
#[derive(Clone, Copy, Default)]
struct Need {
    bytes: i64,
    /// For the states of threads that meet in a partition. They do without if there is no room.
    copy_bytes: i64,
}

pub(super) fn add_partitions(orders: &Orders, budget: Budget, forecast: &mut Forecast) {
    let Orders { plan, node, share, .. } = orders;
    let (reduction, types, threads) = (plan.physical.reduction(), plan.stage().types(), budget.resources.threads);
    let held_bytes: u64 = reduction.held().iter().map(|(_, data_type)| data_type.size() as u64).sum();
    let folded_bytes: u64 =
        reduction.folded().iter().map(|&at| reduction.arguments()[at].data_type(&types).size() as u64).sum();

    // Each is the change from the task before.
    let mut needs = vec![Need::default(); share.tasks.len() + 2];
    let (mut largest, mut spillable) = (0, 0);
    for (partition, Feed { tasks, cells, reads }) in feeds(orders) {
        let groupings = groupings(plan, partition);
        let atoms = if reduction.has_states() { States::atoms_of(&groupings) } else { 0 };
        let (states, mut held) = ((atoms * reduction.state_bytes()) as u64, 0);
        let packed = (atoms * reduction.packed_bytes(cells as usize / atoms.max(1))) as u64;
        if plan.owners().of(partition) == *node {
            let all = footprint(&groupings).iter().product::<usize>() as u64;
            held = all * held_bytes;
            // With no room for its states, each read leaves its cells or their states, whichever is less.
            spillable += held + (all * folded_bytes).min(packed * reads.max(1));
            largest = largest.max(states + held);
        } else {
            forecast.shuffled_bytes += packed + cells * held_bytes;
        }
        // The other threads have begun the next tasks before this one ends.
        let (bytes, copies) = ((states + held).cast_signed(), tasks.len().clamp(1, threads) as u64 - 1);
        for (task, sign) in [(tasks.start.saturating_sub(threads - 1), 1), (tasks.end, -1)] {
            needs[task].bytes += sign * bytes;
            needs[task].copy_bytes += sign * (copies * states).cast_signed();
        }
    }
    let (mut now, mut most) = (Need::default(), Need::default());
    for change in needs {
        now = Need { bytes: now.bytes + change.bytes, copy_bytes: now.copy_bytes + change.copy_bytes };
        most = Need { bytes: most.bytes.max(now.bytes), copy_bytes: most.copy_bytes.max(now.copy_bytes) };
    }

    let room = budget.operator_bytes(if forecast.remote_read_bytes > 0 { budget.most_read_ahead_bytes() } else { 0 });
    let (open, pool) = (most.bytes.cast_unsigned(), divide(orders, &reduction, budget, room).pool);
    let copies = most.copy_bytes.cast_unsigned().min(pool.copy_bytes as u64);
    forecast.memory_bytes += (open + copies).min(room as u64) + largest * threads as u64;
    forecast.memory_bytes = forecast.memory_bytes.min(budget.resources.memory as u64);
    let unheld = open.saturating_sub(largest.max(pool.bytes as u64));
    forecast.spilled_bytes = (spillable as f64 * unheld as f64 / open.max(1) as f64) as u64;
}

/// For each partition that a worker feeds or owns. One that only others feed may be open at any time.
fn feeds(Orders { plan, node, share, .. }: &Orders) -> BTreeMap<usize, Feed> {
    let mut feeds = BTreeMap::new();
    for (at, task) in share.tasks.iter().enumerate() {
        for (partition, cells) in plan.grid().fed(std::slice::from_ref(task)) {
            let feed = feeds.entry(partition).or_insert(Feed { tasks: at..at, cells: 0, reads: 0 });
            feed.tasks.end = at + 1;
            feed.cells += cells;
            feed.reads += task.0.iter().map(|strips| strips.len() as u64).product::<u64>();
        }
    }
    for partition in plan.owed_by(*node) {
        feeds.entry(partition).or_insert(Feed { tasks: 0..share.tasks.len() + 1, cells: 0, reads: 0 });
    }
    feeds
}
