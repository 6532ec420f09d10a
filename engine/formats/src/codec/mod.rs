//! Undoes the codecs of a chunk, in buffers that are kept from one chunk to the next.
//!
//! Each codec is a function from a slice to the start of a buffer. It returns how many bytes it made, or `None` if the
//! input is not valid or would not fit.

mod blosc;
mod blosclz;
mod bzip2;
mod cast;
mod checksum;
mod deflate;
pub(crate) mod fields;
mod fletcher32;
mod lz4;
mod lzf;
mod packing;
mod shuffle;
mod transpose;
mod window;
mod zstd;

use arrayjob_array::{Chunk, Codec};
use arrayjob_io::{ByteSource, ReadError};

use self::deflate::Deflate;
use self::zstd::Zstd;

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

    /// Takes the place of its bytes, and returns how many there now are.
    fn replace(&mut self, bytes: Vec<u8>) -> usize {
        self.0 = bytes;
        self.0.len()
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
    /// One block of a Blosc frame.
    block: Scratch,
    deflate: Deflate,
    zstd: Zstd,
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
        let decoded_len = cells * cell_bytes;
        // An encoder may add to what it cannot compress: szip the most, when it pads short rows to whole blocks.
        let is_padded = codecs.iter().any(|codec| matches!(codec, Codec::Szip(_)));
        let longest = decoded_len + if is_padded { 2 * decoded_len } else { decoded_len / 4 } + 1024;
        match self.fetch(source, chunk, codecs, longest, cell_bytes)? {
            Cells::Plain(bytes) | Cells::Shuffled(bytes) if bytes.len() != decoded_len => {
                Err(corrupt_chunk(source, chunk, "does not decode to the size of its cells"))
            }
            cells => Ok(cells),
        }
    }

    /// Fetches and decodes a chunk that is at no step longer than `longest`.
    pub(crate) fn fetch(
        &mut self,
        source: &dyn ByteSource,
        chunk: &Chunk,
        codecs: &[Codec],
        longest: usize,
        cell_bytes: usize,
    ) -> Result<Cells<'_>, ReadError> {
        let (corrupt, mut len) = (|problem| corrupt_chunk(source, chunk, problem), chunk.len as usize);
        if len > longest {
            return Err(corrupt("is far longer than its cells"));
        }
        source.read_at(chunk.offset, self.current.first(len))?;

        let mut applied = codecs.iter().enumerate().rev().filter(|(at, _)| chunk.skipped >> at & 1 == 0).peekable();
        let mut is_shuffled = false;
        while let Some((_, codec)) = applied.next() {
            if *codec == Codec::Shuffle && applied.peek().is_none() {
                is_shuffled = true;
            } else {
                len = self.undo(codec, len, longest, cell_bytes).ok_or_else(|| corrupt(failure(codec)))?;
            }
        }
        let bytes = self.current.first(len);
        Ok(if is_shuffled { Cells::Shuffled(bytes) } else { Cells::Plain(bytes) })
    }

    /// Replaces the `len` current bytes by at most `most` others.
    fn undo(&mut self, codec: &Codec, len: usize, most: usize, cell_bytes: usize) -> Option<usize> {
        let (input, output) = (&*self.current.first(len), &mut self.next);
        // Where a codec's gain is bounded, a short chunk cannot make a large buffer necessary.
        let gaining = |factor: usize| most.min(len.saturating_mul(factor));
        let len = match codec {
            Codec::Fletcher32 => return fletcher32::verify(input),
            Codec::Shuffle => {
                shuffle::undo_bytes(input, output.first(len), cell_bytes);
                len
            }
            Codec::Deflate => self.deflate.decode(input, output.first(gaining(deflate::MAX_GAIN)))?,
            Codec::Gzip => self.deflate.decode_gzip(input, output.first(gaining(deflate::MAX_GAIN)))?,
            Codec::Lz4 => lz4::decode(input, output.first(gaining(lz4::MAX_GAIN)))?,
            &Codec::ShuffleBy(bytes) => {
                shuffle::undo_bytes(input, output.first(len), bytes);
                len
            }
            &Codec::Checksum { kind, is_first: false } => return checksum::verify(input, kind, false).map(<[u8]>::len),
            &Codec::Checksum { kind, is_first: true } => {
                let bytes = checksum::verify(input, kind, true)?;
                output.first(bytes.len()).copy_from_slice(bytes);
                bytes.len()
            }
            Codec::Transpose { shape, order, cell_bytes } => {
                transpose::undo(input, output.first(len), shape, order, *cell_bytes)?
            }
            &Codec::Cast { arithmetic, decoded, stored } => {
                cast::undo(input, output, most, arithmetic, [stored, decoded])?
            }
            Codec::Zstd => self.zstd.decode(input, output.first(gaining(zstd::MAX_GAIN)))?,
            Codec::Lzf => lzf::decode(input, output.first(gaining(lzf::MAX_GAIN)))?,
            Codec::Bzip2 => bzip2::decode(input, &mut output.0, most)?,
            Codec::Blosc => {
                let frame = blosc::Frame::parse(input).filter(|frame| frame.decoded_len <= gaining(zstd::MAX_GAIN))?;
                frame.decode(output.first(frame.decoded_len), &mut self.block, &mut self.deflate, &mut self.zstd)?
            }
            Codec::Szip(parameters) => output.replace(packing::szip(input, parameters, most)?),
            Codec::NBit(parameters) => output.replace(packing::n_bit(input, parameters, most, cell_bytes)?),
            Codec::ScaleOffset(parameters) => {
                output.replace(packing::scale_offset(input, parameters, most, cell_bytes)?)
            }
            &Codec::Fields(stored_bytes, order, fields) => {
                let plain_len = Some(len / stored_bytes * cell_bytes).filter(|&len| len <= most)?;
                let cells = input.chunks_exact(stored_bytes).zip(output.first(plain_len).chunks_exact_mut(cell_bytes));
                cells.for_each(|(stored, plain)| fields::convert(stored, plain, order, fields));
                len.is_multiple_of(stored_bytes).then_some(plain_len)?
            }
        };
        std::mem::swap(&mut self.current, &mut self.next);
        Some(len)
    }
}

pub(crate) fn corrupt_chunk(source: &dyn ByteSource, chunk: &Chunk, problem: &str) -> ReadError {
    let place = source.folder().map_or(format!("byte {}", chunk.offset), |folder| folder.place(chunk.offset));
    ReadError::corrupt(source.name(), format!("the chunk at {place} {problem}"))
}

/// What is wrong with a chunk on which the codec fails.
fn failure(codec: &Codec) -> &'static str {
    match codec {
        Codec::Shuffle | Codec::Fields(..) => "cannot be rearranged",
        Codec::Deflate | Codec::Gzip => "does not inflate",
        Codec::Lz4 => "is not valid lz4",
        Codec::Checksum { .. } => "fails its checksum",
        Codec::ShuffleBy(_) | Codec::Transpose { .. } | Codec::Cast { .. } => {
            "does not decode to the size of its cells"
        }
        Codec::Zstd => "is not valid zstd",
        Codec::Blosc => "is not valid blosc",
        Codec::Bzip2 => "is not valid bzip2",
        Codec::Lzf => "is not valid lzf",
        Codec::Fletcher32 => "fails its fletcher32 checksum",
        Codec::Szip(_) => "is not valid szip",
        Codec::NBit(_) => "is not valid n-bit",
        Codec::ScaleOffset(_) => "is not valid scale-offset",
    }
}
