//! The layout map: which byte range of a file holds which box of cells, under which codecs.
//!
//! Every format is reduced to this when its header is read. Past that point nothing knows the format.

use serde::{Deserialize, Serialize};

use crate::{ByteOrder, Codec, DataType, ElementType};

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

impl Chunk {
    /// The most codecs that a variable may have: as many as [`Chunk::skipped`] has bits.
    pub const MAX_CODECS: usize = u32::BITS as usize;
}

impl Layout {
    /// The most dimensions that a variable may have. This is HDF5's own limit.
    pub const MAX_RANK: usize = 32;

    /// Cells of a type as they lie in memory, from the byte `offset` on.
    pub fn native(data_type: DataType, shape: Vec<usize>, offset: u64) -> Self {
        let element = match data_type {
            DataType::F32 => ElementType::F32,
            DataType::F64 => ElementType::F64,
            DataType::I64 => ElementType::I64,
        };
        let step = (shape.iter().skip(1).product::<usize>() * data_type.size()) as u64;
        Self { shape, element, byte_order: ByteOrder::NATIVE, storage: Storage::Strided { offset, step } }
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

    /// Whether any of its chunks was never written.
    pub fn has_absent_chunks(&self) -> bool {
        let Storage::Chunked { chunk_shape, chunks, .. } = &self.storage else { return false };
        let counts = self.shape.iter().zip(chunk_shape).map(|(len, &side)| len.div_ceil(side));
        chunks.len() < counts.fold(1, usize::saturating_mul)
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
