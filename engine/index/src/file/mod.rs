//! The file that indexes one variable of one file.
//!
//! ```text
//! records of bins and of tails, in any order │ directory │ its length, its checksum, the format, AJIX
//! ```

mod read;
mod write;

use arrayjob_array::{Decoding, Lane, Piece};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

pub use self::read::Index;
pub use self::write::{IndexWriter, Records};
use crate::{ReadCosts, Summary, TailEdges};

/// The format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 2;
const MAGIC: [u8; 4] = *b"AJIX";
const TRAILER_BYTES: usize = 24;

/// What an index must be of.
#[derive(Clone, Copy, Debug)]
pub struct Subject<'a> {
    /// The state of the file.
    pub stamp: Stamp,
    /// The variable in that file.
    pub piece: &'a Piece,
    /// The lane in which it is read.
    pub lane: Lane,
}

/// One state of a file. It differs whenever the file may have changed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stamp {
    /// A digest of the file's inode, size and time of modification. Format 1 recorded only this.
    pub identity: u128,
    /// A digest of its change time, which no program can set back.
    pub change: u64,
    /// That time, in seconds and nanoseconds. An index of format 1 is trusted unless it is older.
    pub changed: (i64, i64),
}

impl Stamp {
    /// What an index records of it.
    fn digest(self) -> u128 {
        self.identity ^ u128::from(self.change)
    }
}

/// Why an index is not used.
#[derive(Debug, thiserror::Error)]
pub enum IndexError {
    /// The file is not the one that was indexed.
    #[error("it was made before the file last changed")]
    Stale,
    /// The same bytes would give other values.
    #[error("it was made with the values decoded in another way")]
    OtherMeaning,
    /// A later release wrote it.
    #[error("it has format {0}, and this release reads only up to format {FORMAT}")]
    NewerFormat(u32),
    /// That part of it is not what was written.
    #[error("its {0} is damaged")]
    Damaged(&'static str),
    /// The system refused.
    #[error("it cannot be read: {0}")]
    Unreadable(#[source] std::io::Error),
}

#[derive(Debug, Serialize, Deserialize)]
struct Directory {
    stamp: u128,
    meaning: u64,
    /// Of a block.
    sides: Vec<usize>,
    costs: ReadCosts,
    /// One for each block. A node leaves out those whose bytes it does not hold.
    entries: Vec<Option<Entry>>,
    edges: TailEdges,
    /// For each side, the blocks that have a tail there, ascending.
    tails: [Vec<(usize, Place)>; 2],
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Entry {
    summary: Summary,
    bins: Place,
}

/// Where a record is.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Place {
    offset: u64,
    len: u32,
    checksum: u64,
}

impl Subject<'_> {
    /// A digest of all that turns the file's bytes into values. It is spelt out, so that it outlasts a change of types.
    fn meaning(&self) -> u64 {
        let Decoding { missing, valid, written, packing, lacks_absent_chunks, open_fill: _ } = &self.piece.decoding;
        let lane = match self.lane {
            Lane::F32 => 0,
            Lane::F64 => 1,
            Lane::I64 => 2,
        };
        let lengths = |shape: &[usize]| shape.iter().map(|&len| len as u64).collect();
        let lists: [Vec<u64>; 6] = [
            vec![lane],
            lengths(&self.piece.layout.shape),
            missing.clone(),
            valid.iter().flat_map(|&(low, high)| [low, high]).collect(),
            written.as_deref().map_or_else(Vec::new, lengths),
            packing.iter().flat_map(|(scale, offset)| [scale.to_bits(), offset.to_bits()]).collect(),
        ];
        let words = lists.iter().flat_map(|list| [list.len() as u64].into_iter().chain(list.iter().copied()));
        let words = words.chain(lacks_absent_chunks.then_some(1));
        xxh3_64(&words.flat_map(u64::to_le_bytes).collect::<Vec<u8>>())
    }
}
