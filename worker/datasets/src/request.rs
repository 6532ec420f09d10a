//! What a coordinator asks of the workers that keep a dataset or an index, and they of each other.

use std::collections::HashSet;
use std::ops::Range;

use arrayjob_array::{DataType, Piece};
use arrayjob_coordinator::Link;
use arrayjob_protocol::{Calls, Failure, FileKey, Peer, decode, encode};
use arrayjob_store::{BlockId, Catalogue};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// One request. Those with no answer named give `()`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum DatasetRequest {
    /// Takes the lock of the node's shelf, if it has a store. Gives an [`Opening`].
    Open(Address),
    /// Gives the shelf a member's name.
    Name(String),
    /// Gives the catalogue of a version, and its cached headers if they are this build's.
    Load(u64),
    /// Says whether other users may read the shelf.
    SetPublic(bool),
    /// Gives a digest of these bytes, or none if they cannot be read.
    Checksum(BlockSource, Range<u64>),
    /// Gives the indexes of the blocks that are missing or damaged.
    Audit(Vec<BlockId>),
    /// Writes these blocks in turn, reading so many bytes at a time.
    Copy {
        transfers: Vec<Transfer>,
        step: usize,
    },
    /// Gives these bytes, unencoded, to a peer that copies.
    Read(BlockSource, Range<u64>),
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
    Index(Vec<IndexTarget>),
    /// Removes the store's other indexes.
    RetainIndexes(HashSet<String>),
    /// Gives the `Distribution` of one variable.
    Distribution(Vec<IndexTarget>),
    /// Gives up the lock.
    Close,
    Remove(Address),
}

impl DatasetRequest {
    pub(crate) async fn send<A: DeserializeOwned>(&self, link: &Link) -> Result<A, Failure> {
        decode(&link.dataset(encode(self).into()).await?.bytes)
    }
}

/// One variable in one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct IndexTarget {
    pub(crate) file: FileKey,
    pub(crate) variable: String,
    pub(crate) piece: Piece,
    pub(crate) data_type: DataType,
}

/// Which dataset is meant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Address {
    pub(crate) namespace: String,
    pub(crate) name: String,
    pub(crate) uid: Option<String>,
}

/// What a worker finds when it opens a dataset.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Opening {
    pub(crate) memory: usize,
    pub(crate) access: Access,
}

/// A worker's hold on its shelf.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Access {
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
pub(crate) struct Contents {
    pub(crate) member: Option<String>,
    /// The highest number in use, readable or not, or 0.
    pub(crate) last_version: u64,
    /// The number and the digest of the newest catalogue that can be read.
    pub(crate) newest: Option<(u64, u64)>,
}

/// A block to write, and where its bytes are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transfer {
    pub(crate) id: BlockId,
    pub(crate) origin: BlockSource,
    /// Within the origin.
    pub(crate) bytes: Range<u64>,
    /// The worker that has it, if that is another.
    pub(crate) peer: Option<Peer>,
}

/// What a block is copied from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum BlockSource {
    /// A listed file of the source. A read that ends at `check_at` makes sure that the file has not changed.
    Source {
        file: String,
        check_at: Option<u64>,
    },
    Replica(BlockId),
}
