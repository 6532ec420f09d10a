//! Blosc 1 frames: blocks that are each shuffled, split into streams and compressed.
//!
//! ```text
//! header of 16 bytes │ where each block starts │ a block: for each stream, its length and its bytes │ …
//! ```

use super::deflate::Deflate;
use super::zstd::Zstd;
use super::{Scratch, blosclz, shuffle};

const HEADER_BYTES: usize = 16;
const LATEST_VERSION: u8 = 2;

const BYTE_SHUFFLED: u8 = 1;
const STORED: u8 = 2;
const BIT_SHUFFLED: u8 = 4;
const RESERVED: u8 = 8;
const NOT_SPLIT: u8 = 16;

/// A block has a stream for each byte of a cell only if there are at most this many, each at least this long.
const MAX_STREAMS: usize = 16;
const MIN_STREAM_BYTES: usize = 128;

pub(super) struct Frame<'a> {
    bytes: &'a [u8],
    flags: u8,
    cell_bytes: usize,
    block_bytes: usize,
    pub(super) decoded_len: usize,
}

impl<'a> Frame<'a> {
    pub(super) fn parse(input: &'a [u8]) -> Option<Self> {
        let &[1..=LATEST_VERSION, _, flags, cell_bytes @ 1..=u8::MAX, ..] = input else { return None };
        let (decoded_len, block_bytes) = (number(input, 4)?, number(input, 8)?);
        let bytes = input.get(..number(input, 12)?)?;
        let frame = Self { bytes, flags, cell_bytes: cell_bytes.into(), block_bytes, decoded_len };
        (block_bytes > 0 && !frame.is(RESERVED)).then_some(frame)
    }

    /// `output` is of the decoded length.
    pub(super) fn decode(
        &self,
        output: &mut [u8],
        shuffled: &mut Scratch,
        deflate: &mut Deflate,
        zstd: &mut Zstd,
    ) -> Option<usize> {
        if self.is(STORED) {
            output.copy_from_slice(self.bytes.get(HEADER_BYTES..HEADER_BYTES + output.len())?);
            return Some(output.len());
        }
        let mut decompress = |input: &[u8], output: &mut [u8]| match self.flags >> 5 {
            0 => blosclz::decode(input, output),
            1 => lz4_flex::block::decompress_into(input, output).ok(),
            2 => snap::raw::Decoder::new().decompress(input, output).ok(),
            3 => deflate.decode(input, output),
            4 => zstd.decode(input, output),
            _ => None,
        };
        for (index, block) in output.chunks_mut(self.block_bytes).enumerate() {
            let unshuffle = if self.is(BYTE_SHUFFLED) && self.cell_bytes > 1 {
                shuffle::undo_bytes
            } else if self.is(BIT_SHUFFLED) {
                shuffle::undo_bits
            } else {
                self.block(index, block, &mut decompress)?;
                continue;
            };
            let shuffled = shuffled.first(block.len());
            self.block(index, shuffled, &mut decompress)?;
            unshuffle(shuffled, block, self.cell_bytes);
        }
        Some(output.len())
    }

    fn block(
        &self,
        index: usize,
        output: &mut [u8],
        decompress: &mut impl FnMut(&[u8], &mut [u8]) -> Option<usize>,
    ) -> Option<()> {
        let is_split = !self.is(NOT_SPLIT)
            && output.len() == self.block_bytes
            && self.cell_bytes <= MAX_STREAMS
            && output.len() / self.cell_bytes >= MIN_STREAM_BYTES;
        let streams = if is_split { self.cell_bytes } else { 1 };
        let stream_bytes = output.len().is_multiple_of(streams).then_some(output.len() / streams)?;
        let mut at = number(self.bytes, HEADER_BYTES + 4 * index)?;
        for stream in output.chunks_exact_mut(stream_bytes) {
            let len = number(self.bytes, at)?;
            let input = self.bytes.get(at + 4..at + 4 + len)?;
            if len == stream_bytes {
                stream.copy_from_slice(input);
            } else if decompress(input, stream)? != stream_bytes {
                return None;
            }
            at += 4 + len;
        }
        Some(())
    }

    fn is(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

fn number(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}
