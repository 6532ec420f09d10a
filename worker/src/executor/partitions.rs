//! The partitions that are open on this node, and the count of cells that tells when each is complete.

use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{Cell, Grouping, Lane, Transfer, Values, with_values};
use arrayjob_kernels::{Reduction, States};
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use super::blanks::Blanks;
use super::demand::{Division, divide};
use super::folding::Folding;
use super::large::{Large, Runs};
use super::pool::{Claim, Pool};
use super::receipts::Receipts;
use super::sieves::Sieves;
use super::sources::Sources;
use super::spill::{Spill, Spilled};
use super::{Context, lanes};
use crate::Failure;
use crate::budget::Budget;
use crate::messages::{Orders, StagePlan};
use crate::node::Disk;

/// The partitions that this node feeds or owns. It knows nothing of the others.
pub(super) struct Partitions {
    /// By ascending partition.
    slots: Vec<Slot>,
    large: Arc<Large>,
    pub(super) pool: Pool,
    pub(super) spill: Spill,
    pub(super) blanks: Blanks,
    /// The arguments that are folded into states, and their lanes.
    pub(super) folded: Vec<(usize, Lane)>,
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

/// A box of a partition's footprint, and where it lies in the array that it comes from.
pub(super) struct Part<'a> {
    pub(super) partition: usize,
    pub(super) shape: &'a [usize],
    pub(super) source_shape: &'a [usize],
    pub(super) source_corner: &'a [usize],
    pub(super) target_corner: &'a [usize],
}

impl<'a> Part<'a> {
    pub(super) fn transfer(&self, target_shape: &'a [usize]) -> Transfer<'a> {
        let Self { shape, source_shape, source_corner, target_corner, .. } = *self;
        Transfer { shape, source_shape, source_corner, target_shape, target_corner }
    }

    /// Copies its cells, given as bytes, into an array of the footprint.
    pub(super) fn copy(&self, source: &[u8], footprint: &'a [usize], array: &mut Values) {
        let size = array.lane().size();
        let target = array.bytes_mut();
        self.transfer(footprint).for_each_run(|from, to, len| {
            target[to * size..][..len * size].copy_from_slice(&source[from * size..][..len * size]);
        });
    }

    /// Appends its cells, of `size` bytes each, as a dense box.
    pub(super) fn pack(&self, source: &[u8], size: usize, bytes: &mut Vec<u8>) {
        self.transfer(self.shape).for_each_run(|from, _, len| bytes.extend(&source[from * size..][..len * size]));
    }

    pub(super) fn cells(&self) -> u64 {
        self.shape.iter().product::<usize>() as u64
    }
}

/// A partition's own groups.
pub(super) fn groupings(plan: &StagePlan, partition: usize) -> Vec<Grouping> {
    plan.stage
        .axes
        .iter()
        .zip(plan.grid.groups(partition).0)
        .map(|(axis, groups)| axis.grouping.slice(groups))
        .collect()
}

/// The shape of the cells that feed those groups.
pub(super) fn footprint(groupings: &[Grouping]) -> Vec<usize> {
    groupings.iter().map(Grouping::positions).collect()
}

fn slots(orders: &Orders, sieves: &Sieves) -> Vec<Slot> {
    let Orders { plan, node, .. } = orders;
    if !plan.stage.keys.is_empty() || plan.pass.is_some() {
        return Vec::new();
    }
    let mut read = sieves.fed(orders);
    plan.owed_by(*node).for_each(|partition| _ = read.entry(partition).or_default());
    read.into_iter().map(|(partition, read)| Slot { partition, read, open: Mutex::default() }).collect()
}

impl Partitions {
    /// It has no place for any partition until it is [laid out](Self::lay_out).
    pub(super) fn new(orders: &Orders, reduction: &Reduction, budget: Budget, sources: &Sources, disk: &Disk) -> Self {
        let large = Large::new(&orders.plan.stage, reduction, budget, disk);
        let bytes = sources.open_bytes(budget);
        let Division { pool, gathered_bytes, spilled } =
            divide(orders, reduction, budget, bytes - large.reserved_bytes);
        let inputs = lanes(&orders.plan.stage);
        let with_lane = |argument: usize| (argument, reduction.arguments()[argument].lane(&inputs));
        Self {
            slots: Vec::new(),
            pool: Pool::new(reduction.held().iter().map(|&(_, lane)| lane).collect(), pool),
            spill: Spill::new(gathered_bytes, disk.clone()).expecting(spilled),
            folded: reduction.folded().into_iter().map(with_lane).collect(),
            blanks: Blanks::of(&orders.plan),
            large,
        }
    }

    /// Makes a place for each partition of a round. Those that are open, which are this node's own, stay so.
    pub(super) fn lay_out(mut self, orders: &Orders, sieves: &Sieves) -> Self {
        for Slot { partition, open, .. } in std::mem::replace(&mut self.slots, slots(orders, sieves)) {
            if let Some(open) = open.into_inner() {
                *self.slot(partition).open.lock() = Some(open);
            }
        }
        self
    }

    pub(super) fn open_ones(&self) -> Vec<usize> {
        self.slots.iter().filter(|slot| slot.open.lock().is_some()).map(|slot| slot.partition).collect()
    }

    /// How many cells of a partition's footprint this node reads.
    pub(super) fn read_here(&self, partition: usize) -> u64 {
        self.find(partition).map_or(0, |slot| slot.read)
    }

    fn slot(&self, partition: usize) -> &Slot {
        self.find(partition).expect("a node is given cells only for the partitions that it feeds or owns")
    }

    fn find(&self, partition: usize) -> Option<&Slot> {
        self.slots.binary_search_by_key(&partition, |slot| slot.partition).ok().map(|at| &self.slots[at])
    }

    /// Frees the held cells of a closed partition, if they were spilled.
    pub(super) fn drop_spilled(&self, open: &mut Open) {
        open.spilled.take().into_iter().for_each(|spilled| self.spill.discard(spilled));
    }

    /// Brings back the held cells of a closed partition, if they were spilled.
    pub(super) fn restore(&self, open: &mut Open) -> Result<(), Failure> {
        let Some(spilled) = open.spilled.take() else { return Ok(()) };
        open.held = self.blank(self.pool.lend(open.shape.iter().product()));
        self.spill.restore(spilled, &open.shape, &mut open.held)
    }

    fn blank(&self, mut arrays: Vec<Values>) -> Vec<Values> {
        if self.blanks == Blanks::Prefilled {
            arrays.iter_mut().for_each(|array| with_values!(array, cells => cells.fill(Cell::NULL)));
        }
        arrays
    }
}

impl Context {
    pub(super) fn owns(&self, partition: usize) -> bool {
        self.orders.plan.owners.of(partition) == self.orders.node
    }

    /// Copies cells of the `held`th held argument, given as bytes, into a partition that this node owns.
    pub(super) fn hold(&self, part: &Part, held: usize, source: &[u8]) -> Result<(), Failure> {
        let mut open = self.open(part.partition);
        let Open { shape, held: arrays, spilled, runs, filled, .. } = &mut *open;
        // The last argument comes last. A sender that is lost may have sent only the others.
        if held + 1 == self.reduction.held().len() && self.partitions.blanks == Blanks::Noted {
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
            let size = self.reduction.held()[held].1.size();
            self.partitions.spill.add(spilled, part, (held, size), source)?;
        } else {
            part.copy(source, shape, &mut arrays[held]);
        }
        open.to_hold -= part.cells();
        self.announce_if_complete(part.partition, &open);
        Ok(())
    }

    /// Takes a partition out of its slot, with its states merged into one.
    pub(super) fn close(&self, partition: usize) -> Result<(Box<Open>, Option<States>), Failure> {
        let mut open = self.partitions.slot(partition).open.lock().take().unwrap_or_else(|| self.new_open(partition));
        let states = self.settle(std::mem::take(&mut open.folding), &open.groupings, self.owns(partition))?;
        Ok((open, states))
    }

    /// Takes back the memory of a finished partition.
    pub(super) fn recycle(&self, held: Vec<Values>, states: Option<States>) {
        self.partitions.pool.take_back(held);
        if let Some(states) = states {
            self.give_back(states, Claim::First);
        }
    }

    pub(super) fn announce_if_complete(&self, partition: usize, open: &Open) {
        if open.to_fold > 0 || open.to_hold > 0 {
            return;
        }
        if open.spilled.is_some() || open.folding.is_spilled() {
            self.agenda.complete_on_disk(partition);
        } else {
            self.agenda.complete(partition);
        }
    }

    pub(super) fn open(&self, partition: usize) -> MappedMutexGuard<'_, Open> {
        MutexGuard::map(self.partitions.slot(partition).open.lock(), |slot| {
            &mut **slot.get_or_insert_with(|| self.new_open(partition))
        })
    }

    fn new_open(&self, partition: usize) -> Box<Open> {
        let groupings = groupings(&self.orders.plan, partition);
        let shape = footprint(&groupings);
        let footprint: usize = shape.iter().product();
        let (cells, held) = if self.owns(partition) {
            (footprint as u64, self.reduction.held())
        } else {
            (self.partitions.read_here(partition), &[][..])
        };
        let runs = if held.is_empty() { None } else { self.partitions.large.open(&groupings) };
        let is_held = |(folded, _): &(usize, Lane)| held.iter().any(|(argument, _)| argument == folded);
        let folding = self.start_folding(&groupings, runs.is_none() && self.partitions.folded.iter().all(is_held));
        let arrays =
            if held.is_empty() || runs.is_some() { Some(Vec::new()) } else { self.partitions.pool.try_lend(footprint) };
        Box::new(Open {
            spilled: arrays.is_none().then(|| self.partitions.spill.open()),
            held: self.partitions.blank(arrays.unwrap_or_default()),
            filled: Vec::new(),
            runs,
            folding,
            to_fold: if self.reduction.has_states() { cells } else { 0 },
            to_hold: cells * held.len() as u64,
            receipts: Receipts::default(),
            groupings: groupings.into(),
            shape: shape.into(),
        })
    }
}
