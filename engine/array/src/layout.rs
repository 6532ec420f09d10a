//! The layout map: which byte range of a file holds which box of cells, under which codecs.
//!
//! Every format is reduced to this when its header is read. Past that point nothing knows the format.

use serde::{Deserialize, Serialize};

use crate::{Arithmetic, CellType, Checksum, ElementType, Lane};

/// Where one variable of one file is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// The variable's length along each of its dimensions.
    pub shape: Vec<usize>,
    /// The stored type.
    pub element: ElementType,
    /// The stored byte order.
    pub byte_order: ByteOrder,
    /// Where the bytes are.
    pub storage: Storage,
}

/// The order of the bytes in a stored cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ByteOrder {
    /// Least significant first.
    Little,
    /// Most significant first.
    Big,
}

/// How a variable's cells are arranged in its file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Storage {
    /// Row-major and unencoded, so the map is arithmetic.
    Strided {
        /// The first cell's byte.
        offset: u64,
        /// Bytes from one step of the outermost dimension to the next. NetCDF-3 interleaves record
        /// variables, so this may be more than a step holds.
        step: u64,
    },
    /// A regular grid of chunks, each encoded on its own. Those at the edges are stored at full size.
    Chunked {
        /// A chunk's length along each dimension.
        chunk_shape: Vec<usize>,
        /// The codecs, in the order in which they were applied on writing.
        codecs: Vec<Codec>,
        /// The chunks that were written, by ascending index.
        chunks: Vec<Chunk>,
        /// One stored cell, which fills the chunks that were not.
        fill: Vec<u8>,
    },
    /// Row-major and unencoded, and so few that they came with the header.
    Inline(Vec<u8>),
}

/// One stored chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    /// Its row-major place in the grid of chunks.
    pub index: u64,
    /// Its first byte.
    pub offset: u64,
    /// Its stored size.
    pub len: u64,
    /// Bit `i` is set if codec `i` was not applied to this chunk.
    pub skipped: u32,
}

/// A reversible encoding of a chunk's bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Codec {
    /// The first bytes of all cells, then the second bytes, and so on.
    Shuffle,
    /// A zlib stream.
    Deflate,
    /// A gzip stream.
    Gzip,
    /// The decoded length in four bytes, then an LZ4 block.
    Lz4,
    /// As `Shuffle`, but as if the cells had this many bytes, which is at least 1.
    ShuffleBy(usize),
    /// The bytes and a checksum of them.
    Checksum {
        /// How it is computed.
        kind: Checksum,
        /// Whether it comes before them.
        is_first: bool,
    },
    /// The cells with their axes in another order.
    Transpose {
        /// The chunk's shape before that.
        shape: Vec<usize>,
        /// For each stored axis, which axis of `shape` it is.
        order: Vec<usize>,
        /// The size of a cell.
        cell_bytes: usize,
    },
    /// The cells in another type.
    Cast {
        /// What was done to them first.
        arithmetic: Arithmetic,
        /// Their type before.
        decoded: CellType,
        /// Their type after, which is no wider.
        stored: CellType,
    },
    /// Zstandard frames.
    Zstd,
    /// A Blosc 1 frame, which states its own compressor and shuffle.
    Blosc,
    /// A bzip2 stream.
    Bzip2,
    /// An LZF stream.
    Lzf,
    /// The bytes, followed by HDF5's Fletcher checksum of them.
    Fletcher32,
    /// CCSDS adaptive entropy coding, with the parameters of HDF5's filter.
    Szip(Vec<u32>),
    /// Only the significant bits of each cell, with the parameters of HDF5's filter.
    NBit(Vec<u32>),
    /// Each cell's excess over the least, in as few bits as hold it, with the parameters of HDF5's filter.
    ScaleOffset(Vec<u32>),
    /// Cells of that many bytes, whose bits lie otherwise than in the stored type: float16, or those with unused bits.
    Fields(usize, ByteOrder, Fields),
}

/// Where the parts of a number lie among the bits of its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields have their usual names")]
pub enum Fields {
    /// In two's complement, if it is signed.
    Integer { value: BitField, is_signed: bool },
    /// As IEEE 754 has it, in fields no wider than a double's.
    Float { sign: BitField, exponent: BitField, mantissa: BitField, bias: u16 },
}

/// At least one of a cell's 64 or fewer bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BitField {
    /// How many less significant bits there are.
    pub offset: u8,
    /// How many there are in it.
    pub bits: u8,
}

impl Layout {
    /// The most dimensions that a variable may have. This is HDF5's own limit.
    pub const MAX_RANK: usize = 32;

    /// Cells of a lane as they lie in memory, from the byte `offset` on.
    pub fn native(lane: Lane, shape: Vec<usize>, offset: u64) -> Self {
        let element = match lane {
            Lane::F32 => ElementType::F32,
            Lane::F64 => ElementType::F64,
            Lane::I64 => ElementType::I64,
        };
        let byte_order = if cfg!(target_endian = "big") { ByteOrder::Big } else { ByteOrder::Little };
        let step = (shape.iter().skip(1).product::<usize>() * lane.size()) as u64;
        Self { shape, element, byte_order, storage: Storage::Strided { offset, step } }
    }

    /// The shape of the least that can be read, if that is more than a cell: an encoded chunk.
    pub fn encoded_chunk(&self) -> Option<&[usize]> {
        match &self.storage {
            Storage::Chunked { chunk_shape, codecs, .. } if !codecs.is_empty() => Some(chunk_shape),
            _ => None,
        }
    }

    /// The shape of a chunk, encoded or not.
    pub fn chunk_shape(&self) -> Option<&[usize]> {
        match &self.storage {
            Storage::Chunked { chunk_shape, .. } => Some(chunk_shape),
            Storage::Strided { .. } | Storage::Inline(_) => None,
        }
    }

    /// The bytes that the variable takes in its file.
    pub fn stored_bytes(&self) -> u64 {
        match &self.storage {
            Storage::Strided { .. } | Storage::Inline(_) => {
                (self.shape.iter().product::<usize>() * self.element.size()) as u64
            }
            Storage::Chunked { chunks, .. } => chunks.iter().map(|chunk| chunk.len).sum(),
        }
    }
}
