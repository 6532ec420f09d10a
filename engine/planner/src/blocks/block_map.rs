//! Finds which block each selected cell belongs to, by one of the three partitionings.

use std::ops::Range;

use arrayjob_array::{CellBox, Layout, Positions};

use crate::address::{address, row_major};
use crate::driver::Driver;
use crate::lattice::Lattice;
use crate::storage_layout::StorageLayout;
use crate::{BlockLocations, Grid, Node, Partitioning};

/// The cells of a read whose offsets decide its block, where it is sampled.
const SAMPLES: usize = 16;

/// The driver's blocks, as they lie on the selected grid.
pub(crate) struct BlockMap<'a> {
    pub(super) lattice: Lattice,
    driver: Driver<'a>,
    /// For each piece, its mean stored bytes for a cell.
    densities: Vec<f64>,
    is_ascending: bool,
    is_sampled: bool,
    is_baseline: bool,
}

/// Units that follow each other, and belong to one block.
#[derive(Clone, Debug)]
pub(crate) struct Parcel<'a> {
    pub(super) span: Range<usize>,
    pub(crate) bytes: f64,
    /// There are none if the cells are not stored, or if no node is left that has them.
    pub(crate) holders: &'a [Node],
    /// The block's first byte.
    pub(super) block: u64,
}

/// The file in which a frame lies.
struct Sheet<'a, 'b> {
    block_map: &'b BlockMap<'a>,
    frame: &'b CellBox,
    layout: &'a Layout,
    file: &'a BlockLocations,
    /// What turns a position of the driver into one of the file, by wrapping addition.
    shifts: Vec<usize>,
    unit: Vec<Range<usize>>,
    cell: Vec<usize>,
}

impl<'a> BlockMap<'a> {
    pub(crate) fn new(driver: Driver<'a>, storage: &StorageLayout, partitioning: Partitioning) -> Self {
        let ascends = |map: &Positions| map.runs().is_sorted_by(|a, b| a.end <= b.start + 1);
        let is_ascending = driver.maps.iter().all(|(_, map)| ascends(map));
        let layouts = || driver.mosaic.pieces.iter().map(|piece| &piece.layout);
        // Cells that are selected out of order cannot be searched for a block's edge, and are too many to visit.
        let is_sampled = partitioning == Partitioning::ChunkAndGroup
            || (!is_ascending && layouts().any(|layout| layout.chunk_shape().is_none()));
        Self {
            lattice: Lattice::new(storage, driver.maps.iter().map(|(axis, _)| *axis), is_sampled),
            densities: layouts().map(|layout| layout.stored_bytes() as f64 / cells(layout) as f64).collect(),
            is_baseline: partitioning == Partitioning::Baseline,
            is_ascending,
            is_sampled,
            driver,
        }
    }

    /// Where the cells of a planned `grid` really lie, whichever partitioning placed them.
    pub(crate) fn exact(driver: Driver<'a>, grid: &Grid) -> Self {
        let lens = grid.axes.iter().map(|axis| axis.strip_edges.last().copied().unwrap_or(0));
        Self::new(driver, &StorageLayout::new(lens, Some(driver)), Partitioning::PhysicalToLogical)
    }

    /// The parcels of a box of positions that lies in one file.
    pub(crate) fn parcels_of(&self, cells: &CellBox) -> Vec<Parcel<'a>> {
        let units = cells.0.iter().enumerate().map(|(axis, positions)| self.lattice.units(axis, positions));
        self.parcels(&CellBox(units.collect()), cells.cells())
    }

    /// Divides a box of units, which lies in one file and has so many `cells`, among the blocks.
    pub(super) fn parcels(&self, frame: &CellBox, cells: usize) -> Vec<Parcel<'a>> {
        let units = frame.cells();
        let Some((mut sheet, density)) = self.sheet(frame) else {
            return vec![Parcel { span: 0..units, bytes: 0.0, holders: &[], block: 0 }];
        };
        let unit_bytes = density * cells as f64 / units as f64;
        let (mut parcels, mut start) = (Vec::<Parcel>::new(), 0);
        while start < units {
            let offset = sheet.home(start);
            let (block, holders) = sheet.file.block_at(offset.unwrap_or(0));
            let end = sheet.reach(start, block.end);
            let bytes = (end - start) as f64 * unit_bytes;
            match parcels.last_mut() {
                // A chunk that was never written costs nothing anywhere.
                Some(last) if last.block == block.start || offset.is_none() => {
                    (last.span.end, last.bytes) = (end, last.bytes + bytes);
                }
                _ => parcels.push(Parcel { span: start..end, bytes, holders, block: block.start }),
            }
            start = end;
        }
        parcels
    }

    fn sheet<'b>(&'b self, frame: &'b CellBox) -> Option<(Sheet<'a, 'b>, f64)> {
        let Driver { mosaic, maps, files, .. } = self.driver;
        let mut unit = frame.0.clone();
        self.lattice.unit(frame, 0, &mut unit);
        let cell: Vec<usize> = maps.iter().map(|(axis, map)| map.get(unit[*axis].start)).collect();
        let (piece, stored) = mosaic.locate(&CellBox(cell.iter().map(|&at| at..at + 1).collect())).pop()?.1?;
        let shifts = stored.0.iter().zip(&cell).map(|(stored, &at)| stored.start.wrapping_sub(at)).collect();
        let (layout, file) = (&mosaic.pieces[piece].layout, &files[mosaic.pieces[piece].file]);
        Some((Sheet { block_map: self, frame, layout, file, shifts, unit, cell }, self.densities[piece]))
    }
}

impl Sheet<'_, '_> {
    /// A byte of the block to which a unit belongs.
    fn home(&mut self, unit: usize) -> Option<u64> {
        let middle = |bytes: Range<u64>| bytes.start.midpoint(bytes.end);
        if !self.block_map.is_sampled {
            return self.address(unit, |positions| positions.start).map(middle);
        }
        let (mut random, file) = (fastrand::Rng::with_seed(unit as u64), self.file);
        let samples = (0..SAMPLES).filter_map(|_| self.address(unit, |positions| random.usize(positions.clone())));
        let mut blocks: Vec<u64> = samples.map(|bytes| file.block_at(middle(bytes)).0.start).collect();
        blocks.sort_unstable();
        blocks.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| same[0])
    }

    /// The end of the units from `start` on that lie before the byte `edge`. The first is taken wherever it lies.
    fn reach(&mut self, start: usize, edge: u64) -> usize {
        let units = self.frame.cells();
        if matches!(self.file, BlockLocations::Whole(_)) {
            return units;
        }
        if !self.block_map.is_ascending || self.layout.chunk_shape().is_some() {
            return start + 1;
        }
        let mut fits = |end: usize| self.address(end - 1, |at| at.end - 1).is_none_or(|bytes| bytes.end <= edge);
        if fits(units) {
            return units;
        }
        let (mut end, mut too_far) = (start + 1, units);
        while end + 1 < too_far {
            let middle = end.midpoint(too_far);
            *(if fits(middle) { &mut end } else { &mut too_far }) = middle;
        }
        end
    }

    /// Where the cell is that `pick` chooses from a unit, or where the baseline takes it to be.
    fn address(&mut self, unit: usize, mut pick: impl FnMut(&Range<usize>) -> usize) -> Option<Range<u64>> {
        self.block_map.lattice.unit(self.frame, unit, &mut self.unit);
        for ((at, (axis, map)), shift) in self.cell.iter_mut().zip(self.block_map.driver.maps).zip(&self.shifts) {
            *at = map.get(pick(&self.unit[*axis])).wrapping_add(*shift);
        }
        match self.file {
            BlockLocations::Blocks { edges, holders } if self.block_map.is_baseline => {
                let number = row_major(self.cell.iter().copied().zip(self.layout.shape.iter().copied()));
                let block = u128::from(number) * holders.len() as u128 / cells(self.layout) as u128;
                edges.get(block as usize).map(|&start| start..start + 1)
            }
            _ => address(self.layout, &self.cell),
        }
    }
}

fn cells(layout: &Layout) -> usize {
    layout.shape.iter().product::<usize>().max(1)
}
