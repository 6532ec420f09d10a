//! Reads boxes of variables, through whichever files hold them.

use std::sync::Arc;

use arrayjob_array::{Cell, CellBox, Mosaic, Odometer, Piece, Positions, Transfer, Values, with_values};
use arrayjob_formats::{ByteSource, ReadAhead, Reader, Wanted};

use super::sources::Sources;
use crate::Failure;
use crate::counters::Counters;

/// Files that a thread keeps open. With its threads, a worker stays far below the usual limit of 1,024.
const OPEN_FILES: usize = 4;

/// One thread's files and buffers.
pub(super) struct Fetcher<'a> {
    sources: &'a Sources,
    reader: Reader,
    /// For the user's files, and for the results of earlier stages, whose bytes are counted apart.
    ahead: [ReadAhead<Arc<dyn ByteSource>>; 2],
    /// Least recently used first, by table and file.
    open: Vec<((usize, usize), Arc<dyn ByteSource>)>,
    local_bytes: u64,
}

impl<'a> Fetcher<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        let ahead = [(); 2].map(|()| ReadAhead::new(sources.read_ahead_bytes));
        Self { sources, reader: Reader::default(), ahead, open: Vec::new(), local_bytes: 0 }
    }

    /// Reads the product of `spans` into `out`, which has just that many cells.
    pub(super) fn read(
        &mut self,
        table: usize,
        mosaic: &Mosaic,
        spans: &[Positions],
        out: &mut Values,
    ) -> Result<(), Failure> {
        let is_result = self.sources.is_result(table);
        self.ahead.iter().for_each(ReadAhead::start);
        let shape: Vec<usize> = spans.iter().map(Positions::len).collect();
        for_each_part(mosaic, spans, |part, corner, stored| {
            let Some((piece, cells)) = stored else {
                fill_nulls(out, &shape, corner, &part.shape());
                return Ok(());
            };
            self.bring_to_front(table, piece.file)?;
            let source = &*self.open[self.open.len() - 1].1;
            let mut read = |source| self.reader.read(source, piece, &cells, out, &shape, corner).map_err(Failure::read);
            if source.is_distant() {
                let forecast = self.ahead[usize::from(is_result)].over(source);
                return read(&forecast).map(drop);
            }
            self.local_bytes += read(source)? * u64::from(!is_result);
            Ok(())
        })
    }

    /// Announces a later [`read`](Self::read), and returns whether any of it is of a distant file.
    pub(super) fn expect(&self, table: usize, mosaic: &Mosaic, spans: &[Positions]) -> Result<bool, Failure> {
        let out_shape = &spans.iter().map(Positions::len).collect::<Vec<_>>();
        let mut is_distant = false;
        for_each_part(mosaic, spans, |_, out_corner, stored| {
            if let Some((piece, cells)) = &stored
                && let Some(source) = self.sources.distant(table, piece.file)?
            {
                self.ahead[usize::from(self.sources.is_result(table))]
                    .expect_box(&source, Wanted { piece, cells, out_shape, out_corner });
                is_distant = true;
            }
            Ok(())
        })?;
        Ok(is_distant)
    }

    pub(super) fn has_room(&self) -> bool {
        self.ahead.iter().all(ReadAhead::has_room)
    }

    /// What was read since the last call.
    pub(super) fn take_counters(&mut self) -> Counters {
        let [remote_read_bytes, shuffled_bytes] = self.ahead.each_ref().map(ReadAhead::take_requested_bytes);
        let read_bytes = std::mem::take(&mut self.local_bytes) + remote_read_bytes;
        Counters { read_bytes, remote_read_bytes, shuffled_bytes, ..Counters::default() }
    }

    fn bring_to_front(&mut self, table: usize, file: usize) -> Result<(), Failure> {
        let entry = match self.open.iter().position(|(key, _)| *key == (table, file)) {
            Some(index) => self.open.remove(index),
            None => ((table, file), self.sources.open(table, file)?),
        };
        if self.open.len() == OPEN_FILES {
            self.open.remove(0);
        }
        self.open.push(entry);
        Ok(())
    }
}

/// Visits each part of the product of `spans`: its cells, its corner in that product, and where it is stored.
fn for_each_part(
    mosaic: &Mosaic,
    spans: &[Positions],
    mut visit: impl FnMut(&CellBox, &[usize], Option<(&Piece, CellBox)>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut boxes = Odometer::new(spans.iter().map(|span| span.runs().len()));
    while let Some(index) = boxes.advance() {
        let cells = CellBox(index.iter().zip(spans).map(|(&at, span)| span.runs()[at].clone()).collect());
        for (part, stored) in mosaic.locate(&cells) {
            let corner: Vec<usize> = part.0.iter().zip(spans).map(|(range, span)| span.rank(range.start)).collect();
            visit(&part, &corner, stored.map(|(piece, cells)| (&mosaic.pieces[piece], cells)))?;
        }
    }
    Ok(())
}

fn fill_nulls(out: &mut Values, out_shape: &[usize], corner: &[usize], shape: &[usize]) {
    let hole = Transfer {
        shape,
        source_shape: out_shape,
        source_corner: corner,
        target_shape: out_shape,
        target_corner: corner,
    };
    with_values!(out, cells => hole.for_each_run(|at, _, len| cells[at..at + len].fill(Cell::NULL)));
}
