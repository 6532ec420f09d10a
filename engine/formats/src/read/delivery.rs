//! Brings runs of stored cells to their places in the output, from a file or from memory.

use arrayjob_array::{Values, with_values};

use super::convert::Converter;
use super::runs::{Run, Runs};
use crate::codec::{Cells, Scratch};
use crate::{ByteSource, ReadError};

/// The most that one read fetches, so that its bytes are still in the core's cache when they are converted.
const READ_BYTES: usize = 256 << 10;
/// A run of this size is worth a read of its own, straight into the output.
const DIRECT_BYTES: usize = 32 << 10;
/// Runs that are converted in one call of a kernel.
const BATCH_RUNS: usize = 4096;

/// One read in progress.
pub(super) struct Delivery<'a> {
    pub(super) source: &'a dyn ByteSource,
    pub(super) converter: Converter<'a>,
    pub(super) out: &'a mut Values,
    pub(super) staging: &'a mut Scratch,
    /// The runs that wait to be converted.
    pub(super) batch: &'a mut Vec<Run>,
    pub(super) bytes_read: u64,
}

impl Delivery<'_> {
    /// Reads runs of unencoded cells from the file. Those that lie close together share a read.
    pub(super) fn fetch(&mut self, runs: Runs) -> Result<(), ReadError> {
        let (size, gap) = (self.converter.cell_bytes(), self.source.negligible_gap() as usize);
        let (in_place, most) = (self.converter.works_in_place(self.out.lane()), READ_BYTES / size);
        // The bytes that the batch covers. Its runs count from their start.
        let mut span = 0..0;
        self.batch.clear();
        for mut rest in runs {
            let is_direct = in_place && rest.len * size >= DIRECT_BYTES;
            while rest.len > 0 {
                let run = Run { len: rest.len.min(most), ..rest };
                let end = run.from + run.len * size;
                rest = Run { from: end, to: run.to + run.len, len: rest.len - run.len };
                if is_direct {
                    self.source
                        .read_at(run.from as u64, &mut self.out.bytes_mut()[run.to * size..][..run.len * size])?;
                    self.converter.in_place(run, self.out);
                    self.bytes_read += (run.len * size) as u64;
                    continue;
                }
                let joins = run.from - span.end <= gap && end - span.start <= READ_BYTES;
                if !joins || self.batch.is_empty() || self.batch.len() == BATCH_RUNS {
                    self.fetch_batch(span.start, span.len())?;
                    span.start = run.from;
                }
                span.end = end;
                self.batch.push(Run { from: run.from - span.start, ..run });
            }
        }
        self.fetch_batch(span.start, span.len())
    }

    fn fetch_batch(&mut self, offset: usize, len: usize) -> Result<(), ReadError> {
        if self.batch.is_empty() {
            return Ok(());
        }
        let bytes = self.staging.first(len);
        self.source.read_at(offset as u64, bytes)?;
        self.bytes_read += len as u64;
        let fits = self.converter.convert(Cells::Plain(bytes), self.batch, self.out);
        self.batch.clear();
        self.check(fits)
    }

    /// Converts runs of cells that are in memory.
    pub(super) fn convert(&mut self, cells: Cells, mut runs: Runs) -> Result<(), ReadError> {
        loop {
            self.batch.clear();
            self.batch.extend(runs.by_ref().take(BATCH_RUNS));
            let fits = self.converter.convert(cells, self.batch, self.out);
            if !fits || self.batch.len() < BATCH_RUNS {
                return self.check(fits);
            }
        }
    }

    /// Gives every cell of the runs the value of one stored cell.
    pub(super) fn fill(&mut self, cell: &[u8], runs: Runs) -> Result<(), ReadError> {
        let mut runs = runs.peekable();
        let Some(&Run { to, .. }) = runs.peek() else { return Ok(()) };
        let fits = self.converter.convert(Cells::Plain(cell), &[Run { from: 0, to, len: 1 }], self.out);
        with_values!(&mut *self.out, out => {
            let value = out[to];
            runs.for_each(|run| out[run.to..][..run.len].fill(value));
        });
        self.check(fits)
    }

    fn check(&self, fits: bool) -> Result<(), ReadError> {
        const PROBLEM: &str = "it holds an unsigned integer above 2^63 - 1, the largest that can be computed with";
        if fits { Ok(()) } else { Err(ReadError::unsupported(self.source.name(), PROBLEM)) }
    }
}
