//! Numbers the selected cells in the order in which they are stored, so that those of a block are one range.

use std::ops::Range;

use arrayjob_array::{CellBox, Odometer};
use serde::{Deserialize, Serialize};

use crate::storage_layout::{AxisStorage, StorageLayout};

/// The selected grid in *units*, the boxes that are never divided between nodes: cells, chunks or whole reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    /// The stage's axes from the outermost in storage to the innermost. Those of a single position come last.
    pub(crate) order: Vec<usize>,
    /// For each axis, the units' edges in positions. There are none if each position is a unit.
    edges: Vec<Option<Vec<usize>>>,
    /// The boxes of units that lie in one file each. Those that follow each other along the outermost axis are together.
    pub(crate) frames: Vec<CellBox>,
}

/// Units that follow each other in one frame. A split stores only its range, so its size does not depend
/// on the number of cells.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Split {
    pub(crate) frame: usize,
    pub(crate) span: Range<usize>,
}

impl Lattice {
    /// A unit is about as long as a read if `is_coarse`, and otherwise as short as it can be.
    pub(crate) fn new(storage: &StorageLayout, stored_order: impl Iterator<Item = usize>, is_coarse: bool) -> Self {
        let mut order = Vec::new();
        for axis in stored_order.chain(0..storage.axes.len()) {
            if !order.contains(&axis) {
                order.push(axis);
            }
        }
        order.sort_by_key(|&axis| storage.axes[axis].len() == 1);
        let edges = storage
            .axes
            .iter()
            .map(|axis_storage| unit_edges(axis_storage, if is_coarse { axis_storage.most } else { 1 }));
        let mut lattice = Self { edges: edges.collect(), frames: Vec::new(), order };
        let mut segments = Odometer::new(lattice.order.iter().rev().map(|&axis| storage.axes[axis].segments.len()));
        while let Some(index) = segments.advance() {
            let mut frame = vec![0..0; index.len()];
            for (&axis, &segment) in lattice.order.iter().rev().zip(index) {
                frame[axis] = lattice.units(axis, &storage.axes[axis].segments[segment].positions);
            }
            lattice.frames.push(CellBox(frame));
        }
        lattice
    }

    /// The positions of some units along an axis.
    pub(crate) fn positions(&self, axis: usize, units: Range<usize>) -> Range<usize> {
        self.edges[axis].as_ref().map_or(units.clone(), |edges| edges[units.start]..edges[units.end])
    }

    /// The units that have any of some positions.
    pub(crate) fn units(&self, axis: usize, positions: &Range<usize>) -> Range<usize> {
        self.edges[axis].as_ref().map_or(positions.clone(), |edges| {
            edges.partition_point(|&edge| edge <= positions.start) - 1
                ..edges.partition_point(|&edge| edge < positions.end)
        })
    }

    /// How many of a frame's units there are for each one along the `depth`th axis of the order.
    pub(crate) fn stride(&self, frame: &CellBox, depth: usize) -> usize {
        self.order.iter().skip(depth + 1).map(|&axis| frame.0[axis].len()).product()
    }

    /// Sets `cells` to the positions of the unit of that `number` in a frame.
    pub(crate) fn unit(&self, frame: &CellBox, mut number: usize, cells: &mut [Range<usize>]) {
        for &axis in self.order.iter().rev() {
            let units = &frame.0[axis];
            let at = units.start + number % units.len();
            cells[axis] = self.positions(axis, at..at + 1);
            number /= units.len();
        }
    }

    /// A split's cells, as fewer than two boxes for each axis.
    pub(crate) fn boxes(&self, split: &Split) -> Vec<CellBox> {
        let frame = &self.frames[split.frame];
        let (mut boxes, mut at) = (Vec::new(), split.span.start);
        while at < split.span.end {
            let mut cells = vec![0..0; self.order.len()];
            self.unit(frame, at, &mut cells);
            // The box grows from one unit, innermost axis first, for as long as it takes all of an axis.
            let mut taken = 1;
            for &axis in self.order.iter().rev() {
                let units = &frame.0[axis];
                let first = at / taken % units.len();
                let count = ((split.span.end - at) / taken).min(units.len() - first);
                cells[axis] = self.positions(axis, units.start + first..units.start + first + count);
                taken *= count;
                if count < units.len() {
                    break;
                }
            }
            boxes.push(CellBox(cells));
            at += taken;
        }
        boxes
    }

    pub(crate) fn bytes(&self) -> usize {
        let edges = self.edges.iter().flatten().map(|edges| size_of_val(&edges[..]));
        edges.chain(self.frames.iter().map(|frame| size_of_val(frame) + size_of_val(&frame.0[..]))).sum()
    }
}

/// Edges about `len` apart that split no chunk and leave no file.
fn unit_edges(axis_storage: &AxisStorage, len: usize) -> Option<Vec<usize>> {
    if len == 1 && axis_storage.segments.iter().all(|segment| segment.chunk == 1) {
        return None;
    }
    let next = |&start: &usize| {
        let segment = (start < axis_storage.len()).then(|| axis_storage.segment(start))?;
        let end = segment.positions.end;
        Some(match segment.chunk {
            1 => (start + len).min(end),
            chunk => {
                (0..(len / chunk).max(1)).fold(start, |at, _| if at < end { axis_storage.chunk_end(at) } else { at })
            }
        })
    };
    Some(std::iter::successors(Some(0), next).collect())
}
