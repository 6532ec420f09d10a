//! What a coordinator asks of the workers that keep a dataset or an index, and they of each other.

use std::collections::HashSet;
use std::ops::Range;

use arrayjob_store::{BlockId, Catalogue};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::indexing::Target;
use crate::messages::{Peer, decode, encode};
use crate::{Failure, Link};

/// One request. Those with no answer named give `()`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Errand {
    /// Takes the lock of the node's shelf, if it has a store. Gives an [`Opening`].
    Open(Address),
    /// Gives the shelf a member's name.
    Name(String),
    /// Gives the catalogue of a version, and its cached headers if they are this build's.
    Load(u64),
    /// Says whether other users may read the shelf.
    SetPublic(bool),
    /// Gives a digest of these bytes, or none if they cannot be read.
    Checksum(Stock, Range<u64>),
    /// Gives the indexes of the blocks that are missing or damaged.
    Audit(Vec<BlockId>),
    /// Writes these blocks in turn, reading so many bytes at a time.
    Copy {
        transfers: Vec<Transfer>,
        step: usize,
    },
    /// Gives these bytes, unencoded, to a peer that copies.
    Read(Stock, Range<u64>),
    /// Fails if a file of the source has changed since it was listed.
    CheckSource,
    Commit {
        catalogue: Box<Catalogue>,
        headers: Option<Vec<u8>>,
    },
    Collect {
        keep: Vec<u64>,
    },
    /// Indexes these, in the open dataset's store if there is one. Gives the size of the indexes.
    Index(Vec<Target>),
    /// Removes the store's other indexes.
    RetainIndexes(HashSet<String>),
    /// Gives the `Distribution` of one variable.
    Distribution(Vec<Target>),
    /// Gives up the lock.
    Close,
    Remove(Address),
}

impl Errand {
    pub(crate) async fn send<A: DeserializeOwned>(&self, link: &Link) -> Result<A, Failure> {
        decode(&link.tend(encode(self)).await?.value)
    }
}

/// Which dataset is meant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Address {
    pub(super) namespace: String,
    pub(super) name: String,
    pub(super) uid: Option<String>,
}

/// What a worker finds when it opens a dataset.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Opening {
    pub(super) memory: usize,
    pub(super) access: Access,
}

/// A worker's hold on its shelf.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Access {
    /// It has the source at most.
    NoStore,
    /// Another has the lock: perhaps a worker of this run that sees the same directory.
    Busy {
        member: Option<String>,
        message: String,
    },
    Locked(Contents),
}

/// What is on a shelf.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Contents {
    pub(super) member: Option<String>,
    /// The highest number in use, readable or not, or 0.
    pub(super) last_version: u64,
    /// The number and the digest of the newest catalogue that can be read.
    pub(super) newest: Option<(u64, u64)>,
}

/// A block to write, and where its bytes are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transfer {
    pub(super) id: BlockId,
    pub(super) stock: Stock,
    /// Within the stock.
    pub(super) bytes: Range<u64>,
    /// The worker that has it, if that is another.
    pub(super) peer: Option<Peer>,
}

/// What a block is copied from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Stock {
    /// A listed file of the source. A read that ends at `check_at` makes sure that the file has not changed.
    Source {
        file: String,
        check_at: Option<u64>,
    },
    Replica(BlockId),
}
