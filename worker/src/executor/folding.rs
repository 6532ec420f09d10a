//! Folds cells into the states of open partitions, and finds another way for those whose states have no room.
//!
//! | no room on | what happens to the partition's cells |
//! |---|---|
//! | a reader | they go to the owner at once, as [portions](super::portion) |
//! | the owner | portions go to the disk, and are folded when the partition is complete |
//! | an owner that holds those cells anyway | nothing, until they are folded from where they are held |
//!
//! A partition that had no room asks again with each part, so it takes the place of one that is finished.

use std::sync::Arc;

use arrayjob_array::{Grouping, Lane, Values};
use arrayjob_kernels::States;
use parking_lot::Mutex;

use super::partitions::{Open, Part};
use super::pool::Claim;
use super::shuffle::Outbox;
use super::spill::Spilled;
use super::{Context, portion};
use crate::Failure;

/// States this small cost about as much as an open partition does anyway, so they are never refused.
const NEGLIGIBLE_BYTES: usize = 1 << 10;

/// Where the cells are that an open partition has been given to fold.
#[derive(Default)]
pub(super) struct Folding {
    /// The size of one copy of its states.
    bytes: usize,
    /// There is more than one only if threads have met here. One that has no other reference is idle.
    copies: Vec<Arc<Mutex<States>>>,
    /// How many cells are in those.
    pub(super) combined: u64,
    spilled: Option<Spilled>,
    is_left_to_held: bool,
}

impl Folding {
    pub(super) fn is_spilled(&self) -> bool {
        self.spilled.is_some()
    }

    pub(super) fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }
}

impl Context {
    /// The folding of a partition that opens. `can_wait` if all that it folds will be in memory when it is finished.
    pub(super) fn start_folding(&self, groupings: &[Grouping], can_wait: bool) -> Folding {
        if !self.reduction.has_states() {
            return Folding::default();
        }
        let mut folding = Folding { bytes: self.states_bytes(States::atoms_of(groupings)), ..Folding::default() };
        folding.is_left_to_held = self.states_for(&mut folding, groupings).is_none() && can_wait;
        folding
    }

    /// Folds a part of a read. A reader sends its states to the owner once they have all that it reads for them.
    pub(super) fn fold(&self, part: &Part, arguments: &[&Values], outbox: &mut Outbox) -> Result<(), Failure> {
        let (partition, cells) = (part.partition, part.cells());
        let mut open = self.open(partition);
        let (groupings, shape, bytes) = (open.groupings.clone(), open.shape.clone(), open.folding.bytes);
        let is_left_to_held = open.folding.is_left_to_held;
        let states = self.states_for(&mut open.folding, &groupings);
        drop(open);

        let add = |states: &mut States| self.reduction.fold(states, arguments, &part.transfer(&shape));
        let fold = |states: &mut States| match &self.witness {
            Some(witness) => witness.fold(partition, cells, states, add),
            None => add(states),
        };
        // A portion is the cells or their states, whichever is smaller.
        let write = |portion: &mut Vec<u8>| {
            let folded = &self.partitions.folded;
            if cells as usize * folded.iter().map(|(_, lane)| lane.size()).sum::<usize>() <= bytes {
                return portion::write_cells(part, folded, arguments, portion);
            }
            let mut states = self.empty_states(&groupings);
            fold(&mut states);
            portion::write_states(&mut states, portion);
            self.give_back(states, Claim::Brief);
        };
        let is_combined = states.is_some();
        if let Some(states) = states {
            fold(&mut states.lock());
        } else if !self.owns(partition) {
            outbox.send_portion(partition, cells, write);
        } else if !is_left_to_held {
            let mut portion = Vec::new();
            write(&mut portion);
            self.spill_portion(&mut self.open(partition).folding, &portion)?;
        }
        self.count_folded(partition, cells, is_combined, outbox)
    }

    /// Counts cells that have been dealt with here, and that the partition's states stand for if they are combined.
    pub(super) fn count_folded(
        &self,
        partition: usize,
        cells: u64,
        is_combined: bool,
        outbox: &mut Outbox,
    ) -> Result<(), Failure> {
        let mut open = self.open(partition);
        open.folding.combined += if is_combined { cells } else { 0 };
        open.to_fold -= cells;
        if self.owns(partition) {
            self.announce_if_complete(partition, &open);
        } else if open.to_fold == 0 {
            let combined = open.folding.combined;
            drop(open);
            if let (_, Some(mut states)) = self.close(partition)? {
                outbox.send_portion(partition, combined, |portion| portion::write_states(&mut states, portion));
                self.give_back(states, Claim::First);
            }
        }
        Ok(())
    }

    /// Takes in another node's portion, which stands for so many cells.
    pub(super) fn absorb(&self, partition: usize, cells: u64, mut portion: &[u8]) -> Result<(), Failure> {
        let mut open = self.open(partition);
        let groupings = open.groupings.clone();
        if let Some(states) = self.states_for(&mut open.folding, &groupings) {
            drop(open);
            portion::apply(self, &mut portion, &groupings, &mut states.lock())?;
            drop(states);
            open = self.open(partition);
        } else if !open.folding.is_left_to_held {
            self.spill_portion(&mut open.folding, portion)?;
        }
        open.to_fold -= cells;
        self.announce_if_complete(partition, &open);
        Ok(())
    }

    /// The states of a closed partition, as one. None if a reader has none, or they are [left](Self::fold_held).
    pub(super) fn settle(
        &self,
        folding: Folding,
        groupings: &[Grouping],
        is_own: bool,
    ) -> Result<Option<States>, Failure> {
        let alone = |copy| Arc::into_inner(copy).map(Mutex::into_inner).expect("a closed partition has all its cells");
        let mut copies = folding.copies.into_iter().map(alone);
        // Without room for states, an owner has spilled its portions, or was given none as an index ruled out all.
        let is_due = folding.spilled.is_some() || (is_own && self.reduction.has_states() && !folding.is_left_to_held);
        let Some(mut states) = copies.next().or_else(|| is_due.then(|| self.empty_states(groupings))) else {
            return Ok(None);
        };
        for copy in copies {
            self.reduction.merge(&mut states, &copy);
            self.give_back(copy, Claim::Copy);
        }
        if let Some(spilled) = folding.spilled {
            self.partitions.spill.replay(spilled, |mut portions| {
                while !portions.is_empty() {
                    portion::apply(self, &mut portions, groupings, &mut states)?;
                }
                Ok(())
            })?;
        }
        Ok(Some(states))
    }

    /// The states of a complete partition that was given none, because the cells that it holds are enough.
    pub(super) fn fold_held(&self, open: &Open) -> States {
        let unused = Values::empty(Lane::F32);
        let mut arguments = vec![&unused; self.reduction.arguments().len()];
        for (&(argument, _), cells) in self.reduction.held().iter().zip(&open.held) {
            arguments[argument] = cells;
        }
        let (shape, corner) = (&open.shape, &vec![0; open.shape.len()]);
        let whole = Part { partition: 0, shape, source_shape: shape, source_corner: corner, target_corner: corner };
        let mut states = self.empty_states(&open.groupings);
        self.reduction.fold(&mut states, &arguments, &whole.transfer(shape));
        states
    }

    /// States that are given back before the thread does anything else.
    pub(super) fn empty_states(&self, groupings: &[Grouping]) -> States {
        let bytes = self.states_bytes(States::atoms_of(groupings));
        self.borrow(groupings, bytes, Claim::Brief).expect("a brief claim is always met")
    }

    pub(super) fn give_back(&self, states: States, claim: Claim) {
        let bytes = self.states_bytes(states.atoms());
        self.partitions.pool.take_back_states(states, bytes, claim);
    }

    /// An idle copy, or a new one, or failing that the one for which the fewest threads wait.
    fn states_for(&self, folding: &mut Folding, groupings: &[Grouping]) -> Option<Arc<Mutex<States>>> {
        if !folding.is_left_to_held && folding.copies.iter().all(|copy| Arc::strong_count(copy) > 1) {
            let first = if folding.bytes <= NEGLIGIBLE_BYTES { Claim::Brief } else { Claim::First };
            let claim = if folding.copies.is_empty() { first } else { Claim::Copy };
            folding.copies.extend(self.borrow(groupings, folding.bytes, claim).map(|new| Arc::new(Mutex::new(new))));
        }
        folding.copies.iter().min_by_key(|copy| Arc::strong_count(copy)).cloned()
    }

    fn borrow(&self, groupings: &[Grouping], bytes: usize, claim: Claim) -> Option<States> {
        let mut states = self.partitions.pool.lend_states(bytes, claim)?;
        self.reduction.reset(&mut states, groupings);
        Some(states)
    }

    fn spill_portion(&self, folding: &mut Folding, portion: &[u8]) -> Result<(), Failure> {
        let spill = &self.partitions.spill;
        spill.append(folding.spilled.get_or_insert_with(|| spill.open()), portion.len(), |batch| batch.extend(portion))
    }

    fn states_bytes(&self, atoms: usize) -> usize {
        atoms * self.reduction.state_bytes()
    }
}
