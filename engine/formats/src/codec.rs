//! Undoes the codecs of a chunk, in buffers that are kept from one chunk to the next.

use arrayjob_array::{Chunk, Codec};
use libdeflater::Decompressor;

use crate::{ByteSource, ReadError};

/// No deflate stream grows by more than this factor, so a chunk that claims to is refused before memory is set aside.
const MAX_INFLATION: usize = 1032;

/// A buffer that only grows, so that it is not cleared each time it is used.
#[derive(Default)]
pub(crate) struct Scratch(Vec<u8>);

impl Scratch {
    /// Its first `len` bytes, as they were left.
    pub(crate) fn first(&mut self, len: usize) -> &mut [u8] {
        if self.0.len() < len {
            self.0 = vec![0; len];
        }
        &mut self.0[..len]
    }
}

/// Stored cells in memory.
#[derive(Clone, Copy)]
pub(crate) enum Cells<'a> {
    /// One after another.
    Plain(&'a [u8]),
    /// Still under [`Codec::Shuffle`], which is cheaper to undo while converting them.
    Shuffled(&'a [u8]),
}

/// One thread's means of decoding chunks.
#[derive(Default)]
pub(crate) struct ChunkDecoder {
    current: Scratch,
    next: Scratch,
    inflater: Option<Decompressor>,
}

impl ChunkDecoder {
    /// Fetches and decodes a chunk of `cells` cells, each of `cell_bytes` bytes.
    pub(crate) fn decode(
        &mut self,
        source: &dyn ByteSource,
        chunk: &Chunk,
        codecs: &[Codec],
        cells: usize,
        cell_bytes: usize,
    ) -> Result<Cells<'_>, ReadError> {
        let corrupt =
            |problem| ReadError::corrupt(source.name(), format!("the chunk at byte {} {problem}", chunk.offset));
        let (mut len, decoded_len) = (chunk.len as usize, cells * cell_bytes);
        // An encoder may add a little to what it cannot compress, but no more.
        let longest = decoded_len + decoded_len / 4 + 1024;
        if len > longest {
            return Err(corrupt("is far longer than its cells"));
        }
        source.read_at(chunk.offset, self.current.first(len))?;

        let mut applied = codecs.iter().enumerate().rev().filter(|(at, _)| chunk.skipped >> at & 1 == 0).peekable();
        let mut is_shuffled = false;
        while let Some((_, codec)) = applied.next() {
            let input = self.current.first(len);
            match codec {
                Codec::Shuffle if applied.peek().is_none() => {
                    is_shuffled = true;
                    break;
                }
                Codec::Shuffle => unshuffle(input, self.next.first(len), cell_bytes),
                Codec::Deflate => {
                    let output = self.next.first(longest.min(len.saturating_mul(MAX_INFLATION)));
                    let inflated = self.inflater.get_or_insert_default().zlib_decompress(input, output);
                    len = inflated.map_err(|_| corrupt("does not inflate"))?;
                }
            }
            std::mem::swap(&mut self.current, &mut self.next);
        }
        if len != decoded_len {
            return Err(corrupt("does not decode to the size of its cells"));
        }
        let bytes = self.current.first(len);
        Ok(if is_shuffled { Cells::Shuffled(bytes) } else { Cells::Plain(bytes) })
    }
}

/// For the rare shuffle that was applied after another codec. Bytes past the last whole cell were left in place.
fn unshuffle(input: &[u8], output: &mut [u8], cell_bytes: usize) {
    let cells = input.len() / cell_bytes;
    for (index, cell) in output.chunks_exact_mut(cell_bytes).enumerate() {
        cell.iter_mut().enumerate().for_each(|(plane, byte)| *byte = input[plane * cells + index]);
    }
    output[cells * cell_bytes..].copy_from_slice(&input[cells * cell_bytes..]);
}
