//! One file of a catalogue.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{BlockId, SourceKey};

/// A file or a Zarr store, as it was when the version was made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CataloguedFile {
    /// As the source's listing gave it.
    pub name: String,
    /// In bytes. A Zarr store's bytes are its members, end to end.
    pub size: u64,
    /// Of the copy that was read.
    pub identity: Identity,
    /// By key, if it is a Zarr store.
    pub zarr_members: Option<Vec<arrayjob_io::Member>>,
    /// Where its bytes are.
    pub content: Content,
    /// The digest of its [`Change`] when this content was first catalogued. It is part of the key, so a file that is
    /// rewritten with its identity kept gets other blocks. Objects and the files of format 1 have none.
    #[serde(default)]
    pub salt: Option<u64>,
    /// What the last refresh to find it saw.
    #[serde(default)]
    pub seen: Sighting,
}

/// What a refresh saw of a file in the source. A later refresh may update it without making a new version.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sighting {
    /// Of the copy that has the file's `identity`.
    pub change: Change,
    /// The names of the members whose own disks had it. The list is empty if any worker could find the file, and
    /// format 1 has none.
    pub origins: Option<Vec<String>>,
    /// Of the content of a file that stays in place, and so has no blocks to be compared with.
    pub checksum: Option<u64>,
}

/// What is known of the change time of a file's inode. Unlike the time of modification, no program can set it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Change {
    /// A digest of that time, or of each Zarr member's own identity and change time.
    Digest(u64),
    /// Format 1 recorded nothing, so this is when its catalogue was written, in seconds and nanoseconds.
    NoneAfter((i64, i64)),
}

impl Default for Change {
    fn default() -> Self {
        Self::NoneAfter((0, 0))
    }
}

/// With the size, it shows a change without a read. For an object, hashes of its name and version stand in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Identity {
    /// Changes when the file is replaced.
    pub inode: u64,
    /// Seconds and nanoseconds.
    pub modified: (i64, i64),
}

/// Where a file's bytes are.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Content {
    /// In the source.
    InPlace(Vec<Original>),
    /// In the store.
    Blocks(Blocks),
}

/// One member's copy of a file that stays in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Original {
    /// An index into the catalogue's members.
    pub member: usize,
    /// Equal copies on two nodes have their own inodes and times.
    pub identity: Identity,
    /// Of this copy.
    #[serde(default)]
    pub change: Change,
}

/// A file's blocks, as columns. Their ids are computed, not stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blocks {
    /// Where each block starts, and then the file's size: one more than there are blocks.
    pub edges: Vec<u64>,
    /// For each block, indexes into the catalogue's members. The first is the primary.
    pub holders: Vec<Vec<usize>>,
    /// For each block, the record of the file that it is part of, so that a repair can keep records together.
    pub records: Vec<u64>,
}

/// One row of [`Blocks`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block<'a> {
    /// Its name in the store.
    pub id: BlockId,
    /// Its place in the file.
    pub bytes: Range<u64>,
    /// Indexes into the catalogue's members.
    pub holders: &'a [usize],
    /// The record that it is part of.
    pub record: u64,
}

impl CataloguedFile {
    /// What its blocks' ids follow from. It hashes all the Zarr members, so keep it rather than ask for each block.
    pub fn key(&self) -> SourceKey {
        SourceKey::of(self)
    }

    /// Sets what is known of the change time of every copy.
    pub(crate) fn set_change(&mut self, change: Change) {
        self.seen.change = change;
        if let Content::InPlace(originals) = &mut self.content {
            originals.iter_mut().for_each(|original| original.change = change);
        }
    }

    /// Its blocks in order: none if it stays in place.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let stored = match &self.content {
            Content::Blocks(blocks) => Some((self.key(), blocks)),
            Content::InPlace(_) => None,
        };
        stored.into_iter().flat_map(|(key, Blocks { edges, holders, records })| {
            edges.windows(2).zip(holders).zip(records).map(move |((edges, holders), &record)| {
                let bytes = edges[0]..edges[1];
                Block { id: key.block(bytes.clone()), bytes, holders, record }
            })
        })
    }
}
