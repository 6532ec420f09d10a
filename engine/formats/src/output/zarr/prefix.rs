//! A store in a bucket, where nothing can be renamed.
//!
//! It is made whole under a hidden prefix of its own, so that two runs never mix their chunks, and is then copied into
//! place within the bucket. The old metadata is the first to go and the new the last to come, so a reader never opens
//! a mixture. While that goes on a claim keeps other runs out, and marks what lies there as ours to replace.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use super::Staging;
use crate::output::destination::Place;
use crate::output::error::Fault;
use crate::output::hidden::PREFIX as HIDDEN;
use crate::output::object::Object;
use crate::{STORE_MARKERS, StoreError};

const CLAIM: &str = ".arrayjob-claim";

type Listing = BTreeMap<String, u64>;

pub(super) struct Prefix {
    target: Object,
    hidden: Object,
    overwrite: bool,
    /// The hidden store is the only whole one, or has been removed.
    is_left_alone: bool,
}

pub(super) fn check_vacant(listing: &Listing, overwrite: bool) -> Result<(), Fault> {
    let is_store = STORE_MARKERS.iter().chain([&CLAIM]).any(|&key| listing.contains_key(key));
    match (is_store, overwrite) {
        (true, true) => Ok(()),
        (true, false) => Err(Fault::Exists),
        (false, _) if listing.keys().all(|key| key.is_empty() || key.starts_with(HIDDEN)) => Ok(()),
        (false, _) => Err(Fault::NotAStore),
    }
}

impl Prefix {
    pub(super) fn new(target: &Object, overwrite: bool) -> Self {
        let hidden = target.below(&format!("{HIDDEN}{:016x}", RandomState::new().hash_one(std::process::id())));
        Self { target: target.clone(), hidden, overwrite, is_left_alone: false }
    }

    fn replace(&self, old: &Listing, new: &Listing) -> Result<(), StoreError> {
        let old: Vec<_> = old.keys().filter(|key| !key.is_empty() && !key.starts_with(HIDDEN)).collect();
        for step in (0..=2).rev() {
            self.target.delete_all(&old.iter().copied().filter(|key| step_of(key) == step).collect::<Vec<_>>())?;
        }
        for step in 0..=2 {
            self.hidden.copy_all(&new.keys().filter(|key| step_of(key) == step).collect::<Vec<_>>(), &self.target)?;
        }
        Ok(())
    }
}

/// Chunks come first, then the arrays' metadata, and last what makes the whole a store.
fn step_of(key: &str) -> u8 {
    let name = key.rsplit('/').next().unwrap_or(key);
    u8::from(STORE_MARKERS.contains(&name)) + u8::from(STORE_MARKERS.contains(&key))
}

impl Staging for Prefix {
    fn place(&self) -> Place {
        Place::Store(self.hidden.clone())
    }

    fn publish(mut self: Box<Self>, bytes: u64) -> Result<(), Fault> {
        let new = self.hidden.list()?;
        if new.values().sum::<u64>() != bytes {
            return Err(Fault::ChunksLost);
        }
        let old = self.target.list()?;
        check_vacant(&old, self.overwrite)?;
        // Only a claim that was seen, and so may be a dead run's, is overridden.
        self.target.below(CLAIM).put(self.hidden.url().into(), old.contains_key(CLAIM))?;
        let claim = CLAIM.to_owned();
        // Another run may have come and gone since the listing.
        let mut old = self.target.list()?;
        old.remove(CLAIM);
        if !self.overwrite && check_vacant(&old, false).is_err() {
            self.target.delete_all(&[&claim])?;
            return Err(Fault::Exists);
        }
        self.is_left_alone = true;
        self.replace(&old, &new).map_err(|cause| Fault::Stranded(cause, self.hidden.url()))?;
        // The result is in place, whatever becomes of this. It takes what killed runs left too.
        _ = self
            .target
            .delete_all(&old.keys().filter(|key| key.starts_with(HIDDEN)).chain([&claim]).collect::<Vec<_>>());
        Ok(())
    }
}

impl Drop for Prefix {
    fn drop(&mut self) {
        if !self.is_left_alone {
            self.hidden.discard();
        }
    }
}
