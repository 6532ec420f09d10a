//! The layout message, which says where a dataset's cells are.

use hdf5_reader::error::Result;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::layout::{self, ChunkIndexing, DataLayout};

use super::file::{File, invalid};

const COMPACT: u8 = 0;
const CONTIGUOUS: u8 = 1;
const CHUNKED: u8 = 2;
const VIRTUAL: u8 = 3;

pub(super) enum Placement {
    Compact(Vec<u8>),
    /// The oldest versions state no size.
    Contiguous {
        address: u64,
        size: Option<u64>,
    },
    Chunked(Chunking),
    Virtual,
}

pub(super) struct Chunking {
    /// That of the index.
    pub(super) address: u64,
    /// A chunk's lengths, and then a cell's size.
    pub(super) lengths: Vec<u32>,
    /// `None` for the version 1 B-tree.
    pub(super) indexing: Option<ChunkIndexing>,
    /// Whether the chunks that reach past the dataset's edge skipped every filter, though the index does not say so.
    pub(super) has_plain_edges: bool,
}

impl Placement {
    pub(super) fn parse(file: &File, body: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(body);
        let has_plain_edges = match *body {
            [1 | 2, ..] => return Self::parse_old(file, &mut cursor),
            [4 | 5, VIRTUAL, ..] => return Ok(Self::Virtual),
            [4 | 5, CHUNKED, flags, ..] => flags & 1 == 1,
            _ => false,
        };
        Ok(match layout::parse(&mut cursor, file.offsets, file.lengths, body.len())?.layout {
            DataLayout::Compact { data } => Self::Compact(data),
            DataLayout::Contiguous { address, size } => Self::Contiguous { address, size: Some(size) },
            DataLayout::Chunked { address, dims: mut lengths, element_size, chunk_indexing: indexing } => {
                // The library takes the cell's size off the list in version 3 alone.
                lengths.extend(indexing.is_none().then_some(element_size));
                Self::Chunked(Chunking { address, lengths, indexing, has_plain_edges })
            }
        })
    }

    /// Versions 1 and 2, which files from before 2008 have and which the library misreads.
    fn parse_old(file: &File, cursor: &mut Cursor) -> Result<Self> {
        let (_version, rank, class) = (cursor.read_u8()?, cursor.read_u8()?, cursor.read_u8()?);
        cursor.skip(5)?;
        let address = if class == COMPACT { 0 } else { cursor.read_offset(file.offsets)? };
        let lengths = (0..rank).map(|_| cursor.read_u32_le()).collect::<Result<_>>()?;
        Ok(match class {
            COMPACT => {
                let len = cursor.read_u32_le()?;
                Self::Compact(cursor.read_bytes(len as usize)?.to_vec())
            }
            CONTIGUOUS => Self::Contiguous { address, size: None },
            CHUNKED => Self::Chunked(Chunking { address, lengths, indexing: None, has_plain_edges: false }),
            _ => return Err(invalid(format!("a layout has the class {class}"))),
        })
    }
}
