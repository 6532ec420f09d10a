//! The physical plan: who reads which cells, and who finishes which groups.

use std::ops::Range;

use arrayjob_array::{CellBox, Odometer};
use serde::{Deserialize, Serialize};

/// A worker's number within its job.
pub type Node = usize;

/// The plan for one stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// How cells and groups are cut.
    pub grid: Grid,
    /// For each partition, the node that finishes it.
    pub owners: Vec<Node>,
    /// What each node reads.
    pub shares: Vec<Share>,
}

/// The cuts along every axis. A *read* is one strip of each axis, and a *partition* one range of groups of each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// One for each axis of the stage.
    pub axes: Vec<AxisCuts>,
}

/// The cuts along one axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AxisCuts {
    /// The partitions' edges, in groups.
    pub group_edges: Vec<usize>,
    /// The strips' edges, in positions.
    pub strip_edges: Vec<usize>,
    /// For each strip, where its positions go, by ascending partition.
    pub routes: Vec<Vec<Route>>,
}

/// A run of a strip's positions that feeds one partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// The partition's index along this axis.
    pub partition: usize,
    /// Where the run starts in the strip.
    pub source: usize,
    /// Where it starts in the partition's footprint.
    pub target: usize,
    /// Its length.
    pub len: usize,
}

/// Reads that one thread makes in a row: every combination of these strips, a list for each axis.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Task(pub Vec<Vec<usize>>);

/// One node's part of a [`Schedule`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Share {
    /// Its tasks, in the order in which to start them.
    pub tasks: Vec<Task>,
    /// For each partition, how many cells of its footprint those tasks read.
    pub cells: Vec<u64>,
}

impl AxisCuts {
    /// How many partitions there are along the axis.
    pub fn partitions(&self) -> usize {
        self.group_edges.len() - 1
    }

    /// The positions of a strip.
    pub fn strip(&self, strip: usize) -> Range<usize> {
        self.strip_edges[strip]..self.strip_edges[strip + 1]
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

    /// The cells of a read.
    pub fn cells(&self, read: &[usize]) -> CellBox {
        CellBox(self.axes.iter().zip(read).map(|(axis, &strip)| axis.strip(strip)).collect())
    }

    /// How many cells a task reads.
    pub fn task_cells(&self, task: &Task) -> u64 {
        let along =
            |(axis, strips): (&AxisCuts, &Vec<usize>)| strips.iter().map(|&s| axis.strip(s).len() as u64).sum::<u64>();
        self.axes.iter().zip(&task.0).map(along).product()
    }
}

impl Task {
    /// Its reads in storage order, each as a strip of every axis.
    pub fn reads(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        let mut odometer = Odometer::new(self.0.iter().map(Vec::len));
        std::iter::from_fn(move || {
            Some(odometer.advance()?.iter().zip(&self.0).map(|(&at, strips)| strips[at]).collect())
        })
    }
}

impl Schedule {
    /// The nodes that have anything to do.
    pub fn working_nodes(&self) -> Vec<Node> {
        let has_work = |node: &Node| !self.shares[*node].tasks.is_empty() || self.owners.contains(node);
        (0..self.shares.len()).filter(has_work).collect()
    }
}
