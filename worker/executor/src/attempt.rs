//! What the threads and the operator of one attempt at a stage share.

use std::sync::Arc;

use arrayjob_planner::Node;
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::{AttemptPlan, Dialer, Failure, Metrics, Orders, Packet, Retention, catching};
use parking_lot::Mutex;

use crate::exchange::Outbound;
use crate::filters::{Begun, PartitionFilters};
use crate::memory::MemoryPool;
use crate::queue::WorkQueue;
use crate::scratch::Disk;

/// One worker's attempt at a stage.
pub(crate) struct Attempt {
    /// The share has every task that the worker is to do, in order.
    pub(crate) orders: Orders,
    pub(crate) filters: PartitionFilters,
    pub(crate) budget: Budget,
    pub(crate) memory: MemoryPool,
    /// What is written through it counts as spilled.
    pub(crate) disk: Disk,
    pub(crate) queue: Arc<WorkQueue>,
    pub(crate) outbound: Outbound,
    pub(crate) metrics: Mutex<Metrics>,
}

impl Attempt {
    /// `begun` has the worker's own tasks of the attempt before, if it carries on from that.
    pub(crate) fn new(mut orders: Orders, begun: Option<Begun>, budget: Budget, disk: Disk, dialer: Dialer) -> Self {
        let threads = budget.resources.threads;
        orders.share.expand(orders.plan.grid(), threads);
        orders.share.scans.iter_mut().for_each(|scan| scan.share.expand(&scan.grid, threads));
        let (filters, retried_tasks) = PartitionFilters::arrange(&mut orders, begun);
        let queue = Arc::new(WorkQueue::new(orders.share.tasks.len(), threads));
        Self {
            metrics: Mutex::new(Metrics { due_cells: filters.cells(&orders), retried_tasks, ..Metrics::default() }),
            outbound: Outbound::new(&orders, dialer, queue.clone()),
            memory: MemoryPool::new(budget.resources.memory),
            orders,
            filters,
            budget,
            disk,
            queue,
        }
    }

    pub(crate) fn plan(&self) -> &AttemptPlan {
        &self.orders.plan
    }

    /// Whether this worker finishes that partition.
    pub(crate) fn owns(&self, partition: usize) -> bool {
        self.plan().owners().of(partition) == self.orders.node
    }

    /// Sends a packet for some `partitions`, and counts its bytes. Blocks while their owner is behind.
    pub(crate) fn send(&self, owner: Node, partitions: impl IntoIterator<Item = usize>, packet: Packet) {
        self.metrics.lock().shuffled_bytes += (packet.header.len() + packet.body.len()) as u64;
        self.outbound.send(owner, partitions, packet);
    }

    /// Runs one thread's work. If it fails or panics the others stop too, and do not wait for it for ever.
    pub(crate) fn guard(&self, work: impl FnOnce() -> Result<(), Failure>) {
        if let Err(failure) = catching(work) {
            self.abort(failure);
        }
    }

    pub(crate) fn cancel(&self) {
        self.abort(Failure::interrupted("the job was cancelled"));
    }

    fn abort(&self, failure: Failure) {
        self.queue.abort(failure);
        self.outbound.cut(0..self.plan().peers.len());
    }

    /// This worker's tasks after a loss, with the partitions that have lost what its finished tasks gave them.
    pub(crate) fn begun(&self, Retention { loss, spoiled }: &Retention) -> Begun {
        let is_lost = |partition: &u64| loss.lost.contains(&self.plan().owners().of(*partition as usize));
        let mut lacking = spoiled.clone();
        lacking.extend(self.outbound.sent().into_iter().filter(is_lost));
        let (done, undone) = self.orders.share.tasks.split_at(self.queue.taken());
        Begun { done: done.to_vec(), lacking, undone: undone.to_vec() }
    }
}
