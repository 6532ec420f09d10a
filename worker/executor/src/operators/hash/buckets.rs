//! A node's table for each bucket of keys, and the exchange of rows with the buckets' owners.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use arrayjob_kernels::{Batch, DirectTable, KeyStore, KeyTable, KeyedReduction, WholeKeys};
use arrayjob_planner::Node;
use arrayjob_planner::physical::keyed_reduction;
use arrayjob_protocol::{Failure, Packet, PartitionSet, decode};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::rows::{MOST_KEYED_CELLS, too_many_keys};
use super::shares::Shares;
use crate::attempt::Attempt;
use crate::filters::PartitionFilter;
use crate::memory::Reservation;
use crate::scratch::Disk;

/// What a packet is.
#[derive(Serialize, Deserialize)]
enum Header {
    /// Its body is a batch for that bucket.
    Batch(usize),
    /// The sender's last.
    End,
}

/// The buckets that this node owns are in the store until they are finished. Each of the others has a table, which
/// combines what its threads have seen before it is sent.
pub(super) struct Buckets {
    pub(super) reduction: KeyedReduction,
    pub(super) attempt: Arc<Attempt>,
    /// The nodes that take part.
    pub(super) nodes: BTreeSet<Node>,
    pub(super) shares: Shares,
    pub(super) store: KeyStore<Disk>,
    /// In place of the store, if every thread's direct table has had all of its cells.
    pub(super) whole: OnceLock<WholeKeys>,
    /// Those tables, until the last thread has read.
    direct: Mutex<Vec<DirectTable>>,
    tables: Vec<Mutex<KeyTable>>,
    /// The nodes from which any packet has come.
    heard: Mutex<BTreeSet<Node>>,
    reading_threads: AtomicUsize,
    reading_nodes: AtomicUsize,
    _memory: Reservation,
}

impl Buckets {
    pub(super) fn new(attempt: Arc<Attempt>) -> Self {
        let (plan, memory) = (attempt.plan(), attempt.memory.reserve_rest());
        let (reduction, nodes, buckets) = (
            keyed_reduction(plan.stage()),
            BTreeSet::from_iter(plan.physical.schedule.senders.iter().copied()),
            plan.owners().partitions(),
        );
        let shares = Shares::new(&attempt.orders, &reduction, attempt.budget, memory.bytes());
        attempt.queue.expect(plan.owed_by(attempt.orders.node).count());
        Self {
            store: KeyStore::new(&reduction, plan.physical.settings.hashing, shares.owned, buckets),
            tables: (0..buckets).map(|_| Mutex::new(KeyTable::new(&reduction))).collect(),
            whole: OnceLock::new(),
            direct: Mutex::default(),
            heard: Mutex::default(),
            reading_threads: attempt.budget.resources.threads.into(),
            reading_nodes: nodes.len().into(),
            _memory: memory,
            attempt,
            nodes,
            shares,
            reduction,
        }
    }

    /// Rows cannot be taken out again, so the store is of use only if no lost worker has added to it.
    pub(super) fn survives(&self, lost: &BTreeSet<Node>) -> bool {
        self.heard.lock().is_disjoint(lost) && self.whole.get().is_none()
    }

    /// Whether no cell of a key can be anywhere but with this attempt's threads, and they have room to finish it.
    pub(super) fn may_finish_whole(&self) -> bool {
        let (plan, budget) = (self.attempt.plan(), self.attempt.budget);
        self.nodes.len() == 1
            && !plan.is_retry
            && WholeKeys::fit(&self.reduction, budget.finishing_bytes() / budget.resources.threads)
    }

    /// The same for another attempt among the same nodes, less the rows for other owners' buckets that are `lacking`.
    pub(super) fn resume(self, attempt: Arc<Attempt>, lacking: &PartitionSet) -> Self {
        lacking.iter().for_each(|bucket| *self.tables[bucket as usize].lock() = KeyTable::new(&self.reduction));
        attempt.queue.expect(attempt.plan().owed_by(attempt.orders.node).count());
        let (reading_threads, reading_nodes) = (attempt.budget.resources.threads.into(), self.nodes.len().into());
        Self { attempt, reading_threads, reading_nodes, ..self }
    }

    /// Empties a thread's table into the node's. Blocks while an owner is behind, but never with a table locked.
    pub(super) fn combine(&self, table: &mut KeyTable, filter: Option<&Arc<PartitionFilter>>) -> Result<(), Failure> {
        check_size(table, &self.reduction)?;
        let batches = table.split(&self.reduction, self.tables.len());
        for (bucket, batch) in batches.into_iter().enumerate() {
            if batch.is_empty() || filter.is_some_and(|filter| !filter.passes(bucket)) {
                continue;
            }
            if self.attempt.owns(bucket) {
                self.store.add(bucket, batch, &self.attempt.disk)?;
                continue;
            }
            let mut table = self.tables[bucket].lock();
            table.absorb(&self.reduction, &batch);
            if self.shares.foreign.is_spent(&table, &self.reduction) {
                drop(table);
                self.send(bucket);
            }
        }
        Ok(())
    }

    /// Each compute thread calls this once it has combined all that it read, or has all of it in a `whole` table. The
    /// last sends what is left, unless the attempt is halted, when there may be more to read.
    pub(super) fn end_reading(&self, whole: Option<DirectTable>) -> Result<(), Failure> {
        self.direct.lock().extend(whole);
        if self.reading_threads.fetch_sub(1, Ordering::AcqRel) > 1 {
            return Ok(());
        }
        let (direct, is_halted) = (std::mem::take(&mut *self.direct.lock()), self.attempt.queue.is_halted());
        if direct.len() == self.attempt.budget.resources.threads && !is_halted {
            self.whole.get_or_init(|| WholeKeys::new(&self.reduction, direct));
        } else {
            let mut table = KeyTable::new(&self.reduction);
            direct.into_iter().try_for_each(|mut direct| {
                direct.drain(&self.reduction, |batch| {
                    table.absorb(&self.reduction, batch);
                    self.combine(&mut table, None)
                })
            })?;
        }
        if !is_halted {
            let foreign = (0..self.tables.len()).filter(|&bucket| !self.attempt.owns(bucket));
            foreign.for_each(|bucket| self.send(bucket));
            let others =
                self.attempt.plan().owners().nodes().into_iter().filter(|&node| node != self.attempt.orders.node);
            others.for_each(|node| self.post(node, &Header::End, Vec::new()));
            self.end_node();
        }
        Ok(())
    }

    /// Takes in another worker's packet.
    pub(super) fn take_in(&self, from: Node, packet: &Packet) -> Result<(), Failure> {
        self.heard.lock().insert(from);
        match decode(&packet.header)? {
            Header::Batch(bucket) => {
                let batch = Batch::from_bytes(&self.reduction, &packet.body);
                let batch = batch.ok_or_else(|| Failure::interrupted("a batch of keys has the wrong length"))?;
                self.store.add(bucket, batch, &self.attempt.disk)?;
            }
            Header::End => self.end_node(),
        }
        Ok(())
    }

    fn send(&self, bucket: usize) {
        let mut table = std::mem::replace(&mut *self.tables[bucket].lock(), KeyTable::new(&self.reduction));
        let batch = table.split(&self.reduction, 1).remove(0);
        if !batch.is_empty() {
            self.post(self.attempt.orders.plan.owners().of(bucket), &Header::Batch(bucket), batch.to_bytes());
        }
    }

    fn post(&self, node: Node, header: &Header, body: Vec<u8>) {
        let bucket = if let Header::Batch(bucket) = header { Some(*bucket) } else { None };
        self.attempt.send(node, bucket, Packet::new(header, body));
    }

    fn end_node(&self) {
        if self.reading_nodes.fetch_sub(1, Ordering::AcqRel) == 1 {
            let owned = (0..self.tables.len()).filter(|&bucket| self.attempt.owns(bucket));
            owned.for_each(|bucket| self.attempt.queue.complete(bucket));
        }
    }
}

/// A key that was meant to be binned is usually found out here, long before all has been read.
pub(super) fn check_size(table: &KeyTable, reduction: &KeyedReduction) -> Result<(), Failure> {
    if table.implies_more_than(reduction, MOST_KEYED_CELLS) { Err(too_many_keys()) } else { Ok(()) }
}
