//! Small reads that are made before a query runs, to settle what headers leave open.

use arrayjob_array::{CellBox, DataType, Odometer, Piece, Values};
use arrayjob_io::{ByteSource, ReadError};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::Reader;

/// The most cells that a digest holds in memory.
const BLOCK_CELLS: usize = 1 << 20;

/// A box of one file's variable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    /// The variable in its file.
    pub piece: Piece,
    /// The box, within that piece.
    pub cells: CellBox,
    /// The type in which it is read: its own, or [`DataType::F64`].
    pub data_type: DataType,
    /// What is asked about it.
    pub question: Question,
}

/// What a [`Probe`] finds out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    /// The cells, row-major.
    Cells,
    /// How many of them are not missing.
    Count,
    /// Two integers that depend on the values alone, and not on how they are stored.
    Digest {
        /// Whether to round them to float32 first.
        as_float32: bool,
    },
}

impl Probe {
    /// Reads the answer from the piece's file.
    pub fn run(&self, source: &dyn ByteSource) -> Result<Values, ReadError> {
        let mut reader = Reader::default();
        let mut read = |cells: &CellBox| {
            let mut values = Values::zeros(self.data_type, cells.cells());
            reader
                .read(source, &self.piece, cells, &mut values, &cells.shape(), &vec![0; cells.0.len()])
                .map(|_| values)
        };
        let as_float32 = match self.question {
            Question::Cells => return read(&self.cells),
            Question::Count => {
                let count = read(&self.cells)?.to_f64().into_iter().filter(|cell| !cell.is_nan()).count();
                return Ok(Values::I64(vec![count as i64]));
            }
            Question::Digest { as_float32 } => as_float32,
        };
        let mut digest = 0;
        for block in Self::blocks(&self.cells, BLOCK_CELLS) {
            let mut values = read(&block)?;
            if let Values::F64(cells) = &mut values {
                for cell in cells {
                    let rounded = if as_float32 { f64::from(*cell as f32) } else { *cell };
                    // NaN and zero each have several spellings.
                    *cell = if rounded.is_nan() { f64::NAN } else { rounded + 0.0 };
                }
            }
            digest = xxh3_128(bytemuck::bytes_of(&[digest, xxh3_128(values.bytes())]));
        }
        Ok(Values::I64(vec![digest as i64, (digest >> 64) as i64]))
    }

    /// Cuts a box into boxes of at most so many cells, in row-major order.
    pub fn blocks(cells: &CellBox, most: usize) -> impl Iterator<Item = CellBox> {
        let (shape, block) = (cells.shape(), inner_block(&cells.shape(), most));
        let mut blocks = Odometer::new(shape.iter().zip(&block).map(|(len, block)| len.div_ceil(*block)));
        std::iter::from_fn(move || {
            let index = blocks.advance()?;
            let cut = |d: usize| {
                let start = cells.0[d].start + index[d] * block[d];
                start..cells.0[d].end.min(start + block[d])
            };
            Some(CellBox((0..shape.len()).map(cut).collect()))
        })
    }

    /// A few small boxes spread through a piece, each within one chunk.
    pub fn samples(piece: &Piece) -> Vec<CellBox> {
        const CELLS: usize = 1 << 12;
        /// A larger chunk is costly to decode for a sample, so one has to do.
        const SMALL_CHUNK: usize = 1 << 16;
        let shape = &piece.layout.shape;
        let chunk = piece.layout.chunk_shape().unwrap_or(shape);
        let block = inner_block(chunk, CELLS);
        let is_costly = piece.layout.encoded_chunk().is_some_and(|chunk| chunk.iter().product::<usize>() > SMALL_CHUNK);
        let sixths: &[usize] = if is_costly { &[3] } else { &[1, 3, 5] };
        let cut = |d: usize, sixths: usize| {
            let place = shape[d] * sixths / 6;
            let chunk_start = place - place % chunk[d].max(1);
            let start = place - (place - chunk_start) % block[d];
            start..(start + block[d]).min(chunk_start + chunk[d]).min(shape[d])
        };
        let mut boxes: Vec<_> =
            sixths.iter().map(|&at| CellBox((0..shape.len()).map(|d| cut(d, at)).collect())).collect();
        boxes.dedup();
        boxes
    }
}

/// The largest box of at most so many cells that is whole along the innermost dimensions.
fn inner_block(shape: &[usize], mut cells: usize) -> Vec<usize> {
    let mut block = vec![1; shape.len()];
    for (block, &len) in block.iter_mut().zip(shape).rev() {
        *block = len.clamp(1, cells);
        cells /= *block;
    }
    block
}
