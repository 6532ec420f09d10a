//! Version 2 of the layout message, which files from before 2008 have.
//!
//! `hdf5-reader` 0.13 passes over three of its five reserved bytes and so misreads the rest, without saying which
//! version it met. Such messages are found and parsed again here.

use hdf5_reader::Hdf5File;
use hdf5_reader::error::Error;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::layout::DataLayout;

use super::little_endian;

const LAYOUT_MESSAGE: u16 = 0x08;
const CONTINUATION_MESSAGE: u16 = 0x10;
const PREFIX_BYTES: usize = 16;

/// The layout in the object header at `address`, if that is of version 1 and its layout message of version 1 or 2.
pub(super) fn find(file: &Hdf5File, address: u64) -> Result<Option<DataLayout>, Error> {
    let (offset_size, length_size) = (file.superblock().offset_size, file.superblock().length_size);
    let prefix = file.storage().read_range(address, PREFIX_BYTES)?;
    if prefix[0] != 1 {
        return Ok(None);
    }
    let mut blocks = vec![(address + PREFIX_BYTES as u64, little_endian(&prefix[8..12]))];
    // The header states how many messages it has, which ends the walk even if its blocks form a ring.
    let mut messages = 0..little_endian(&prefix[2..4]);
    while let Some((start, len)) = blocks.pop() {
        let block = file.storage().read_range(start, len as usize)?;
        let mut cursor = Cursor::new(&block);
        while cursor.position() + 8 <= len && messages.next().is_some() {
            let (kind, size, _flags) = (cursor.read_u16_le()?, cursor.read_u16_le()?, cursor.read_u32_le()?);
            let mut body = Cursor::new(cursor.read_bytes(size.into())?);
            match kind {
                LAYOUT_MESSAGE => return parse(&mut body, offset_size),
                CONTINUATION_MESSAGE => blocks.push((body.read_offset(offset_size)?, body.read_length(length_size)?)),
                _ => {}
            }
        }
    }
    Ok(None)
}

fn parse(body: &mut Cursor, offset_size: u8) -> Result<Option<DataLayout>, Error> {
    const COMPACT: u8 = 0;
    const CONTIGUOUS: u8 = 1;
    if body.read_u8()? > 2 {
        return Ok(None);
    }
    let (rank, class) = (body.read_u8()?, body.read_u8()?);
    body.skip(5)?;
    let address = if class == COMPACT { 0 } else { body.read_offset(offset_size)? };
    let dims = (0..rank).map(|_| body.read_u32_le()).collect::<Result<Vec<_>, _>>()?;
    Ok(Some(match class {
        COMPACT => {
            let len = body.read_u32_le()?;
            DataLayout::Compact { data: body.read_bytes(len as usize)?.to_vec() }
        }
        // These versions state no size: it is whatever the shape needs.
        CONTIGUOUS => DataLayout::Contiguous { address, size: u64::MAX },
        _ => DataLayout::Chunked { address, dims, element_size: 0, chunk_indexing: None },
    }))
}
