//! One variable as it is spread over many files.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{CellBox, Decoding, Layout, Odometer, Positions, strides};

/// A grid of tiles that covers a variable, each a box of one file's [`Piece`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mosaic {
    /// For each of the variable's dimensions, the tiles' edges: ascending, from 0 to the dimension's length.
    pub edges: Vec<Vec<usize>>,
    /// The tiles in row-major order. Where there is none, no file has those cells and they are missing.
    pub tiles: Vec<Option<Tile>>,
    /// What the tiles refer to.
    pub pieces: Vec<Piece>,
}

/// One box of a [`Mosaic`]'s grid.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tile {
    /// An index into [`Mosaic::pieces`].
    pub piece: usize,
    /// Where the tile starts within that piece.
    pub corner: Vec<usize>,
}

/// The part of a variable that one file holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// An index into the list of files from which the table was made.
    pub file: usize,
    /// Where its bytes are.
    pub layout: Layout,
    /// What they mean.
    pub decoding: Decoding,
}

impl Mosaic {
    /// A gap in a selection of up to so many cells is quicker to read through, if the read has room for that.
    pub const WIDE_GAP_CELLS: usize = 1024;

    /// The ascending runs to read along a dimension so as to get the `wanted` positions. A gap of up to `gap_cells` is
    /// read through, and so is one within an encoded chunk, which is then decoded once. The span of some positions lies
    /// within that of any list that has them all.
    pub fn span(&self, dimension: usize, wanted: &Positions, gap_cells: usize) -> Positions {
        let chunk = self.pieces.first().and_then(|piece| piece.layout.encoded_chunk());
        let inner = self.edges[dimension + 1..].iter().map(|edges| edges.last().copied().unwrap_or(1).max(1));
        let most = chunk.map_or(gap_cells / inner.product::<usize>(), |chunk| chunk[dimension] - 1);
        let mut span = Positions::default();
        for run in wanted.distinct().runs() {
            let end = span.len().checked_sub(1).map(|last| span.get(last) + 1).filter(|end| run.start - end <= most);
            span.push(end.unwrap_or(run.start)..run.end);
        }
        span
    }

    /// A variable that lies whole in one file.
    pub fn single(piece: Piece) -> Self {
        let shape = &piece.layout.shape;
        Self {
            edges: shape.iter().map(|&len| vec![0, len]).collect(),
            tiles: vec![Some(Tile { piece: 0, corner: vec![0; shape.len()] })],
            pieces: vec![piece],
        }
    }

    /// A variable of that shape, from pieces that are each one box of it. The boxes do not overlap.
    pub fn of_boxes(shape: &[usize], boxes: Vec<(CellBox, Piece)>) -> Self {
        let along = |(d, &len): (usize, &usize)| {
            let ends = boxes.iter().flat_map(|(cells, _)| [cells.0[d].start, cells.0[d].end]);
            Vec::from_iter(ends.chain([0, len]).collect::<BTreeSet<_>>())
        };
        let edges: Vec<Vec<usize>> = shape.iter().enumerate().map(along).collect();
        let counts: Vec<usize> = edges.iter().map(|edges| edges.len() - 1).collect();
        let (strides, mut tiles) = (strides(&counts), vec![None; counts.iter().product()]);
        for (piece, (cells, _)) in boxes.iter().enumerate() {
            let slab = |d: usize, position: usize| edges[d].partition_point(|&edge| edge < position);
            let slabs = CellBox(cells.0.iter().enumerate().map(|(d, r)| slab(d, r.start)..slab(d, r.end)).collect());
            let mut indexes = Odometer::new(slabs.shape());
            while let Some(index) = indexes.advance() {
                let at = || index.iter().zip(&slabs.0).map(|(index, slabs)| slabs.start + index).enumerate();
                let corner = at().map(|(d, slab)| edges[d][slab] - cells.0[d].start).collect();
                tiles[at().map(|(d, slab)| slab * strides[d]).sum::<usize>()] = Some(Tile { piece, corner });
            }
        }
        Self { edges, tiles, pieces: boxes.into_iter().map(|(_, piece)| piece).collect() }
    }

    /// The stored size of the variable in all of its files.
    pub fn stored_bytes(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.layout.stored_bytes()).sum()
    }

    /// Splits a box of the variable at the tiles' edges. Each part comes with the piece that holds it,
    /// if any does, and the same cells' box in that piece.
    pub fn locate(&self, cells: &CellBox) -> Vec<(CellBox, Option<(usize, CellBox)>)> {
        let touched = |(edges, range): (&Vec<usize>, &Range<usize>)| {
            edges.partition_point(|&edge| edge <= range.start) - 1..edges.partition_point(|&edge| edge < range.end)
        };
        let spans: Vec<Range<usize>> = self.edges.iter().zip(&cells.0).map(touched).collect();
        let mut parts = Vec::new();
        let mut tiles = Odometer::new(spans.iter().map(Range::len));
        while let Some(index) = tiles.advance() {
            let (mut flat, mut part, mut starts) = (0, Vec::new(), Vec::new());
            for (d, edges) in self.edges.iter().enumerate() {
                let at = spans[d].start + index[d];
                flat = flat * (edges.len() - 1) + at;
                part.push(cells.0[d].start.max(edges[at])..cells.0[d].end.min(edges[at + 1]));
                starts.push(edges[at]);
            }
            let stored = self.tiles[flat].as_ref().map(|tile| {
                let shift =
                    |d: usize| part[d].start - starts[d] + tile.corner[d]..part[d].end - starts[d] + tile.corner[d];
                (tile.piece, CellBox((0..part.len()).map(shift).collect()))
            });
            parts.push((CellBox(part), stored));
        }
        parts
    }
}
