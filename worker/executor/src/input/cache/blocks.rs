//! Cuts a variable into *blocks*: boxes of whole chunks, each within one file.

use std::ops::Range;

use arrayjob_array::{Mosaic, Positions, strides};

/// A block grows from one chunk up to this many cells, which are worth a round trip.
const BLOCK_CELLS: usize = 256 << 10;
/// Where reads cross the rows, a block has no more of each than this, so that a read has long runs of it. It is not a
/// power of two, whose multiples would compete for the same places in a processor's cache.
const CROSSED_CELLS: usize = 500;

/// Where a variable's files and encoded chunks end along one dimension.
pub(super) struct ChunkAxis<'a> {
    edges: &'a [usize],
    /// For each slab of tiles, a chunk's length, and how far into a chunk the slab starts.
    chunks: Vec<(usize, usize)>,
}

/// The blocks along one dimension.
pub(super) struct BlockAxis {
    /// The positions that the stage reads. Blocks hold no others.
    span: Positions,
    /// The blocks' edges, as indexes into `span`.
    edges: Vec<usize>,
}

/// Neighbouring positions of one block, on their way to a column.
pub(super) struct Cut {
    pub(super) block: usize,
    pub(super) positions: Range<usize>,
    /// Where they start in the block, and in the column.
    pub(super) source: usize,
    pub(super) target: usize,
}

impl<'a> ChunkAxis<'a> {
    pub(super) fn of(mosaic: &'a Mosaic) -> Vec<Self> {
        let counts: Vec<usize> = mosaic.edges.iter().map(|edges| edges.len() - 1).collect();
        let along = |(d, stride): (usize, usize)| {
            let mut chunks = vec![(1, 0); counts[d]];
            // A slab's first tile speaks for it, as it does for the planner.
            for (at, tile) in mosaic.tiles.iter().enumerate().rev() {
                let Some(tile) = tile else { continue };
                let chunk = mosaic.pieces[tile.piece].layout.encoded_chunk().map_or(1, |chunk| chunk[d]);
                chunks[at / stride % counts[d]] = (chunk, tile.corner[d] % chunk);
            }
            Self { edges: &mosaic.edges[d], chunks }
        };
        strides(&counts).into_iter().enumerate().map(along).collect()
    }

    /// Whether two of these lists have a chunk in common, or a position where there are no chunks.
    pub(super) fn is_shared(&self, lists: impl Iterator<Item = Positions>) -> bool {
        let widen = |run: Range<usize>| self.around(run.start, 1).start..self.around(run.end - 1, 1).end;
        let widened: Vec<Positions> =
            lists.map(|list| list.runs().map(widen).collect::<Positions>().distinct()).collect();
        let all: Positions = widened.iter().flat_map(Positions::runs).collect();
        all.distinct().len() < all.len()
    }

    /// The positions of the group of so many `chunks` in which `position` lies.
    fn around(&self, position: usize, chunks: usize) -> Range<usize> {
        let slab = self.edges.partition_point(|&edge| edge <= position) - 1;
        let (start, (chunk, into)) = (self.edges[slab], self.chunks[slab]);
        let past = (position - start + into) % (chunk * chunks);
        position.saturating_sub(past).max(start)..(position + chunk * chunks - past).min(self.edges[slab + 1])
    }

    fn longest_chunk(&self) -> usize {
        self.chunks.iter().map(|&(chunk, _)| chunk).max().unwrap_or(1)
    }

    fn longest_slab(&self) -> usize {
        self.edges.windows(2).map(|slab| slab[1] - slab[0]).max().unwrap_or(1)
    }
}

impl BlockAxis {
    /// The axes of blocks that hold the product of `spans`. Blocks grow along the innermost dimension first.
    pub(super) fn lay(chunk_axes: &[ChunkAxis], spans: Vec<Positions>, is_crossed: bool) -> Vec<Self> {
        let mut longest = is_crossed.then_some(CROSSED_CELLS);
        let least = |(chunk_axis, span): (&ChunkAxis, &Positions)| chunk_axis.longest_chunk().min(span.len());
        let mut cells: usize = chunk_axes.iter().zip(&spans).map(least).product();
        let lay = |(chunk_axis, span): (&ChunkAxis, Positions)| {
            let fit = chunk_axis.longest_slab().min(span.len()).div_ceil(chunk_axis.longest_chunk());
            let most = longest.take().map_or(usize::MAX, |longest| longest / chunk_axis.longest_chunk());
            let chunks = (BLOCK_CELLS / cells).min(most).max(1);
            cells *= chunks.min(fit);
            let next = |&at: &usize| (at < span.len()).then(|| span.rank(chunk_axis.around(span.get(at), chunks).end));
            Self { edges: std::iter::successors(Some(0), next).collect(), span }
        };
        let mut axes: Vec<Self> = chunk_axes.iter().zip(spans).rev().map(lay).collect();
        axes.reverse();
        axes
    }

    pub(super) fn blocks(&self) -> usize {
        self.edges.len() - 1
    }

    /// How many positions all the blocks hold.
    pub(super) fn span_len(&self) -> usize {
        self.span.len()
    }

    /// How many positions a block holds.
    pub(super) fn len(&self, block: usize) -> usize {
        self.edges[block + 1] - self.edges[block]
    }

    pub(super) fn positions(&self, block: usize) -> Positions {
        self.span.slice(self.edges[block]..self.edges[block + 1])
    }

    /// Splits some of the axis's positions at the blocks' edges.
    pub(super) fn cuts(&self, wanted: &Positions) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (mut target, mut run) in wanted.indexed_runs() {
            while !run.is_empty() {
                let at = self.span.rank(run.start);
                let block = self.edges.partition_point(|&edge| edge <= at) - 1;
                let len = run.len().min(self.edges[block + 1] - at);
                cuts.push(Cut { block, positions: run.start..run.start + len, source: at - self.edges[block], target });
                (target, run.start) = (target + len, run.start + len);
            }
        }
        cuts
    }
}
