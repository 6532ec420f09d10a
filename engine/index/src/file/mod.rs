//! The file that indexes one variable of one file.
//!
//! This is format 2, and format 1 differs only in its stamp. A later release opens both, and a release that meets a
//! newer format scans the data, with a warning.
//!
//! It lies in `index/` of a dataset's directory, or in `.arrayjob/index/` beside the data. Its name is the XXH3-128, in
//! hexadecimal, of the file's name, a zero byte and the variable's name. It is written under another name and then
//! renamed.
//!
//! | bytes | content |
//! |---|---|
//! | any | a record of bins for each block, and one for each of its tails, in any order |
//! | n | the directory |
//! | 8 | n, little-endian as the next two are |
//! | 8 | the directory's XXH3-64 |
//! | 4 | the format |
//! | 4 | `AJIX` |
//!
//! The directory and the records of bins are in the wire format of postcard 1, with these fields in this order. `?`
//! marks an option, and brackets a list.
//!
//! | directory | type | meaning |
//! |---|---|---|
//! | stamp | u128 | a digest of the file's identity and change time. Format 1 lacks the change time, and is trusted if that is not later than the index's own time of modification |
//! | meaning | u64 | a digest of the variable's shape, missing values, valid range and packing |
//! | sides | `[u64]` | the shape of a block. Blocks are numbered in row-major order, and cut short at the edges |
//! | costs | f64, f64 | the nanoseconds that a read took, and each of its cells |
//! | entries | `[entry?]` | one for each block; none for a block that is not indexed on this node |
//! | edges | f64, f64 | the low tails have the values below the first, and the high ones those above the second |
//! | tails | `[(u64, place)], [(u64, place)]` | the blocks that have a low tail, ascending, and those that have a high one |
//!
//! | entry | type | meaning |
//! |---|---|---|
//! | count | u32 | the cells that have a value |
//! | range | (f64, f64)? | the least and the greatest |
//! | place | u64, u32, u64 | the offset of its record of bins, the length and the XXH3-64 |
//!
//! | record of bins | type | meaning |
//! |---|---|---|
//! | bins | `[(f64, f64)?, u32, bytes?]` | each bin's bounds, both included, its count and its bitmap. They ascend, and the last, with no bounds, has the missing cells |
//! | coarse | `[bytes?]` | the union of each four bins' bitmaps |
//!
//! A bitmap is in roaring's portable format, and numbers a block's cells in row-major order. The bin with the most runs
//! has none, nor has its group: its cells are those that are in no other bin.
//!
//! A tail's record has the decoded values of all the block's cells that lie beyond its edge, in the order of those
//! cells, then a bitmap of them, then their number as a u32. The values are float32, float64 or int64, as the variable
//! is read, and all are little-endian.

mod read;
mod write;

use arrayjob_array::{DataType, Decoding, Piece};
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
    /// The type in which it is read.
    pub data_type: DataType,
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
        let data_type = match self.data_type {
            DataType::F32 => 0,
            DataType::F64 => 1,
            DataType::I64 => 2,
        };
        let lengths = |shape: &[usize]| shape.iter().map(|&len| len as u64).collect();
        let lists: [Vec<u64>; 6] = [
            vec![data_type],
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
