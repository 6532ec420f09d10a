//! Reads boxes of cells by the layout map alone.
//!
//! ```text
//! long runs, stored as they are held   pread into the output ───────────────── swap and mask in place
//! other unencoded cells                pread of neighbouring runs ──────────┬─ convert into the output
//! encoded chunks                       pread of the chunk ─ undo its codecs ┘
//! ```

mod batch;
mod convert;
mod copier;
mod runs;
#[cfg(test)]
mod tests;
mod walk;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, CellBox, Piece, Values, with_values};
use arrayjob_io::{ByteSource, ReadAhead, ReadError};

use self::convert::Converter;
use self::copier::RunCopier;
use self::runs::Run;
use self::walk::Origin;
pub use self::walk::Wanted;
use crate::codec::{Cells, ChunkDecoder, Scratch};

/// What a read of a distant file may hold, when its caller does not read ahead for it.
const READ_AHEAD_BYTES: u64 = 4 << 20;

/// One thread's buffers for reading. Once they have grown to fit, a read allocates nothing.
pub struct Reader {
    level: Level,
    staging: Scratch,
    batch: Vec<Run>,
    decoder: ChunkDecoder,
    out_of_range: u64,
}

impl Default for Reader {
    fn default() -> Self {
        Self::with_level(Level::current())
    }
}

impl Reader {
    /// A reader that uses just these vector instructions. All levels give the same values.
    fn with_level(level: Level) -> Self {
        Self {
            level,
            staging: Scratch::default(),
            batch: Vec::new(),
            decoder: ChunkDecoder::default(),
            out_of_range: 0,
        }
    }

    /// How many cells a valid range has made missing since this was last called.
    pub fn take_out_of_range(&mut self) -> u64 {
        std::mem::take(&mut self.out_of_range)
    }

    /// Decodes the box `cells` of a piece into the box at `out_corner` of `out`, a row-major array of `out_shape`.
    /// Missing cells become the type's null. Returns how many stored bytes were read.
    ///
    /// `out` may be of the type of the variable's decoded type, or of [`DataType::F64`](arrayjob_array::DataType::F64).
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
        let wanted = Wanted { piece, cells, out_shape, out_corner };
        if source.is_distant() {
            let ahead = ReadAhead::new(READ_AHEAD_BYTES);
            wanted.prefetch(&ahead, &source);
            if !ahead.is_negligible() {
                return self.read_box(&ahead.over(source), wanted, out);
            }
        }
        self.read_box(source, wanted, out)
    }

    fn read_box(&mut self, source: &dyn ByteSource, wanted: Wanted, out: &mut Values) -> Result<u64, ReadError> {
        let Self { level, staging, batch, decoder, out_of_range } = self;
        let (converter, size) = (Converter::new(wanted.piece, *level), wanted.piece.layout.element.size());
        let mut copier = RunCopier { source, converter, out, staging, batch, bytes_read: 0, out_of_range };
        wanted.walk(&mut |origin, runs| match origin {
            Origin::Unwritten => {
                with_values!(&mut *copier.out, out => runs.for_each(|run| out[run.to..][..run.len].fill(Cell::NULL)));
                Ok(())
            }
            Origin::Fill(cell) => copier.fill(cell, runs),
            Origin::Inline(bytes) => copier.convert(Cells::Plain(bytes), runs),
            Origin::Plain => copier.fetch(runs),
            Origin::Encoded(chunk, codecs, cells) => {
                copier.bytes_read += chunk.len;
                copier.convert(decoder.decode(source, chunk, codecs, cells, size)?, runs)
            }
        })?;
        Ok(copier.bytes_read)
    }
}
