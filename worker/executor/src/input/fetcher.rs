//! Reads boxes of variables, through whichever files hold them.

use std::sync::Arc;

use arrayjob_array::{Cell, CellBox, Mosaic, Odometer, Piece, Positions, Transfer, Values, with_values};
use arrayjob_formats::{Reader as ChunkReader, Wanted};
use arrayjob_io::{ByteSource, ReadAhead};
use arrayjob_protocol::{Failure, Metrics};

use super::sources::{Opened, Sources};
use crate::scratch::Segment;

/// Files that a thread keeps open. With its threads, a worker stays far below the usual limit of 1,024.
const OPEN_FILES: usize = 4;

/// One thread's files and buffers.
pub(super) struct Fetcher<'a> {
    /// What it has done since [`take_metrics`](Self::take_metrics), but for its requests to distant files.
    pub(super) counted: Metrics,
    sources: &'a Sources,
    reader: ChunkReader,
    /// For the user's files, and for the results of earlier stages, whose bytes are counted apart.
    ahead: [ReadAhead<Arc<dyn ByteSource>>; 2],
    /// Least recently used first, by table and file.
    open: Vec<((usize, usize), Opened)>,
}

/// A place in a row-major array.
pub(super) struct Target<'a> {
    pub(super) values: &'a mut Values,
    pub(super) shape: &'a [usize],
    pub(super) corner: &'a [usize],
}

impl<'a> Fetcher<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        let ahead = [(); 2].map(|()| ReadAhead::new(sources.read_ahead_bytes));
        Self { counted: Metrics::default(), sources, reader: ChunkReader::default(), ahead, open: Vec::new() }
    }

    /// Reads the product of `spans` into `out`, which has just that many cells.
    pub(super) fn read(
        &mut self,
        table: usize,
        mosaic: &Mosaic,
        spans: &[Positions],
        out: &mut Values,
    ) -> Result<(), Failure> {
        let shape: Vec<usize> = spans.iter().map(Positions::len).collect();
        self.read_into(table, mosaic, spans, Target { values: out, shape: &shape, corner: &vec![0; shape.len()] })
    }

    /// Reads the product of `spans` ahead of all that has been announced.
    pub(super) fn read_unannounced(
        &mut self,
        table: usize,
        mosaic: &Mosaic,
        spans: &[Positions],
        target: Target,
    ) -> Result<(), Failure> {
        let queue = usize::from(self.sources.is_result(table));
        let announced = std::mem::replace(&mut self.ahead[queue], ReadAhead::new(self.sources.read_ahead_bytes));
        self.expect_into(table, mosaic, spans, target.shape, target.corner)?;
        self.read_into(table, mosaic, spans, target)?;
        self.counted = self.take_metrics();
        self.ahead[queue] = announced;
        Ok(())
    }

    /// Reads cells that the worker has put on its own disk.
    pub(super) fn read_scratch(
        &mut self,
        file: &Segment,
        piece: &Piece,
        cells: &CellBox,
        Target { values, shape, corner }: Target,
    ) -> Result<(), Failure> {
        self.reader.read(file, piece, cells, values, shape, corner).map(drop).map_err(Failure::read)
    }

    /// Whether these cells are unencoded and on this node.
    pub(super) fn is_at_hand(&self, table: usize, mosaic: &Mosaic, cells: &CellBox) -> bool {
        let mut pieces = mosaic.locate(cells).into_iter().filter_map(|(_, stored)| Some(&mosaic.pieces[stored?.0]));
        pieces.all(|piece| piece.layout.encoded_chunk().is_none() && !self.sources.is_distant(table, piece.file))
    }

    fn read_into(&mut self, table: usize, mosaic: &Mosaic, spans: &[Positions], target: Target) -> Result<(), Failure> {
        let (Target { values, shape, corner }, is_result) = (target, self.sources.is_result(table));
        self.ahead.iter().for_each(ReadAhead::start);
        for_each_part(mosaic, spans, corner, |part, corner, stored| {
            let Some((piece, cells)) = stored else {
                fill_nulls(values, shape, corner, &part.shape());
                return Ok(());
            };
            self.bring_to_front(table, piece.file)?;
            let ahead = &self.ahead[usize::from(is_result)];
            let mut read = |source: &dyn ByteSource| {
                self.reader.read(source, piece, &cells, values, shape, corner).map_err(Failure::read)
            };
            // What is distant is counted as it is requested.
            let local_bytes = match &self.open[self.open.len() - 1].1 {
                Opened::Whole(source) if source.is_distant() => read(&ahead.over(&**source)).map(|_| 0)?,
                Opened::Whole(source) => {
                    // The check at the end of the share never comes if the node is lost.
                    let bytes = read(&**source)?;
                    source.check_unchanged().map(|()| bytes).map_err(Failure::read)?
                }
                Opened::Staged(file) => {
                    let forecast = ahead.over(&**file);
                    let beside = file.beside(&forecast);
                    read(&beside)?;
                    beside.local_bytes()
                }
            };
            self.counted.read_bytes += local_bytes * u64::from(!is_result);
            Ok(())
        })
    }

    /// Announces a later [`read`](Self::read), and returns whether any of it is of a distant file.
    pub(super) fn expect(&self, table: usize, mosaic: &Mosaic, spans: &[Positions]) -> Result<bool, Failure> {
        let shape: Vec<usize> = spans.iter().map(Positions::len).collect();
        self.expect_into(table, mosaic, spans, &shape, &vec![0; shape.len()])
    }

    /// Has this node's disk start on a later [`read`](Self::read).
    pub(super) fn advise(&mut self, table: usize, mosaic: &Mosaic, spans: &[Positions]) -> Result<(), Failure> {
        let out_shape: &Vec<usize> = &spans.iter().map(Positions::len).collect();
        for_each_part(mosaic, spans, &vec![0; spans.len()], |_, out_corner, stored| {
            let Some((piece, cells)) = &stored else { return Ok(()) };
            self.bring_to_front(table, piece.file)?;
            if let Opened::Whole(source) = &self.open[self.open.len() - 1].1 {
                let wanted = Wanted { piece, cells, out_shape, out_corner };
                wanted.for_each_range(source.negligible_gap(), |range| source.advise(range));
            }
            Ok(())
        })
    }

    fn expect_into(
        &self,
        table: usize,
        mosaic: &Mosaic,
        spans: &[Positions],
        out_shape: &[usize],
        corner: &[usize],
    ) -> Result<bool, Failure> {
        let mut is_distant = false;
        for_each_part(mosaic, spans, corner, |_, out_corner, stored| {
            if let Some((piece, cells)) = &stored
                && let Some(source) = self.sources.distant(table, piece.file)?
            {
                let ahead = &self.ahead[usize::from(self.sources.is_result(table))];
                is_distant |= Wanted { piece, cells, out_shape, out_corner }.prefetch(ahead, &source);
            }
            Ok(())
        })?;
        Ok(is_distant)
    }

    pub(super) fn has_room(&self) -> bool {
        self.ahead.iter().all(ReadAhead::has_room)
    }

    /// What was read since the last call.
    pub(super) fn take_metrics(&mut self) -> Metrics {
        let [remote_read_bytes, shuffled_bytes] = self.ahead.each_ref().map(ReadAhead::take_requested_bytes);
        self.counted +=
            Metrics { read_bytes: remote_read_bytes, remote_read_bytes, shuffled_bytes, ..Metrics::default() };
        self.counted.out_of_range_cells += self.reader.take_out_of_range();
        std::mem::take(&mut self.counted)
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

/// Visits each part of the product of `spans`: its cells, its corner if that product starts at `origin`, and where it
/// is stored.
pub(crate) fn for_each_part(
    mosaic: &Mosaic,
    spans: &[Positions],
    origin: &[usize],
    mut visit: impl FnMut(&CellBox, &[usize], Option<(&Piece, CellBox)>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let runs: Vec<Vec<_>> = spans.iter().map(|span| span.runs().collect()).collect();
    let mut boxes = Odometer::new(runs.iter().map(Vec::len));
    while let Some(index) = boxes.advance() {
        let cells = CellBox(index.iter().zip(&runs).map(|(&at, runs)| runs[at].clone()).collect());
        for (part, stored) in mosaic.locate(&cells) {
            let corner: Vec<usize> = (0..spans.len()).map(|d| origin[d] + spans[d].rank(part.0[d].start)).collect();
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
