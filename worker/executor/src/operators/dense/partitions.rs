//! The partitions that are open on this node, and the count of cells that tells when each is complete.

use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{Cell, DataType, Grouping, Values, with_values};
use arrayjob_kernels::States;
use arrayjob_protocol::Failure;
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use super::buffers::Claim;
use super::demand::divide;
use super::folding::Folding;
use super::large::{Large, Runs};
use super::part::{Part, footprint, groupings};
use super::portion;
use super::receipts::Receipts;
use super::spill::Spilled;
use super::store::Store;
use super::subset::Blanks;
use crate::attempt::Attempt;

/// The partitions that this node feeds or owns. It knows nothing of the others.
pub(super) struct Partitions {
    pub(super) attempt: Arc<Attempt>,
    pub(super) store: Store,
    pub(super) blanks: Blanks,
    /// By ascending partition.
    slots: Vec<Slot>,
    large: Arc<Large>,
}

struct Slot {
    partition: usize,
    /// How many cells of its footprint this node reads.
    read: u64,
    /// Filled from the partition's first cell to its last.
    open: Mutex<Option<Box<Open>>>,
}

/// A partition that has some of its cells.
pub(super) struct Open {
    pub(super) groupings: Arc<[Grouping]>,
    pub(super) shape: Arc<[usize]>,
    /// The arguments of holistic aggregates, as dense arrays of the footprint. Only the owner has them.
    pub(super) held: Vec<Values>,
    /// The runs of them that have come, if [that is noted](Blanks::Noted).
    pub(super) filled: Vec<Range<usize>>,
    /// Where those cells are instead, if there was no room for them when the partition opened.
    spilled: Option<Spilled>,
    /// Or here, if there would be no room for them even to finish it.
    pub(super) runs: Option<Arc<Runs>>,
    pub(super) folding: Folding,
    /// Cells that are yet to be folded, and yet to be held: one for each held argument.
    pub(super) to_fold: u64,
    pub(super) to_hold: u64,
    pub(super) receipts: Receipts,
}

impl Partitions {
    pub(super) fn new(attempt: Arc<Attempt>, blanks: Blanks) -> Self {
        let (reduction, memory) = (attempt.plan().physical.reduction(), attempt.memory.reserve_rest());
        let large = Large::new(attempt.plan().stage(), &reduction, attempt.budget, &attempt.disk);
        let division = divide(&attempt.orders, &reduction, attempt.budget, memory.bytes() - large.reserved_bytes);
        let store = Store::new(reduction, attempt.plan().stage(), division, memory, attempt.disk.clone());
        Self { attempt: attempt.clone(), store, blanks, slots: Vec::new(), large }.lay_out(attempt)
    }

    /// Makes a place for each partition of an attempt. Those that are open, which are this node's own, stay so.
    pub(super) fn lay_out(mut self, attempt: Arc<Attempt>) -> Self {
        let (plan, node) = (attempt.plan(), attempt.orders.node);
        let mut read = attempt.filters.fed(&attempt.orders);
        plan.owed_by(node).for_each(|partition| _ = read.entry(partition).or_default());
        let slots = read.into_iter().map(|(partition, read)| Slot { partition, read, open: Mutex::default() });
        self.attempt = attempt.clone();
        for Slot { partition, open, .. } in std::mem::replace(&mut self.slots, slots.collect()) {
            if let Some(open) = open.into_inner() {
                *self.slot(partition).open.lock() = Some(open);
            }
        }

        // No cell will ever arrive to complete a partition whose groups are all empty, or one that had all its cells
        // when the attempt before was halted.
        attempt.queue.expect(plan.owed_by(node).count());
        let is_empty = |&partition: &usize| footprint(&groupings(plan, partition)).contains(&0);
        plan.owed_by(node).filter(is_empty).for_each(|partition| attempt.queue.complete(partition));
        self.open_ones().into_iter().for_each(|partition| self.announce_if_complete(partition, &self.open(partition)));
        self
    }

    pub(super) fn open_ones(&self) -> Vec<usize> {
        self.slots.iter().filter(|slot| slot.open.lock().is_some()).map(|slot| slot.partition).collect()
    }

    /// How many cells of a partition's footprint this node reads.
    pub(super) fn read_here(&self, partition: usize) -> u64 {
        self.find(partition).map_or(0, |slot| slot.read)
    }

    /// Copies cells of the `held`th held argument, given as bytes, into a partition that this node owns.
    pub(super) fn hold(&self, part: &Part, held: usize, source: &[u8]) -> Result<(), Failure> {
        let mut open = self.open(part.partition);
        let Open { shape, held: arrays, spilled, runs, filled, .. } = &mut *open;
        // The last argument comes last. A sender that is lost may have sent only the others.
        if held + 1 == self.store.reduction.held().len() && self.blanks == Blanks::Noted {
            part.transfer(shape).for_each_run(|_, to, len| {
                let start = filled.pop_if(|last| last.end == to).map_or(to, |last| last.start);
                filled.push(start..to + len);
            });
        }
        if let Some(runs) = runs.clone() {
            let shape = shape.clone();
            drop(open);
            runs.add(part, &shape, held, source)?;
            open = self.open(part.partition);
        } else if let Some(spilled) = spilled {
            let size = self.store.reduction.held()[held].1.size();
            self.store.spill.add(spilled, part, (held, size), source)?;
        } else {
            part.copy(source, shape, &mut arrays[held]);
        }
        open.to_hold -= part.cells();
        self.announce_if_complete(part.partition, &open);
        Ok(())
    }

    /// Takes in a portion for a partition of this node's own. It stands for so many cells.
    pub(super) fn absorb(&self, partition: usize, cells: u64, mut portion: &[u8]) -> Result<(), Failure> {
        let mut open = self.open(partition);
        let groupings = open.groupings.clone();
        if let Some(states) = open.folding.states(&self.store, &groupings) {
            drop(open);
            portion::apply(&self.store, &mut portion, &groupings, &mut states.lock())?;
            drop(states);
            open = self.open(partition);
        } else {
            open.folding.spill(&self.store, portion)?;
        }
        open.to_fold -= cells;
        self.announce_if_complete(partition, &open);
        Ok(())
    }

    /// Counts cells to fold and to hold that will never come, since an index has shown that they do not count.
    pub(super) fn count_blanks(&self, partition: usize, folded: u64, held: u64) {
        let mut open = self.open(partition);
        open.to_fold -= folded;
        open.to_hold -= held;
        self.announce_if_complete(partition, &open);
    }

    /// Takes a partition out of its slot, with its states merged into one.
    pub(super) fn close(&self, partition: usize) -> Result<(Box<Open>, Option<States>), Failure> {
        let mut open = self.slot(partition).open.lock().take().unwrap_or_else(|| self.new_open(partition));
        let states =
            std::mem::take(&mut open.folding).settle(&self.store, &open.groupings, self.attempt.owns(partition))?;
        Ok((open, states))
    }

    /// Brings back the held cells of a closed partition, if they were spilled.
    pub(super) fn restore(&self, open: &mut Open) -> Result<(), Failure> {
        let Some(spilled) = open.spilled.take() else { return Ok(()) };
        open.held = self.blank(self.store.buffers.lend(open.shape.iter().product()));
        self.store.spill.restore(spilled, &open.shape, &mut open.held)
    }

    /// Takes back the memory and the disk of a closed partition.
    pub(super) fn recycle(&self, open: Open, states: Option<States>) {
        open.spilled.into_iter().for_each(|spilled| self.store.spill.discard(spilled));
        self.store.buffers.take_back(open.held);
        states.into_iter().for_each(|states| self.store.give_back(states, Claim::First));
    }

    pub(super) fn announce_if_complete(&self, partition: usize, open: &Open) {
        if open.to_fold > 0 || open.to_hold > 0 {
            return;
        }
        if open.spilled.is_some() || open.folding.is_spilled() {
            self.attempt.queue.complete_on_disk(partition);
        } else {
            self.attempt.queue.complete(partition);
        }
    }

    pub(super) fn open(&self, partition: usize) -> MappedMutexGuard<'_, Open> {
        MutexGuard::map(self.slot(partition).open.lock(), |slot| {
            &mut **slot.get_or_insert_with(|| self.new_open(partition))
        })
    }

    fn new_open(&self, partition: usize) -> Box<Open> {
        let groupings = groupings(self.attempt.plan(), partition);
        let shape = footprint(&groupings);
        let footprint: usize = shape.iter().product();
        let (cells, held) = if self.attempt.owns(partition) {
            (footprint as u64, self.store.reduction.held())
        } else {
            (self.read_here(partition), &[][..])
        };
        let runs = if held.is_empty() { None } else { self.large.open(&groupings) };
        let is_held = |(folded, _): &(usize, DataType)| held.iter().any(|(argument, _)| argument == folded);
        let folding = Folding::new(&self.store, &groupings, runs.is_none() && self.store.folded.iter().all(is_held));
        let arrays =
            if held.is_empty() || runs.is_some() { Some(Vec::new()) } else { self.store.buffers.try_lend(footprint) };
        Box::new(Open {
            spilled: arrays.is_none().then(|| self.store.spill.open()),
            held: self.blank(arrays.unwrap_or_default()),
            filled: Vec::new(),
            runs,
            folding,
            to_fold: if self.store.reduction.has_states() { cells } else { 0 },
            to_hold: cells * held.len() as u64,
            receipts: Receipts::default(),
            groupings: groupings.into(),
            shape: shape.into(),
        })
    }

    fn slot(&self, partition: usize) -> &Slot {
        self.find(partition).expect("a node is given cells only for the partitions that it feeds or owns")
    }

    fn find(&self, partition: usize) -> Option<&Slot> {
        self.slots.binary_search_by_key(&partition, |slot| slot.partition).ok().map(|at| &self.slots[at])
    }

    fn blank(&self, mut arrays: Vec<Values>) -> Vec<Values> {
        if self.blanks == Blanks::Prefilled {
            arrays.iter_mut().for_each(|array| with_values!(array, cells => cells.fill(Cell::NULL)));
        }
        arrays
    }
}
