//! Copies runs of stored cells to their places in the output, from a file or from memory.

use std::ops::Range;

use arrayjob_array::{Values, with_values};
use arrayjob_io::{ByteSource, ReadError};

use super::batch::{BATCH_RUNS, Batch, READ_BYTES};
use super::convert::Converter;
use super::runs::{Run, Runs};
use crate::codec::{Cells, Scratch};

/// A run of this size is worth a read of its own, straight into the output.
const DIRECT_BYTES: usize = 32 << 10;

/// The source, the buffers and the counts of one read that is in progress.
pub(super) struct RunCopier<'a> {
    pub(super) source: &'a dyn ByteSource,
    pub(super) converter: Converter<'a>,
    pub(super) out: &'a mut Values,
    pub(super) staging: &'a mut Scratch,
    /// The runs that wait to be converted.
    pub(super) batch: &'a mut Vec<Run>,
    pub(super) bytes_read: u64,
    pub(super) out_of_range: &'a mut u64,
}

impl RunCopier<'_> {
    /// Reads runs of unencoded cells from the file. Those that lie close together share a read.
    pub(super) fn fetch(&mut self, runs: Runs) -> Result<(), ReadError> {
        let size = self.converter.cell_bytes();
        let mut batch = Batch::new(size, self.source.negligible_gap());
        if self.converter.works_in_place(self.out.data_type()) && runs.cells_each() * size >= DIRECT_BYTES {
            return Batch::pieces(runs, size).try_for_each(|run| self.fetch_in_place(run));
        }
        self.batch.clear();
        // The short rows of a whole chunk make one batch, which need not be found out row by row.
        let most = READ_BYTES.min(BATCH_RUNS * runs.cells_each() * size);
        if let Some(span) = runs.solid(size).filter(|span| span.len() <= most) {
            runs.list(self.batch);
            return self.fetch_batch(span.start as u64..span.end as u64);
        }
        for run in Batch::pieces(runs, size) {
            if let Some(span) = batch.add(run) {
                self.fetch_batch(span)?;
            }
            self.batch.push(Run { from: run.from - batch.start(), ..run });
        }
        batch.span().map_or(Ok(()), |span| self.fetch_batch(span))
    }

    fn fetch_in_place(&mut self, run: Run) -> Result<(), ReadError> {
        let size = self.converter.cell_bytes();
        self.source.read_at(run.from as u64, &mut self.out.bytes_mut()[run.to * size..][..run.len * size])?;
        let stored = Cells::Plain(self.out.bytes());
        *self.out_of_range += self.converter.count_out_of_range(stored, &[Run { from: run.to * size, ..run }]);
        self.converter.in_place(run, self.out);
        self.bytes_read += (run.len * size) as u64;
        Ok(())
    }

    /// The batch's runs count from the start of `span`.
    fn fetch_batch(&mut self, span: Range<u64>) -> Result<(), ReadError> {
        let bytes = self.staging.first((span.end - span.start) as usize);
        self.source.read_at(span.start, bytes)?;
        self.bytes_read += span.end - span.start;
        let fits = self.converter.convert(Cells::Plain(bytes), self.batch, self.out);
        *self.out_of_range += self.converter.count_out_of_range(Cells::Plain(bytes), self.batch);
        self.batch.clear();
        self.check(fits)
    }

    /// Converts runs of cells that are in memory.
    pub(super) fn convert(&mut self, cells: Cells, mut runs: Runs) -> Result<(), ReadError> {
        loop {
            self.batch.clear();
            self.batch.extend(runs.by_ref().take(BATCH_RUNS));
            let fits = self.converter.convert(cells, self.batch, self.out);
            *self.out_of_range += self.converter.count_out_of_range(cells, self.batch);
            if !fits || self.batch.len() < BATCH_RUNS {
                return self.check(fits);
            }
        }
    }

    /// Gives every cell of the runs the value of one stored cell.
    pub(super) fn fill(&mut self, cell: &[u8], runs: Runs) -> Result<(), ReadError> {
        let mut runs = runs.peekable();
        let Some(&Run { to, .. }) = runs.peek() else { return Ok(()) };
        let first = [Run { from: 0, to, len: 1 }];
        let fits = self.converter.convert(Cells::Plain(cell), &first, self.out);
        let each = self.converter.count_out_of_range(Cells::Plain(cell), &first);
        with_values!(&mut *self.out, out => {
            let value = out[to];
            for run in runs {
                out[run.to..][..run.len].fill(value);
                *self.out_of_range += each * run.len as u64;
            }
        });
        self.check(fits)
    }

    fn check(&self, fits: bool) -> Result<(), ReadError> {
        const PROBLEM: &str = "it holds an unsigned integer above 2^63 - 1, the largest that can be computed with";
        if fits { Ok(()) } else { Err(ReadError::unsupported(self.source.name(), PROBLEM)) }
    }
}
