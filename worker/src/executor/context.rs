//! What all the threads of a round share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrayjob_kernels::{Program, Reduction};
use arrayjob_output::ChunkWriter;
use arrayjob_planner::chunk_bytes;
use parking_lot::Mutex;

use super::agenda::Agenda;
use super::cache::Cache;
use super::indexes::StageIndexes;
use super::keyed::Buckets;
use super::legacy::{Legacy, Unsent};
use super::narrow::Counting;
use super::outbound::Outbound;
use super::partitions::{Partitions, footprint, groupings};
use super::scans::Scans;
use super::sieves::Sieves;
use super::sources::Sources;
use super::{Events, Finisher, lanes, reduction};
use crate::budget::Budget;
use crate::counters::Counters;
use crate::early::{KeyedWitness, Snapshot, Witness};
use crate::messages::{Event, Orders};
use crate::node::{Disk, Files};
use crate::resources::peak_memory;
use crate::{Failure, Resources};

pub(super) struct Context {
    pub(super) orders: Orders,
    pub(super) sieves: Sieves,
    pub(super) threads: usize,
    pub(super) reduction: Reduction,
    pub(super) arguments: Program,
    pub(super) finisher: Finisher,
    pub(super) chunks: Option<ChunkWriter>,
    pub(super) sources: Sources,
    pub(super) indexes: Option<StageIndexes>,
    /// What is written through it counts as spilled, but for what the round before has counted.
    pub(super) disk: Disk,
    spilled_before: u64,
    pub(super) partitions: Partitions,
    pub(super) unsent: Mutex<Vec<Unsent>>,
    /// These stand in for the partitions if the stage has value keys.
    pub(super) buckets: Option<Buckets>,
    /// So does this, in a pass that narrows quantiles.
    pub(super) counting: Option<Counting>,
    pub(super) witness: Option<Witness>,
    pub(super) keyed_witness: Option<KeyedWitness>,
    pub(super) agenda: Arc<Agenda>,
    pub(super) scans: Scans,
    pub(super) outbound: Outbound,
    pub(super) counters: Mutex<Counters>,
}

impl Context {
    pub(super) fn new(
        mut orders: Orders,
        before: Option<Self>,
        files: Arc<Files>,
        chunks: Option<ChunkWriter>,
        resources: Resources,
    ) -> Result<Self, Failure> {
        let inherited = orders.inheritance.take().map(|inheritance| {
            let before = before.filter(|before| before.orders.plan.round == inheritance.loss.round);
            before.ok_or_else(|| Failure::interrupted("the round to carry on from is gone"))?.bequeath(&inheritance)
        });
        let (begun, legacy) = inherited.transpose()?.unzip();
        orders.share.expand(&orders.plan.grid, resources.threads);
        orders.share.scans.iter_mut().for_each(|scan| scan.share.expand(&scan.grid, resources.threads));
        let (sieves, retried_tasks) = Sieves::arrange(&mut orders, begun);

        let plan = &orders.plan;
        let budget = Budget::new(resources, chunk_bytes(&plan.stage, &plan.tables))?;
        let (resources, reduction) = (budget.resources, reduction(&plan.stage, plan.tails));
        let agenda = Arc::new(Agenda::new(orders.share.tasks.len(), plan.owed_by(orders.node).count()));
        let disk = legacy.as_ref().map_or_else(|| files.disk.branch(), |legacy| legacy.disk.clone());
        let outbound = Outbound::new(&orders, files.peers.dialer.clone(), agenda.clone());
        let indexes = StageIndexes::new(plan, files.clone());
        let mut sources = Sources::new(&orders, files, resources, &disk);
        if indexes.as_ref().is_some_and(StageIndexes::may_use_tails) {
            sources.caches.iter_mut().flatten().for_each(Cache::keep_shared);
        }
        let Legacy { partitions, buckets, unsent, disk } = legacy.unwrap_or_else(|| Legacy {
            partitions: Partitions::new(&orders, &reduction, budget, &sources, &disk),
            buckets: Buckets::new(&orders, budget, sources.open_bytes(budget)),
            unsent: Vec::new(),
            disk,
        });
        // The cells that an index leaves are no fair part of the whole.
        let watch = |is_keyed: bool| plan.watch.as_ref().filter(|_| indexes.is_none() && buckets.is_some() == is_keyed);
        let context = Self {
            threads: resources.threads,
            arguments: Program::new(reduction.arguments(), &lanes(&plan.stage)),
            finisher: Finisher::new(&plan.stage, &lanes(&plan.stage)),
            partitions: partitions.lay_out(&orders, &sieves),
            unsent: Mutex::new(unsent),
            counting: Counting::new(plan, resources.threads),
            witness: watch(false).map(|watch| Witness::new(&plan.stage, watch)),
            keyed_witness: watch(true).map(|watch| KeyedWitness::new(&plan.stage, watch)),
            counters: Mutex::new(Counters { due_cells: sieves.cells(&orders), retried_tasks, ..Counters::default() }),
            spilled_before: disk.written(),
            scans: Scans::default(),
            outbound,
            chunks,
            sources,
            indexes,
            disk,
            reduction,
            buckets,
            agenda,
            sieves,
            orders,
        };
        context.announce_ready();
        Ok(context)
    }

    /// No cell will ever arrive to complete a partition whose groups are all empty, or one that had all its cells
    /// when the round before was halted.
    fn announce_ready(&self) {
        let plan = &self.orders.plan;
        let is_empty = |&partition: &usize| footprint(&groupings(plan, partition)).contains(&0);
        let owed = plan.owed_by(self.orders.node).filter(|_| self.buckets.is_none());
        owed.filter(is_empty).for_each(|partition| self.agenda.complete(partition));
        for partition in self.partitions.open_ones() {
            self.announce_if_complete(partition, &self.open(partition));
        }
    }

    /// Runs one thread's work. If it fails or panics the others stop too, and do not wait for it for ever.
    pub(super) fn guard(&self, work: impl FnOnce() -> Result<(), Failure>) {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::input("internal error: a thread panicked"))) {
            self.abort(failure);
        }
    }

    pub(super) fn cancel(&self) {
        self.abort(Failure::interrupted("the job was cancelled"));
    }

    fn abort(&self, failure: Failure) {
        self.agenda.abort(failure);
        self.outbound.cut(0..self.orders.plan.peers.len());
    }

    /// Sends what is new for the early answer, if there is one.
    pub(super) async fn testify(&self, events: &Events) {
        let added = self.witness.as_ref().map(|witness| Snapshot::Added(witness.snapshot()));
        if let Some(snapshot) = added.or_else(|| self.keyed_witness.as_ref().map(KeyedWitness::snapshot)) {
            _ = events.send(Ok(Event::Early(snapshot))).await;
        }
    }

    pub(super) fn report(&self) -> Event {
        let (counters, spilled_bytes) = (*self.counters.lock(), self.disk.written() - self.spilled_before);
        Event::Counters(Counters { peak_memory_bytes: peak_memory(), spilled_bytes, ..counters })
    }
}
