//! The selected grid as the [driver](crate::driver) has it on disk.

use std::collections::HashMap;
use std::ops::Range;

use arrayjob_array::{Layout, Mosaic, Odometer, Positions, Table, strides};
use arrayjob_query::{Operand, Stage};

use crate::driver::Driver;
use crate::{Node, Problem};

/// Cells in one read: with its decoded copy, this stays in a core's own cache.
const READ_CELLS: usize = 96 << 10;
/// A read that feeds so many groups may have so many cells, if a thread has so many bytes for each.
const MANY_GROUPS: usize = 16 << 10;
const LONG_READ_CELLS: usize = 256 << 10;
const LONG_READ_SHARE: usize = 1024;
/// Unencoded data is not read in runs shorter than this just to follow the groups.
const LEAST_RUN_CELLS: usize = 16 << 10;
/// A read that must suit two orders of dimensions may have so many cells, if a thread has so many bytes for each.
const MOST_CROSSED_CELLS: usize = 768 << 10;
const CROSSED_SHARE: usize = 512;

/// The driver's storage along every axis.
pub(crate) struct StorageLayout<'a> {
    pub(crate) axes: Vec<AxisStorage<'a>>,
    /// For each of the driver's tiles, the nodes that hold it. Empty where any node will do.
    holders: Vec<&'a [Node]>,
}

/// The driver's storage along one axis.
pub(crate) struct AxisStorage<'a> {
    /// The stretches that lie in one file each. They cover the axis.
    pub(crate) segments: Vec<Segment>,
    /// The stretches that the same nodes read. They cover it too.
    pub(crate) belts: Vec<Belt>,
    /// The driver's position at each position of the axis, unless it is broadcast along it.
    map: Option<&'a Positions>,
    /// How many positions are read for each that is selected, where gaps are read through.
    sparsity: usize,
    /// The length below which a read is not worth cutting.
    pub(crate) least: usize,
    /// The length that a read aims for.
    pub(crate) most: usize,
}

/// A stretch of an axis within one tile of the driver's mosaic.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(crate) positions: Range<usize>,
    /// Segments of one class are held by the same nodes, whatever the other axes' positions.
    pub(crate) class: usize,
    /// A chunk's length; 1 if the file can be cut anywhere.
    pub(crate) chunk: usize,
    /// What turns a position of the driver into one of the file, by wrapping addition.
    shift: usize,
    /// What this segment adds to the row-major number of a tile.
    tile_offset: usize,
}

/// A stretch of an axis, from the end of the one before it. Belts of one class are read by the same nodes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Belt {
    pub(crate) end: usize,
    pub(crate) class: usize,
}

impl<'a> StorageLayout<'a> {
    /// `lens` are the positions along each axis.
    pub(crate) fn new(lens: impl Iterator<Item = usize>, driver: Option<Driver<'a>>) -> Self {
        let flat = |len: usize| AxisStorage {
            segments: vec![Segment { positions: 0..len, class: 0, chunk: 1, shift: 0, tile_offset: 0 }],
            belts: Vec::new(),
            map: None,
            sparsity: 1,
            least: 1,
            most: 1,
        };
        let mut storage = Self { axes: lens.map(flat).collect(), holders: vec![&[]] };
        if let Some(Driver { mosaic, maps, files, .. }) = driver {
            let holders = |piece: usize| files[mosaic.pieces[piece].file].holders_at(0);
            storage.holders =
                mosaic.tiles.iter().map(|tile| tile.as_ref().map_or(&[][..], |t| holders(t.piece))).collect();
            for (dimension, (axis, map)) in maps.iter().enumerate() {
                storage.axes[*axis].segments = segments(mosaic, dimension, map, &storage.holders);
                storage.axes[*axis].map = Some(map);
                if mosaic.pieces.iter().all(|piece| piece.layout.encoded_chunk().is_none()) {
                    let read = mosaic.span(dimension, map, Mosaic::WIDE_GAP_CELLS).len();
                    storage.axes[*axis].sparsity = (read / map.len()).max(1);
                }
            }
        }
        for axis_storage in &mut storage.axes {
            axis_storage.belts =
                axis_storage.segments.iter().map(|it| Belt { end: it.positions.end, class: it.class }).collect();
        }
        storage.size_reads(READ_CELLS);
        storage
    }

    /// Grows a read from one chunk, innermost axis first, until it is large enough.
    fn size_reads(&mut self, most_cells: usize) {
        let chunk = |axis_storage: &AxisStorage| {
            axis_storage.segments.iter().map(|s| s.chunk).max().unwrap_or(1).min(axis_storage.len())
        };
        let mut cells: usize = self.axes.iter().map(chunk).product();
        let mut least_cells = cells;
        for axis_storage in self.axes.iter_mut().rev() {
            // A read never leaves its file, so where those are narrow it grows along the other axes.
            let longest = axis_storage.segments.iter().map(|segment| segment.positions.len()).max().unwrap_or(1);
            let (chunk, chunks) = (chunk(axis_storage), longest.div_ceil(chunk(axis_storage)));
            (cells, least_cells) = (cells * axis_storage.sparsity, least_cells * axis_storage.sparsity);
            let (most, least) =
                ((most_cells / cells).clamp(1, chunks), (LEAST_RUN_CELLS / least_cells).clamp(1, chunks));
            (axis_storage.most, axis_storage.least) = (chunk * most, chunk * least.min(most));
            cells *= most;
            least_cells *= least;
        }
    }

    /// Lengthens the reads of a stage whose groups are many. Those leave the cache, and each read passes over them once.
    pub(crate) fn suit_groups(&mut self, problem: &Problem) {
        let groups = problem.stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul);
        let cells = self.axes.iter().map(AxisStorage::len).fold(1, usize::saturating_mul);
        let has_room = problem.memory / problem.threads >= LONG_READ_CELLS * LONG_READ_SHARE;
        if has_room && problem.stage.keys.is_empty() && (MANY_GROUPS..cells).contains(&groups) {
            self.size_reads(LONG_READ_CELLS);
        }
    }

    /// Narrows the reads of a scan whose axis passes from node to node, and makes them as much longer. Nodes can then work
    /// on different series at once.
    pub(crate) fn suit_scan(&mut self, along: usize) {
        if self.axes[along].belts.windows(2).all(|pair| pair[0].class == pair[1].class) {
            return;
        }
        let mut factor = 1;
        for axis in &mut self.axes[along + 1..] {
            factor *= axis.most / axis.least;
            axis.most = axis.least;
        }
        self.axes[along].most *= factor;
    }

    /// Lengthens the reads where another operand is as large as the driver but has its dimensions in another order. A
    /// read then grows along whichever axis gives the shorter of the two its longer runs.
    pub(crate) fn suit_crossed(&mut self, problem: &Problem) {
        let orders = problem.stage.operands.iter().filter_map(|operand| Driver::of(problem, operand));
        let orders = orders.map(|it| Vec::from_iter(it.maps.iter().rev().map(|(axis, _)| *axis)));
        let mut orders: Vec<Vec<usize>> = orders.filter(|order| order.len() == self.axes.len()).collect();
        orders.dedup();
        let most_cells = MOST_CROSSED_CELLS.min(problem.memory / problem.threads / CROSSED_SHARE);
        let longest = |axis: &AxisStorage| axis.segments.iter().map(|it| it.positions.len()).max().unwrap_or(1);
        let chunk = |axis: &AxisStorage| axis.segments.iter().map(|it| it.chunk).max().unwrap_or(1).min(longest(axis));
        let (longest, mut takes): (Vec<_>, Vec<_>) = self.axes.iter().map(|axis| (longest(axis), chunk(axis))).unzip();
        if orders.len() < 2 || most_cells <= READ_CELLS || self.axes.iter().any(|axis| axis.sparsity > 1) {
            return;
        }
        // The cells of a run, and the axis at which it ends.
        let run = |order: &Vec<usize>, takes: &[usize]| {
            let end = order.iter().position(|&axis| takes[axis] < longest[axis])?;
            Some((order[..=end].iter().map(|&axis| takes[axis]).product::<usize>(), order[end]))
        };
        while let Some((cells, axis)) = orders.iter().filter_map(|order| run(order, &takes)).min()
            && cells < LEAST_RUN_CELLS
            && takes.iter().product::<usize>() / takes[axis] * (2 * takes[axis]).min(longest[axis]) <= most_cells
        {
            takes[axis] = (2 * takes[axis]).min(longest[axis]);
        }
        for (axis, take) in self.axes.iter_mut().zip(takes) {
            let take = take.next_multiple_of(chunk(axis));
            (axis.most, axis.least) = (take, take);
        }
    }

    /// The nodes that hold the cell at these positions. Empty if any node will do.
    pub(crate) fn holders(&self, positions: impl IntoIterator<Item = usize>) -> &[Node] {
        let offsets =
            self.axes.iter().zip(positions).map(|(axis_storage, position)| axis_storage.segment(position).tile_offset);
        self.holders[offsets.sum::<usize>()]
    }
}

impl AxisStorage<'_> {
    pub(crate) fn len(&self) -> usize {
        self.segments.last().map_or(0, |segment| segment.positions.end)
    }

    pub(crate) fn segment(&self, position: usize) -> &Segment {
        &self.segments[self.segments.partition_point(|segment| segment.positions.end <= position)]
    }

    pub(crate) fn belt(&self, position: usize) -> Belt {
        self.belts[self.belts.partition_point(|belt| belt.end <= position)]
    }

    /// The first position after `start` that lies in another chunk.
    pub(crate) fn chunk_end(&self, start: usize) -> usize {
        let (segment, Some(map)) = (self.segment(start), self.map) else { return start + 1 };
        let in_file = |position: usize| map.get(position).wrapping_add(segment.shift);
        let chunk = in_file(start) / segment.chunk;
        let mut end = start;
        while end < segment.positions.end && in_file(end) / segment.chunk == chunk {
            let rest_of_chunk = end..(end + segment.chunk - in_file(end) % segment.chunk).min(segment.positions.end);
            end += map.runs_in(rest_of_chunk).next().map_or(1, |run| run.len());
        }
        end
    }
}

/// The size, as values, of the largest chunk that a stage must decode whole.
pub fn chunk_bytes(stage: &Stage, tables: &[Table]) -> usize {
    let bytes = |(layout, size)| least_unit(layout).iter().fold(size, |n: usize, &len| n.saturating_mul(len));
    layouts(stage, tables).map(bytes).max().unwrap_or(0)
}

/// Whether a stage reads encoded chunks, a part of which costs as much as all.
pub fn is_encoded(stage: &Stage, tables: &[Table]) -> bool {
    layouts(stage, tables).any(|(layout, _)| layout.encoded_chunk().is_some())
}

/// Of each piece of each variable that a stage reads, with the size of its cells as values.
fn layouts<'a>(stage: &'a Stage, tables: &'a [Table]) -> impl Iterator<Item = (&'a Layout, usize)> {
    let of = |operand: &'a Operand| {
        let Operand::Stored { table, variable, .. } = operand else { return None };
        let pieces = &tables[*table].variables[*variable].mosaic.as_ref()?.pieces;
        Some(pieces.iter().map(|piece| (&piece.layout, operand.data_type().size())))
    };
    stage.operands.iter().filter_map(of).flatten()
}

/// Cuts an axis where the driver's `dimension` passes from one tile to another.
fn segments(mosaic: &Mosaic, dimension: usize, map: &Positions, holders: &[&[Node]]) -> Vec<Segment> {
    let edges = &mosaic.edges[dimension];
    let slabs = slabs(mosaic, dimension, holders);
    let mut segments: Vec<Segment> = Vec::new();
    for (mut at, mut run) in map.indexed_runs() {
        while !run.is_empty() {
            let slab = edges.partition_point(|&edge| edge <= run.start) - 1;
            let len = run.end.min(edges[slab + 1]) - run.start;
            match segments.last_mut() {
                Some(last) if last.tile_offset == slabs[slab].tile_offset => last.positions.end += len,
                _ => segments.push(Segment { positions: at..at + len, ..slabs[slab].clone() }),
            }
            (at, run.start) = (at + len, run.start + len);
        }
    }
    segments
}

/// Describes each slab of tiles across `dimension`, but for where it lies on the axis.
fn slabs(mosaic: &Mosaic, dimension: usize, holders: &[&[Node]]) -> Vec<Segment> {
    let counts: Vec<usize> = mosaic.edges.iter().map(|edges| edges.len() - 1).collect();
    let strides = strides(&counts);
    let mut across = Vec::new();
    let mut others = Odometer::new(counts.iter().enumerate().map(|(d, &count)| if d == dimension { 1 } else { count }));
    while let Some(index) = others.advance() {
        across.push(index.iter().zip(&strides).map(|(i, stride)| i * stride).sum::<usize>());
    }
    let mut classes = HashMap::new();
    let describe = |slab: usize| {
        let tile_offset = slab * strides[dimension];
        let nodes: Vec<&[Node]> = across.iter().map(|tile| holders[tile + tile_offset]).collect();
        let next = classes.len();
        let class = *classes.entry(nodes).or_insert(next);
        let tile = across.iter().find_map(|tile| mosaic.tiles[tile + tile_offset].as_ref());
        let chunk = tile.map_or(1, |tile| least_unit(&mosaic.pieces[tile.piece].layout)[dimension]);
        let shift = tile.map_or(0, |tile| tile.corner[dimension].wrapping_sub(mosaic.edges[dimension][slab]));
        Segment { positions: 0..0, class, chunk, shift, tile_offset }
    };
    (0..counts[dimension]).map(describe).collect()
}

/// The box that should be read at once: an encoded chunk, or as much of an unencoded one as makes a read.
fn least_unit(layout: &Layout) -> Vec<usize> {
    if let Some(chunk) = layout.encoded_chunk() {
        return chunk.to_vec();
    }
    let mut unit = layout.chunk_shape().map_or_else(|| vec![1; layout.shape.len()], <[usize]>::to_vec);
    let mut cells = 1;
    for len in unit.iter_mut().rev() {
        *len = (*len).min(READ_CELLS / cells).max(1);
        cells *= *len;
    }
    unit
}
