//! A store in a bucket, where nothing can be renamed.
//!
//! It is made whole under a hidden prefix of its own, so that two runs never mix their chunks, and is then copied into
//! place within the bucket. The old metadata is the first to go and the new the last to come, so a reader never opens
//! a mixture. While that goes on a claim keeps other runs out. It names the hidden prefix, so that the next run can
//! finish the work of one that died.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use arrayjob_io::{RUNTIME, STORE_MARKERS, StoreError};

use super::claim::Claim;
use super::destination::Location;
use super::object::Object;
use super::replace::Replace;
use super::staging::Staging;
use super::work_directory::PREFIX as HIDDEN;
use crate::error::WriteFailure;

const CLAIM: &str = ".arrayjob-claim";

type Listing = BTreeMap<String, u64>;

pub(super) struct Prefix {
    target: Object,
    hidden: Object,
    replace: Replace,
    /// The hidden store may be the only whole one, or has been removed.
    is_left_alone: bool,
}

/// Waits for a run that is moving its result in, and finishes for one that died doing so.
pub(super) async fn check_vacant(target: &Object, replace: &Replace) -> Result<(), WriteFailure> {
    let mut listing = target.list().await?;
    if listing.contains_key(CLAIM) {
        let claim = Claim::take(target.below(CLAIM)).await?;
        claim.during(restore(target, &claim)).await?;
        listing = target.list().await?;
    }
    check_listing(target, &listing, replace).await
}

async fn check_listing(target: &Object, listing: &Listing, replace: &Replace) -> Result<(), WriteFailure> {
    match markers(listing).next() {
        Some(marker) if replace.allows_object(&target.below(marker)).await? => Ok(()),
        Some(_) => Err(WriteFailure::Exists),
        None if visible(listing).next().is_none() => Ok(()),
        None => Err(WriteFailure::NotAStore),
    }
}

/// Puts in place the store that a claim names, if the run that left it had begun to and did not finish.
async fn restore(target: &Object, claim: &Claim) -> Result<(), WriteFailure> {
    let note = claim.note();
    let Some(name) = note.rsplit('/').next().filter(|name| name.starts_with(HIDDEN)) else { return Ok(()) };
    let hidden = target.below(name);
    let (old, whole) = (target.list().await?, hidden.list().await?);
    if markers(&whole).any(|marker| !old.contains_key(marker)) {
        swap(target, &old, &hidden, &whole).await.map_err(|cause| WriteFailure::Stranded(cause, hidden.url()))?;
    }
    claim.set_note(String::new()).await?;
    Ok(hidden.delete_all(whole.keys()).await?)
}

async fn swap(target: &Object, old: &Listing, hidden: &Object, new: &Listing) -> Result<(), StoreError> {
    for step in (0..=2).rev() {
        target.delete_all(visible(old).filter(|key| step_of(key) == step)).await?;
    }
    for step in 0..=2 {
        hidden.copy_all(new.keys().filter(|key| step_of(key) == step), target).await?;
    }
    Ok(())
}

fn markers(listing: &Listing) -> impl Iterator<Item = &'static str> {
    STORE_MARKERS.into_iter().filter(|&marker| listing.contains_key(marker))
}

fn visible(listing: &Listing) -> impl Iterator<Item = &String> {
    listing.keys().filter(|key| !key.is_empty() && !key.starts_with(HIDDEN))
}

/// Chunks come first, then the arrays' metadata, and last what makes the whole a store.
fn step_of(key: &str) -> u8 {
    let name = key.rsplit('/').next().unwrap_or(key);
    u8::from(STORE_MARKERS.contains(&name)) + u8::from(STORE_MARKERS.contains(&key))
}

impl Prefix {
    pub(super) fn new(target: &Object, replace: &Replace) -> Self {
        let hidden = target.below(&format!("{HIDDEN}{:016x}", RandomState::new().hash_one(std::process::id())));
        Self { target: target.clone(), hidden, replace: replace.clone(), is_left_alone: false }
    }

    async fn move_in(&mut self, claim: &Claim, bytes: u64) -> Result<(), WriteFailure> {
        let Self { target, hidden, replace, is_left_alone } = self;
        restore(target, claim).await?;
        let old = target.list().await?;
        check_listing(target, &old, replace).await?;
        // Only now, since a run that held the claim before has swept away what it found of this one.
        let new = hidden.list().await?;
        if new.values().sum::<u64>() != bytes {
            return Err(WriteFailure::ChunksLost);
        }
        for marker in markers(&new).filter(|_| replace.job.is_some()).map(|marker| hidden.below(marker)) {
            let metadata = marker.get().await?.ok_or(WriteFailure::ChunksLost)?;
            marker.put(metadata.into(), &Replace { any: true, ..replace.clone() }).await?;
        }
        *is_left_alone = true;
        claim.set_note(hidden.url()).await?;
        swap(target, &old, hidden, &new).await.map_err(|cause| WriteFailure::Stranded(cause, hidden.url()))?;
        // The result is in place, whatever becomes of this. It takes what killed runs left too.
        _ = target.delete_all(old.keys().filter(|key| key.starts_with(HIDDEN) && *key != CLAIM)).await;
        Ok(())
    }
}

impl Staging for Prefix {
    fn location(&self) -> Location {
        Location::Store(self.hidden.clone())
    }

    fn publish(mut self: Box<Self>, bytes: u64) -> Result<(), WriteFailure> {
        RUNTIME.block_on(async {
            let claim = Claim::take(self.target.below(CLAIM)).await?;
            claim.during(self.move_in(&claim, bytes)).await
        })
    }
}

impl Drop for Prefix {
    fn drop(&mut self) {
        if !self.is_left_alone {
            self.hidden.discard();
        }
    }
}
