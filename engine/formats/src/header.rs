//! Tells a file's format by its content, and reads its header.

use std::sync::Arc;

use arrayjob_array::{Table, Warnings};
use arrayjob_io::{ByteSource, ReadError};
use serde::{Deserialize, Serialize};

use crate::contents::Contents;
use crate::{cf, hdf5, netcdf3, zarr};

const HDF5_SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";
/// HDF5 may follow a user block, whose size is a power of two and at least this.
const LEAST_USER_BLOCK: u64 = 512;

/// What one file holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The file as a table. Each `Piece::file` in it is 0.
    pub table: Table,
    /// What is odd about the file, but does not stop it from being read.
    pub warnings: Warnings,
}

/// Reads a file's metadata and coordinates, and maps where the cells of the `wanted` variables lie.
///
/// A bare name also stands for its namesakes in groups, unless the root group has a variable of that name.
pub fn read_header(source: Arc<dyn ByteSource>, wanted: &dyn Fn(&str) -> bool) -> Result<Header, ReadError> {
    let (table, warnings) = cf::interpret(&*source, contents(&source, wanted)?, wanted)?;
    Ok(Header { table, warnings })
}

fn contents(source: &Arc<dyn ByteSource>, wanted: &dyn Fn(&str) -> bool) -> Result<Contents, ReadError> {
    if source.folder().is_some() {
        return zarr::contents(source);
    }
    let mut start = vec![0; source.size().min(LEAST_USER_BLOCK) as usize];
    source.read_at(0, &mut start)?;
    if let [b'C', b'D', b'F', 1 | 2 | 5, ..] = start[..] {
        netcdf3::contents(&**source)
    } else if start.starts_with(&HDF5_SIGNATURE) || has_user_block(&**source)? {
        hdf5::contents(source, wanted)
    } else {
        Err(ReadError::OtherFormat { name: source.name().to_owned(), found: identify(&start) })
    }
}

fn has_user_block(source: &dyn ByteSource) -> Result<bool, ReadError> {
    let mut signature = [0; HDF5_SIGNATURE.len()];
    let last = source.size().saturating_sub(signature.len() as u64);
    for offset in std::iter::successors(Some(LEAST_USER_BLOCK), |at| at.checked_mul(2)).take_while(|&at| at <= last) {
        source.read_at(offset, &mut signature)?;
        if signature == HDF5_SIGNATURE {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Names what is often found under the name of a NetCDF file.
fn identify(start: &[u8]) -> &'static str {
    const SIGNATURES: [(&[u8], &str); 7] = [
        (b"GRIB", "it is GRIB. Convert it, as with `cdo -f nc4 copy`."),
        (b"\x0e\x03\x13\x01", "it is HDF4. Convert it, as with `gdalmdimtranslate IN.hdf OUT.nc`."),
        (b"PK\x03\x04", "it is a ZIP archive. Unpack it first."),
        (b"\x1f\x8b", "it is compressed with gzip. Unpack it first."),
        (b"BZh", "it is compressed with bzip2. Unpack it first."),
        (b"{", "it is JSON. If it is a Zarr store's metadata, name the store's directory."),
        (b"<", "it is an HTML or XML page, perhaps a server's error message. Download it again."),
    ];
    let known = SIGNATURES.iter().find(|(signature, _)| start.trim_ascii_start().starts_with(signature));
    match known {
        Some((_, found)) => found,
        None if start.is_empty() => "it is empty. Copy it again.",
        None => "it starts like neither.",
    }
}
