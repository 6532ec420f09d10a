//! The settings of the codecs that Zarr's numcodecs adds to those of HDF5.

use serde::{Deserialize, Serialize};

use crate::{ByteOrder, ElementType};

/// How a cell is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellType {
    /// Its type.
    pub element: ElementType,
    /// The order of its bytes.
    pub order: ByteOrder,
}

/// What was done to a cell's value before it was cast to another type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arithmetic {
    /// Nothing.
    None,
    /// The cell before it was subtracted.
    Delta,
    /// It became `(value - offset) * scale`.
    Scale {
        /// The bits of an `f64`.
        scale: u64,
        /// Likewise.
        offset: u64,
    },
}

/// A 32-bit checksum, which is stored least significant byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Checksum {
    /// Castagnoli's CRC.
    Crc32c,
    /// gzip's CRC.
    Crc32,
    /// zlib's sum.
    Adler32,
}
