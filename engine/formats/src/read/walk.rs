//! Finds where each part of a box is stored.

use std::convert::Infallible;
use std::ops::{Deref, Range};

use arrayjob_array::{CellBox, Chunk, Codec, Piece, Storage};
use arrayjob_io::{ByteSource, ReadAhead};

use super::batch::Batch;
use super::runs::{PerAxis, Runs, Side, strides};

/// The box `cells` of a piece, and its place at `out_corner` of a row-major array of `out_shape`.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the line above names them")]
pub struct Wanted<'a> {
    pub piece: &'a Piece,
    pub cells: &'a CellBox,
    pub out_shape: &'a [usize],
    pub out_corner: &'a [usize],
}

/// What some runs of cells come from.
pub(super) enum Origin<'a> {
    /// Nothing: they are missing.
    Unwritten,
    /// This one stored cell.
    Fill(&'a [u8]),
    /// These bytes of the header.
    Inline(&'a [u8]),
    /// The file, unencoded.
    Plain,
    /// A chunk of so many cells.
    Encoded(&'a Chunk, &'a [Codec], usize),
}

type Visit<'a, E> = &'a mut dyn FnMut(Origin, Runs) -> Result<(), E>;

impl Wanted<'_> {
    /// Tells `ahead` that a [`Reader`](super::Reader) will read this box next. Returns whether any of it is distant.
    pub fn prefetch<S: Deref<Target: ByteSource> + Clone + Send>(self, ahead: &ReadAhead<S>, source: &S) -> bool {
        let mut is_distant = false;
        self.for_each_range(source.negligible_gap(), |range| is_distant |= ahead.expect(source, range));
        is_distant
    }

    /// Visits the ranges of the file that a read of it will ask for, if that reads through gaps of `gap` bytes.
    pub fn for_each_range(self, gap: u64, mut visit: impl FnMut(Range<u64>)) {
        let size = self.piece.layout.element.size();
        let Ok(()) = self.walk::<Infallible>(&mut |origin, runs| {
            match origin {
                Origin::Encoded(chunk, ..) => visit(chunk.offset..chunk.offset.saturating_add(chunk.len)),
                Origin::Plain => {
                    let mut batch = Batch::new(size, gap);
                    Batch::pieces(runs, size).filter_map(|run| batch.add(run)).for_each(&mut visit);
                    batch.span().into_iter().for_each(&mut visit);
                }
                Origin::Unwritten | Origin::Fill(_) | Origin::Inline(_) => {}
            }
            Ok(())
        });
    }

    /// Visits the box's parts. A later one may cover cells that an earlier one gave as unwritten.
    pub(super) fn walk<E>(self, visit: Visit<E>) -> Result<(), E> {
        let Self { piece, cells, out_shape, out_corner } = self;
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
            visit(Origin::Unwritten, Runs::new(shape, 1, &to, &to))?;
            (0..rank).for_each(|axis| shape[axis] = shape[axis].min(written[axis].saturating_sub(corner[axis])));
        }
        if shape.contains(&0) {
            return Ok(());
        }

        let size = layout.element.size();
        let mut stored = strides(&layout.shape, size);
        match &layout.storage {
            Storage::Strided { offset, step } => {
                stored[0] = *step as usize;
                let from = Side { origin: *offset as usize, strides: &stored, corner };
                visit(Origin::Plain, Runs::new(shape, size, &from, &to))
            }
            Storage::Inline(bytes) => {
                let from = Side { origin: 0, strides: &stored, corner };
                visit(Origin::Inline(bytes), Runs::new(shape, size, &from, &to))
            }
            Storage::Chunked { .. } => walk_chunks(self.piece, corner, shape, &to, visit),
        }
    }
}

/// Visits each chunk's part of the box of that `corner` and `shape`.
fn walk_chunks<E>(piece: &Piece, corner: &[usize], shape: &[usize], to: &Side, visit: Visit<E>) -> Result<(), E> {
    let layout = &piece.layout;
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
            Err(_) if piece.decoding.lacks_absent_chunks => visit(Origin::Unwritten, runs(0))?,
            Err(_) => visit(Origin::Fill(fill), runs(0))?,
            Ok(chunk) if codecs.is_empty() => visit(Origin::Plain, runs(chunk.offset as usize))?,
            Ok(chunk) => visit(Origin::Encoded(chunk, codecs, chunk_shape.iter().product()), runs(0))?,
        }
        let Some(axis) = (0..rank).rfind(|&axis| done[axis] + part[axis] < shape[axis]) else { return Ok(()) };
        done[axis] += part[axis];
        done[axis + 1..rank].fill(0);
    }
}
