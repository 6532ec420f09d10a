//! The cuts along each axis, which all nodes share, and the reads that follow them.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{CellBox, Odometer};
use serde::{Deserialize, Serialize};

use crate::lattice::Lattice;

/// Strips are joined into no more than this, since what looks at a span lists its positions along each axis.
const MOST_SPAN_POSITIONS: usize = 1 << 14;

/// The cuts along every axis.
///
/// A *read* lies in one strip of each axis, and a *partition* is one range of groups of each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// One for each axis of the stage.
    pub axes: Vec<AxisCuts>,
    /// What splits are counted in. It is empty unless the cells lie in blocks.
    pub(crate) lattice: Lattice,
}

/// The cuts along one axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AxisCuts {
    /// The partitions' edges, in groups.
    pub group_edges: Vec<usize>,
    /// The strips' edges, in positions.
    pub(crate) strip_edges: Vec<usize>,
    /// Where positions go, by strip and then by partition.
    pub(crate) routes: Vec<Route>,
    /// Where each strip's routes start, and where the last one's end.
    pub(crate) route_edges: Vec<usize>,
}

/// A run of positions that feeds one partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// The partition's index along this axis.
    pub partition: usize,
    /// Where the run starts in the strip, or in the positions that were asked about.
    pub source: usize,
    /// Where it starts in the partition's footprint.
    pub target: usize,
    /// Its length.
    pub len: usize,
}

/// Reads that one thread makes in a row: every combination of these positions, a list for each axis.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Task(pub Vec<Vec<Range<usize>>>);

impl AxisCuts {
    /// How many partitions there are along the axis.
    pub fn partitions(&self) -> usize {
        self.group_edges.len() - 1
    }

    /// The partition along the axis that has this group.
    pub fn partition_of(&self, group: usize) -> usize {
        self.group_edges.partition_point(|&edge| edge <= group) - 1
    }

    /// The positions of each strip.
    pub fn strips(&self) -> impl ExactSizeIterator<Item = Range<usize>> + '_ {
        self.strip_edges.windows(2).map(|edges| edges[0]..edges[1])
    }

    /// Where some positions go. Those of one strip come by ascending partition.
    pub fn routes(&self, positions: Range<usize>) -> impl Iterator<Item = Route> + '_ {
        let Range { start, end } = positions;
        self.strips_of(start..end).flat_map(move |strip| {
            self.routes[self.route_edges[strip]..self.route_edges[strip + 1]].iter().filter_map(move |route| {
                let first = self.strip_edges[strip] + route.source;
                let (from, to) = (first.max(start), (first + route.len).min(end));
                let target = route.target + from - first;
                (from < to).then(|| Route { source: from - start, target, len: to - from, ..*route })
            })
        })
    }

    /// The most partitions that one strip feeds.
    pub fn fan_out(&self) -> usize {
        let routes = self.route_edges.windows(2).map(|edges| &self.routes[edges[0]..edges[1]]);
        routes.map(|routes| routes.chunk_by(|a, b| a.partition == b.partition).count()).max().unwrap_or(0)
    }

    /// Cuts some positions at the strips' edges.
    pub(crate) fn split(&self, positions: Range<usize>) -> impl Iterator<Item = Range<usize>> + '_ {
        let Range { start, end } = positions;
        self.strips_of(start..end).map(move |at| self.strip_edges[at].max(start)..self.strip_edges[at + 1].min(end))
    }

    /// The partitions that some positions feed, ascending, and with how many each.
    pub(crate) fn fed(&self, positions: &[Range<usize>]) -> Vec<(usize, u64)> {
        let routes = positions.iter().flat_map(|positions| self.routes(positions.clone()));
        let mut fed: Vec<(usize, u64)> = routes.map(|route| (route.partition, route.len as u64)).collect();
        fed.sort_unstable();
        fed.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            kept.1 += next.1 * u64::from(is_same);
            is_same
        });
        fed
    }

    /// How many positions feed any partition.
    pub(crate) fn routed(&self) -> u64 {
        let strips = self.strips().zip(self.route_edges.windows(2));
        strips.filter(|(_, routes)| routes[0] < routes[1]).map(|(strip, _)| strip.len() as u64).sum()
    }

    fn strips_of(&self, positions: Range<usize>) -> Range<usize> {
        let first = self.strip_edges.partition_point(|&edge| edge <= positions.start) - 1;
        first..first + self.strip_edges[first..].iter().take_while(|&&edge| edge < positions.end).count()
    }
}

impl Grid {
    /// How many partitions there are.
    pub fn partitions(&self) -> usize {
        self.axes.iter().map(AxisCuts::partitions).product()
    }

    /// The number of the partition that has these indexes along the axes.
    pub fn partition(&self, indexes: impl IntoIterator<Item = usize>) -> usize {
        self.axes.iter().zip(indexes).fold(0, |flat, (axis, index)| flat * axis.partitions() + index)
    }

    /// A partition's index along one axis.
    pub fn index_along(&self, axis: usize, partition: usize) -> usize {
        partition / self.stride(axis) % self.axes[axis].partitions()
    }

    /// The partition that has this `index` along one axis, and is otherwise where `partition` is.
    pub fn moved_along(&self, axis: usize, partition: usize, index: usize) -> usize {
        partition - self.index_along(axis, partition) * self.stride(axis) + index * self.stride(axis)
    }

    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(AxisCuts::partitions).product()
    }

    /// A partition's groups.
    pub fn groups(&self, mut partition: usize) -> CellBox {
        let mut ranges = vec![0..0; self.axes.len()];
        for (range, axis) in ranges.iter_mut().zip(&self.axes).rev() {
            let index = partition % axis.partitions();
            *range = axis.group_edges[index]..axis.group_edges[index + 1];
            partition /= axis.partitions();
        }
        CellBox(ranges)
    }

    /// The partitions that some tasks feed, and how many cells of its footprint each gets.
    pub fn fed(&self, tasks: &[Task]) -> BTreeMap<usize, u64> {
        let mut fed = BTreeMap::new();
        for task in tasks {
            self.feed(task.0.iter().map(Vec::as_slice), |partition, cells| *fed.entry(partition).or_default() += cells);
        }
        fed
    }

    /// Visits the partitions that a product of positions feeds, with the cells for each. If only the first axes are
    /// given, it is as if there were no others.
    pub(crate) fn feed<'a>(&self, along: impl Iterator<Item = &'a [Range<usize>]>, mut visit: impl FnMut(usize, u64)) {
        let fed: Vec<_> = self.axes.iter().zip(along).map(|(axis, positions)| axis.fed(positions)).collect();
        let mut combinations = Odometer::new(fed.iter().map(Vec::len));
        while let Some(index) = combinations.advance() {
            let chosen = || index.iter().zip(&fed).map(|(&at, fed)| fed[at]);
            visit(self.partition(chosen().map(|(partition, _)| partition)), chosen().map(|(_, len)| len).product());
        }
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let edges = |axis: &AxisCuts| axis.group_edges.len() + axis.strip_edges.len() + axis.route_edges.len();
        let axes = self.axes.iter().map(|axis| size_of_val(&axis.routes[..]) + edges(axis) * size_of::<usize>());
        axes.sum::<usize>() + self.lattice.bytes()
    }
}

impl Task {
    /// The task that is one read.
    pub fn single(read: CellBox) -> Self {
        Self(read.0.into_iter().map(|positions| vec![positions]).collect())
    }

    /// Its reads, in storage order.
    pub fn reads(&self) -> impl Iterator<Item = CellBox> + '_ {
        let mut odometer = Odometer::new(self.0.iter().map(Vec::len));
        std::iter::from_fn(move || {
            Some(CellBox(odometer.advance()?.iter().zip(&self.0).map(|(&at, strips)| strips[at].clone()).collect()))
        })
    }

    /// The same reads in the same order, as tasks that each fill a box of up to `most` cells, or are one read.
    pub fn spans(&self, most: usize) -> impl Iterator<Item = Self> + '_ {
        let widest = |strips: &Vec<Range<usize>>| strips.iter().map(Range::len).fold(1, usize::max);
        let (mut axes, mut inner_room) = (Vec::new(), most);
        for (axis, strips) in self.0.iter().enumerate().rev() {
            let room = (inner_room / self.0[..axis].iter().map(widest).product::<usize>()).min(MOST_SPAN_POSITIONS);
            let mut parts: Vec<Vec<Range<usize>>> = Vec::new();
            for strip in strips {
                let joins = |part: &&mut Vec<Range<usize>>| {
                    part[part.len() - 1].end == strip.start && strip.end - part[0].start <= room
                };
                match parts.last_mut().filter(joins) {
                    Some(part) => part.push(strip.clone()),
                    None => parts.push(vec![strip.clone()]),
                }
            }
            let len = strips.iter().map(Range::len).sum::<usize>().max(1);
            inner_room = if parts.len() == 1 { inner_room / len } else { 0 };
            axes.insert(0, parts);
        }
        let mut odometer = Odometer::new(axes.iter().map(Vec::len));
        std::iter::from_fn(move || {
            Some(Self(odometer.advance()?.iter().zip(&axes).map(|(&at, parts)| parts[at].clone()).collect()))
        })
    }

    /// How many cells it reads.
    pub fn cells(&self) -> u64 {
        self.0.iter().map(|strips| strips.iter().map(|strip| strip.len() as u64).sum::<u64>()).product()
    }
}
