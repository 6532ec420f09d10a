//! The fuzzer's bytes as a file.

use arrayjob_array::{CellBox, DataType, Piece, Values};
use arrayjob_formats::Reader;
use arrayjob_io::{ByteSource, ReadError};

/// A file that panics if it is read past its end, since a header must refuse such a map.
pub struct Input(pub Vec<u8>);

impl ByteSource for Input {
    fn name(&self) -> &str {
        "input"
    }

    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        into.copy_from_slice(&self.0[offset as usize..offset as usize + into.len()]);
        Ok(())
    }
}

impl Input {
    /// Reads a piece's first cell, and so decodes its first chunk. An error is as good an outcome as a value.
    pub fn read_first(&self, piece: &Piece) {
        let cells = CellBox(piece.layout.shape.iter().map(|&len| 0..len.min(1)).collect());
        let mut out = Values::zeros(DataType::F64, cells.cells());
        let _ = Reader::default().read(self, piece, &cells, &mut out, &cells.shape(), &cells.corner());
    }
}
