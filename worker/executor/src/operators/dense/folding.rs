//! The states of an open partition, and what stands in for them when they have no room.
//!
//! | no room on | what happens to the partition's cells |
//! |---|---|
//! | a reader | they go to the owner at once, as [portions](super::portion) |
//! | the owner | portions go to the disk, and are folded when the partition is complete |
//! | an owner that holds those cells anyway | nothing, until they are folded from where they are held |
//!
//! A partition that had no room asks again with each part, so it takes the place of one that is finished.

use std::sync::Arc;

use arrayjob_array::Grouping;
use arrayjob_kernels::States;
use arrayjob_protocol::Failure;
use parking_lot::Mutex;

use super::buffers::Claim;
use super::portion;
use super::spill::Spilled;
use super::store::Store;

/// States this small cost about as much as an open partition does anyway, so they are never refused.
const NEGLIGIBLE_BYTES: usize = 1 << 10;

/// Where the cells are that an open partition has been given to fold.
#[derive(Default)]
pub(super) struct Folding {
    /// The size of one copy of its states.
    pub(super) bytes: usize,
    /// There is more than one only if threads have met here. One that has no other reference is idle.
    copies: Vec<Arc<Mutex<States>>>,
    /// How many cells are in those.
    pub(super) combined: u64,
    spilled: Option<Spilled>,
    pub(super) is_left_to_held: bool,
}

impl Folding {
    /// The folding of a partition that opens. `can_wait` if all that it folds will be in memory when it is finished.
    pub(super) fn new(store: &Store, groupings: &[Grouping], can_wait: bool) -> Self {
        if !store.reduction.has_states() {
            return Self::default();
        }
        let mut folding = Self { bytes: store.states_bytes(groupings), ..Self::default() };
        folding.is_left_to_held = folding.states(store, groupings).is_none() && can_wait;
        folding
    }

    pub(super) fn is_spilled(&self) -> bool {
        self.spilled.is_some()
    }

    pub(super) fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// An idle copy of the states, or a new one, or failing that the one for which the fewest threads wait.
    pub(super) fn states(&mut self, store: &Store, groupings: &[Grouping]) -> Option<Arc<Mutex<States>>> {
        if !self.is_left_to_held && self.copies.iter().all(|copy| Arc::strong_count(copy) > 1) {
            let first = if self.bytes <= NEGLIGIBLE_BYTES { Claim::Brief } else { Claim::First };
            let claim = if self.copies.is_empty() { first } else { Claim::Copy };
            self.copies.extend(store.borrow(groupings, claim).map(|new| Arc::new(Mutex::new(new))));
        }
        self.copies.iter().min_by_key(|copy| Arc::strong_count(copy)).cloned()
    }

    /// Puts a portion on the disk, unless its cells will be folded from where they are held.
    pub(super) fn spill(&mut self, Store { spill, .. }: &Store, portion: &[u8]) -> Result<(), Failure> {
        if self.is_left_to_held {
            return Ok(());
        }
        spill.append(self.spilled.get_or_insert_with(|| spill.open()), portion.len(), |batch| batch.extend(portion))
    }

    /// The states of a closed partition, as one. None if a reader has none, or they are [left](Store::fold_held).
    pub(super) fn settle(self, store: &Store, groupings: &[Grouping], is_own: bool) -> Result<Option<States>, Failure> {
        let alone = |copy| Arc::into_inner(copy).map(Mutex::into_inner).expect("a closed partition has all its cells");
        let mut copies = self.copies.into_iter().map(alone);
        // Without room for states, an owner has spilled its portions, or was given none as an index ruled out all.
        let is_due = self.spilled.is_some() || (is_own && store.reduction.has_states() && !self.is_left_to_held);
        let Some(mut states) = copies.next().or_else(|| is_due.then(|| store.empty_states(groupings))) else {
            return Ok(None);
        };
        for copy in copies {
            store.reduction.merge(&mut states, &copy);
            store.give_back(copy, Claim::Copy);
        }
        if let Some(spilled) = self.spilled {
            store.spill.replay(spilled, |mut portions| {
                while !portions.is_empty() {
                    portion::apply(store, &mut portions, groupings, &mut states)?;
                }
                Ok(())
            })?;
        }
        Ok(Some(states))
    }
}
