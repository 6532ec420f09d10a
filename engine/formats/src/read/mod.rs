//! Reads boxes of cells by the layout map alone.
//!
//! ```text
//! long runs, stored as they are held   pread into the output ───────────────── swap and mask in place
//! other unencoded cells                pread of neighbouring runs ──────────┬─ convert into the output
//! encoded chunks                       pread of the chunk ─ undo its codecs ┘
//! ```

mod convert;
mod delivery;
mod runs;
#[cfg(test)]
mod tests;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, CellBox, Layout, Piece, Storage, Values, with_values};

use self::convert::Converter;
use self::delivery::Delivery;
use self::runs::{PerAxis, Run, Runs, Side, strides};
use crate::codec::{Cells, ChunkDecoder, Scratch};
use crate::{ByteSource, ReadError};

/// One thread's buffers for reading. Once they have grown to fit, a read allocates nothing.
pub struct Reader {
    level: Level,
    staging: Scratch,
    batch: Vec<Run>,
    decoder: ChunkDecoder,
}

impl Default for Reader {
    fn default() -> Self {
        Self::with_level(Level::current())
    }
}

impl Reader {
    /// A reader that uses just these vector instructions. All levels give the same values.
    pub fn with_level(level: Level) -> Self {
        Self { level, staging: Scratch::default(), batch: Vec::new(), decoder: ChunkDecoder::default() }
    }

    /// Decodes the box `cells` of a piece into the box at `out_corner` of `out`, a row-major array of `out_shape`.
    /// Missing cells become the lane's null. Returns how many stored bytes were read.
    ///
    /// `out` may be of the lane of the variable's decoded type, or of [`Lane::F64`](arrayjob_array::Lane::F64).
    ///
    /// # Panics
    /// If the box does not lie within both the piece and `out`.
    pub fn read(
        &mut self,
        source: &dyn ByteSource,
        piece: &Piece,
        cells: &CellBox,
        out: &mut Values,
        out_shape: &[usize],
        out_corner: &[usize],
    ) -> Result<u64, ReadError> {
        let (layout, rank) = (&piece.layout, piece.layout.shape.len());
        let (mut corner, mut shape) = (PerAxis::default(), PerAxis::default());
        for (axis, range) in cells.0.iter().enumerate() {
            (corner[axis], shape[axis]) = (range.start, range.len());
            let is_inside = range.end <= layout.shape[axis] && out_corner[axis] + range.len() <= out_shape[axis];
            assert!(is_inside, "{cells:?} is outside {:?}, or outside {out_shape:?} at {out_corner:?}", layout.shape);
        }
        let (corner, shape) = (&corner[..rank], &mut shape[..rank]);
        let to = Side { origin: 0, strides: &strides(out_shape, 1), corner: out_corner };
        if let Some(written) = &piece.decoding.written
            && !shape.contains(&0)
        {
            let runs = Runs::new(shape, 1, &to, &to);
            with_values!(&mut *out, out => runs.for_each(|run| out[run.to..][..run.len].fill(Cell::NULL)));
            (0..rank).for_each(|axis| shape[axis] = shape[axis].min(written[axis].saturating_sub(corner[axis])));
        }
        if shape.contains(&0) {
            return Ok(0);
        }

        let (converter, size) = (Converter::new(piece, self.level), layout.element.size());
        let (staging, batch) = (&mut self.staging, &mut self.batch);
        let mut delivery = Delivery { source, converter, out, staging, batch, bytes_read: 0 };
        let mut stored = strides(&layout.shape, size);
        match &layout.storage {
            Storage::Strided { offset, step } => {
                stored[0] = *step as usize;
                let from = Side { origin: *offset as usize, strides: &stored, corner };
                delivery.fetch(Runs::new(shape, size, &from, &to))?;
            }
            Storage::Inline(bytes) => {
                let from = Side { origin: 0, strides: &stored, corner };
                delivery.convert(Cells::Plain(bytes), Runs::new(shape, size, &from, &to))?;
            }
            Storage::Chunked { .. } => read_chunks(&mut delivery, &mut self.decoder, layout, corner, shape, &to)?,
        }
        Ok(delivery.bytes_read)
    }
}

/// Delivers each chunk's part of the box of that `corner` and `shape`.
fn read_chunks(
    delivery: &mut Delivery,
    decoder: &mut ChunkDecoder,
    layout: &Layout,
    corner: &[usize],
    shape: &[usize],
    to: &Side,
) -> Result<(), ReadError> {
    let Storage::Chunked { chunk_shape, codecs, chunks, fill } = &layout.storage else { return Ok(()) };
    let (rank, size) = (shape.len(), layout.element.size());
    let stored = strides(chunk_shape, size);
    // How far into the box the part starts, where that is in its chunk, and its shape.
    let [mut done, mut within, mut part] = [PerAxis::<usize>::default(); 3];
    loop {
        let mut index = 0;
        for (axis, &chunk) in chunk_shape.iter().enumerate() {
            let start = corner[axis] + done[axis];
            index = index * layout.shape[axis].div_ceil(chunk) + start / chunk;
            within[axis] = start % chunk;
            part[axis] = (chunk - within[axis]).min(shape[axis] - done[axis]);
        }
        let to = Side { origin: to.start(), strides: to.strides, corner: &done[..rank] };
        let runs =
            |origin| Runs::new(&part[..rank], size, &Side { origin, strides: &stored, corner: &within[..rank] }, &to);
        match chunks.binary_search_by_key(&(index as u64), |chunk| chunk.index).map(|at| &chunks[at]) {
            Err(_) => delivery.fill(fill, runs(0))?,
            Ok(chunk) if codecs.is_empty() => delivery.fetch(runs(chunk.offset as usize))?,
            Ok(chunk) => {
                let cells = decoder.decode(delivery.source, chunk, codecs, chunk_shape.iter().product(), size)?;
                delivery.bytes_read += chunk.len;
                delivery.convert(cells, runs(0))?;
            }
        }
        let Some(axis) = (0..rank).rfind(|&axis| done[axis] + part[axis] < shape[axis]) else { return Ok(()) };
        done[axis] += part[axis];
        done[axis + 1..rank].fill(0);
    }
}
