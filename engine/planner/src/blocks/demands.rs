//! Decides which cells must be read by one node, and asks the set cover for that node.
//!
//! A *slab* is the cells between two edges of groups along the outermost axis, so no group is in two slabs. Where a
//! block ends within a slab, the parts of that slab are kept together if that is free, or if their cells would
//! otherwise be shuffled. That moves the cut from the edge of the block to an edge of the slab.

use std::ops::Range;

use arrayjob_array::{CellBox, Grouping};

use super::block_map::{BlockMap, Parcel};
use crate::lattice::{Lattice, Split};
use crate::{Node, Problem, cover};

/// With a slab in more blocks than this, a node would fetch nearly all of it.
const MOST_GATHERED_BLOCKS: usize = 4;
/// States are cheap to send, so to save them is worth no demand larger than this part of a node's share, as 1/n.
const SHARE_FOR_STATES: f64 = 8.0;

/// The splits in storage order, and who reads each.
pub(super) fn assign(problem: &Problem, block_map: &BlockMap) -> Vec<(Node, Split)> {
    let lattice = &block_map.lattice;
    let cells = |frame: &CellBox| {
        frame.0.iter().enumerate().map(|(axis, units)| lattice.positions(axis, units.clone()).len()).product()
    };
    let parcels: Vec<_> = lattice.frames.iter().map(|frame| block_map.parcels(frame, cells(frame))).collect();
    let switches = problem.switches;
    let mut demands = Demands {
        fair_bytes: parcels.iter().flatten().map(|parcel| parcel.bytes).sum::<f64>() / problem.sites.len() as f64,
        may_fetch: problem.cell_bytes > 0 && switches.holistic_aware && switches.holistic_combiner,
        has_states: problem.cell_bytes == 0,
        ..Demands::default()
    };
    let slabs =
        lattice.order.first().map(|&axis| (axis, slab_edges(&problem.stage.axes[axis].grouping, lattice, axis)));
    for (number, parcels) in parcels.into_iter().enumerate() {
        let frame = &lattice.frames[number];
        for parcel in parcels {
            match &slabs {
                Some((axis, Some(edges))) => {
                    demands.cut(number, parcel, edges, frame.0[*axis].start, lattice.stride(frame, 0));
                }
                _ => demands.push_alone(number, parcel),
            }
        }
    }
    demands.close_slab();
    demands.place(problem)
}

/// The units along an axis before which no group is left open, unless groups overlap or recur.
fn slab_edges(grouping: &Grouping, lattice: &Lattice, axis: usize) -> Option<Vec<usize>> {
    let len = grouping.positions();
    let starts: Vec<usize> = match grouping {
        Grouping::Tiles { size, .. } => (0..len).step_by(*size).collect(),
        Grouping::Listed { members, .. } if members.iter().all(|group| group.run_count() <= 1) => {
            let mut runs: Vec<_> = members.iter().flat_map(|group| group.runs()).collect();
            runs.sort_unstable_by_key(|run| run.start);
            let is_apart = runs.windows(2).all(|pair| pair[0].end <= pair[1].start);
            is_apart.then(|| runs.iter().map(|run| run.start).collect())?
        }
        _ => return None,
    };
    let whole = starts.into_iter().filter(|&start| start > 0).filter_map(|start| {
        let unit = lattice.units(axis, &(start..start + 1));
        (lattice.positions(axis, unit.clone()).start == start).then_some(unit.start)
    });
    Some([0].into_iter().chain(whole).chain([lattice.units(axis, &(0..len)).end]).collect())
}

#[derive(Default)]
struct Demands<'a> {
    /// A slab larger than a node's even share is never kept together.
    fair_bytes: f64,
    may_fetch: bool,
    /// Whether a group that is read by several nodes is sent as states, and not as cells.
    has_states: bool,
    splits: Vec<Split>,
    /// For each split, its bytes and their holders.
    parts: Vec<(u64, &'a [Node])>,
    /// For each demand, its splits.
    demands: Vec<Range<usize>>,
    /// The frame and the block of the last demand, if it has only one.
    last_block: Option<(usize, u64)>,
    /// The parts so far of a slab that a block or a file ends in, with their frames.
    slab: Vec<(usize, Parcel<'a>)>,
}

impl<'a> Demands<'a> {
    /// Splits a parcel into the end of a slab, whole slabs, and the start of another. Along the outermost axis its frame
    /// starts at the unit `first`, and has `stride` units for each.
    fn cut(&mut self, frame: usize, parcel: Parcel<'a>, edges: &[usize], first: usize, stride: usize) {
        let origin = first * stride;
        let (start, end) = (origin + parcel.span.start, origin + parcel.span.end);
        let head = edges[edges.partition_point(|&edge| edge * stride < start)] * stride;
        let tail = edges[edges.partition_point(|&edge| edge * stride <= end) - 1] * stride;
        let part = |span: Range<usize>| Parcel {
            bytes: parcel.bytes * span.len() as f64 / parcel.span.len() as f64,
            span: span.start - origin..span.end - origin,
            ..parcel.clone()
        };
        if start < head {
            self.slab.push((frame, part(start..head.min(end))));
        }
        if head > end {
            return;
        }
        self.close_slab();
        if head < tail {
            self.push_alone(frame, part(head..tail));
        }
        if tail < end {
            self.slab.push((frame, part(tail..end)));
        }
    }

    fn close_slab(&mut self) {
        let slab = std::mem::take(&mut self.slab);
        if slab.len() > 1 && self.keeps_together(&slab) {
            self.demands.push(self.splits.len()..self.splits.len() + slab.len());
            self.last_block = None;
            slab.into_iter().for_each(|(frame, parcel)| self.push_split(frame, parcel));
        } else {
            slab.into_iter().for_each(|(frame, parcel)| self.push_alone(frame, parcel));
        }
    }

    /// Whether one node should read all the parts of a slab, of which there is at least one.
    fn keeps_together(&self, slab: &[(usize, Parcel)]) -> bool {
        let bytes: f64 = slab.iter().map(|(_, parcel)| parcel.bytes).sum();
        let first = slab[0].1.holders;
        let has_same_holders = slab.iter().all(|(_, parcel)| parcel.holders == first);
        let lies_whole = || first.iter().any(|node| slab.iter().all(|(_, parcel)| parcel.holders.contains(node)));
        let saves_cells = || self.may_fetch && (slab.len() <= MOST_GATHERED_BLOCKS || lies_whole());
        let saves_states = || self.has_states && bytes * SHARE_FOR_STATES <= self.fair_bytes && lies_whole();
        bytes <= self.fair_bytes && (has_same_holders || saves_cells() || saves_states())
    }

    /// Adds a parcel that needs no other block. It rejoins the part of its own block that came before it.
    fn push_alone(&mut self, frame: usize, parcel: Parcel<'a>) {
        let is_same = self.last_block.replace((frame, parcel.block)) == Some((frame, parcel.block));
        if let (true, Some(split), Some((bytes, _))) = (is_same, self.splits.last_mut(), self.parts.last_mut()) {
            split.span.end = parcel.span.end;
            *bytes += parcel.bytes as u64;
        } else {
            self.demands.push(self.splits.len()..self.splits.len() + 1);
            self.push_split(frame, parcel);
        }
    }

    fn push_split(&mut self, frame: usize, parcel: Parcel<'a>) {
        self.parts.push(((parcel.bytes as u64).max(1), parcel.holders));
        self.splits.push(Split { frame, span: parcel.span });
    }

    fn place(self, problem: &Problem) -> Vec<(Node, Split)> {
        let demands: Vec<_> = self.demands.iter().map(|splits| &self.parts[splits.clone()]).collect();
        let nodes = cover::assign(&demands, problem.sites, problem.switches.scheduling);
        let readers = self.demands.iter().zip(nodes).flat_map(|(splits, node)| std::iter::repeat_n(node, splits.len()));
        let mut placed: Vec<(Node, Split)> = readers.zip(self.splits).collect();
        placed.dedup_by(|(node, split), (kept_node, kept)| {
            let is_joined = node == kept_node && split.frame == kept.frame;
            if is_joined {
                kept.span.end = split.span.end;
            }
            is_joined
        });
        placed
    }
}
