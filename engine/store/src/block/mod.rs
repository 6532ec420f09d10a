//! A block's file: the source's bytes, a checksum for each page of them, and a trailer.

mod read;

pub(crate) use self::read::{OpenBlock, OpenBlocks};
use crate::BlockId;

/// The bytes that one checksum covers. Reads that start and end at multiples of it within a block are the fastest.
pub const PAGE_BYTES: usize = 64 << 10;

/// The id, the length of the data, the format and [`MAGIC`].
const TRAILER_BYTES: usize = 16 + 8 + 4 + 4;
const MAGIC: [u8; 4] = *b"AJBK";
/// The dataset format in which the layout of a block last changed.
const BLOCK_FORMAT: u32 = 1;

/// A page's checksum. Its number is added to its hash, so that one written at the wrong place fails even with its own sum.
pub(crate) fn numbered(page: usize, hash: u64) -> [u8; 8] {
    hash.wrapping_add(page as u64).to_le_bytes()
}

pub(crate) fn trailer(id: BlockId, size: u64) -> Vec<u8> {
    [&id.0[..], &size.to_le_bytes(), &BLOCK_FORMAT.to_le_bytes(), &MAGIC].concat()
}
