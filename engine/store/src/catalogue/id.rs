//! The names of blocks. They follow from where the bytes came from, so they are known before anything is read.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::{CataloguedFile, Identity};

/// Stands for one state of one source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SourceKey(pub(crate) [u8; 16]);

/// Stands for a range of bytes of one state of one source file.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BlockId(pub(crate) [u8; 16]);

impl SourceKey {
    pub(crate) fn of(file: &CataloguedFile) -> Self {
        let mut hasher = Xxh3::new();
        let mut add = |name: &str, size: u64| {
            hasher.update(&(name.len() as u64).to_le_bytes());
            hasher.update(name.as_bytes());
            hasher.update(&size.to_le_bytes());
        };
        add(&file.name, file.size);
        file.zarr_members.iter().flatten().for_each(|member| add(&member.key, member.size));
        let Identity { inode, modified: (seconds, nanoseconds) } = file.identity;
        hasher.update([inode.to_le_bytes(), seconds.to_le_bytes(), nanoseconds.to_le_bytes()].as_flattened());
        file.salt.inspect(|salt| hasher.update(&salt.to_le_bytes()));
        Self(hasher.digest128().to_be_bytes())
    }

    /// The id of the block that holds just these bytes of the file.
    pub fn block(self, bytes: Range<u64>) -> BlockId {
        let mut text = [0; 32];
        text[..16].copy_from_slice(&self.0);
        text[16..].copy_from_slice([bytes.start.to_le_bytes(), bytes.end.to_le_bytes()].as_flattened());
        BlockId(xxh3_128(&text).to_be_bytes())
    }
}

impl BlockId {
    /// The directory that it lies in. There are 256, to keep each one short.
    pub(crate) fn directory(self) -> String {
        format!("{:02x}", self.0[0])
    }

    /// The id that a file of this name would have.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let id = Self(u128::from_str_radix(name, 16).ok()?.to_be_bytes());
        (id.to_string() == name).then_some(id)
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for BlockId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "BlockId({self})")
    }
}
