//! What a variable's stored numbers mean, by the CF conventions.

use serde::{Deserialize, Serialize};

use crate::{Cell, DataType, FillValue};

/// How one file's raw cells become values. The default leaves them as they are.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Decoding {
    /// Raw cells that mean "missing": the bits of each in the stored type, zero-extended.
    pub missing: Vec<u64>,
    /// The least and the greatest raw cell that is not missing, as bits likewise.
    pub valid: Option<(u64, u64)>,
    /// The shape that was written, if that is less than the layout's. Cells beyond it are missing.
    pub written: Option<Vec<usize>>,
    /// `(scale, offset)`: the value is `raw * scale + offset`.
    pub packing: Option<(f64, f64)>,
    /// Whether the chunks that were never written are missing, whatever their fill.
    pub lacks_absent_chunks: bool,
    /// The fill, if no attribute says what it stands for, so that the user may.
    pub open_fill: Option<OpenFill>,
}

/// The fill value of a Zarr array or of a plain HDF5 dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OpenFill {
    /// Its bits, as in [`Decoding::missing`]. A null fill has none, and reads as zero.
    pub cell: Option<u64>,
    /// Whether it fills any chunk.
    pub has_absent_chunks: bool,
    /// Whether the file is as likely to mean missing cells by it as data.
    pub is_in_doubt: bool,
}

impl Decoding {
    /// Makes a raw cell mean "missing".
    pub fn add_missing(&mut self, cell: u64) {
        if let Err(at) = self.missing.binary_search(&cell) {
            self.missing.insert(at, cell);
        }
    }

    /// Takes the user's word for what the fill stands for.
    pub fn settle_fill(&mut self, meaning: FillValue) {
        let Some(OpenFill { cell, has_absent_chunks, .. }) = self.open_fill.take() else { return };
        self.lacks_absent_chunks = meaning == FillValue::Missing && cell.is_none() && has_absent_chunks;
        match (cell, meaning) {
            (Some(cell), FillValue::Missing) => self.add_missing(cell),
            (Some(cell), FillValue::Data) => self.missing.retain(|&other| other != cell),
            (None, _) => {}
        }
    }
}

impl From<DataType> for Decoding {
    /// For cells that are stored as the engine holds them.
    fn from(data_type: DataType) -> Self {
        let missing = if data_type == DataType::I64 { vec![i64::NULL.cast_unsigned()] } else { Vec::new() };
        Self { missing, ..Self::default() }
    }
}
