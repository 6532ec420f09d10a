//! Who reads which cells, and who finishes which groups.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrayjob_array::CellBox;
use arrayjob_query::Operand;
use serde::{Deserialize, Serialize};

use crate::lattice::Split;
use crate::{Grid, Node, Owners, Task, tasks};

/// A short list, as the allocator keeps it.
const LIST_BYTES: usize = 32;
/// A partition's place on a worker while it is not open.
const PARTITION_BYTES: usize = 128;
/// A task that a worker makes of its splits. Such tasks are short.
const EXPANDED_TASK_BYTES: usize = 512;

/// Where the work of one stage is done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// How cells and groups are cut.
    pub grid: Grid,
    /// For each partition, the node that finishes it.
    pub owners: Owners,
    /// What each node reads.
    pub shares: Vec<Share>,
    /// How many of the selected cells they read in all.
    pub cells: u64,
    /// Where keys name the groups: the nodes that take part, of which any may send to any owner.
    pub senders: Vec<Node>,
}

/// One node's part of a [`Schedule`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Share {
    /// Its tasks, in the order in which to start them. Cells in blocks have none until it is [expanded](Self::expand).
    pub tasks: Vec<Task>,
    /// What it reads only to drop it.
    pub scans: Vec<Scan>,
    pub(crate) splits: Vec<Split>,
    /// About how many partitions it feeds.
    pub(crate) partitions: usize,
}

/// One node's part in reading cells that are then dropped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scan {
    /// The cells of all nodes, with an axis for each dimension of their variable.
    pub operand: Arc<Operand>,
    /// How those are cut.
    pub grid: Arc<Grid>,
    /// Which of them this node reads.
    pub share: Share,
}

impl Share {
    /// Turns its splits into tasks for so many threads.
    pub fn expand(&mut self, grid: &Grid, threads: usize) {
        let splits = std::mem::take(&mut self.splits);
        self.tasks.extend(tasks::of_boxes(grid, splits.iter().flat_map(|split| grid.lattice.boxes(split)), threads));
    }

    /// Its selected cells, as boxes that each lie in one file.
    pub(crate) fn boxes<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = CellBox> + 'a {
        self.tasks.iter().flat_map(Task::reads).chain(self.splits.iter().flat_map(|split| grid.lattice.boxes(split)))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tasks.is_empty() && self.splits.is_empty() && self.scans.is_empty()
    }

    fn bytes(&self) -> usize {
        let lists = self.tasks.iter().flat_map(|task| &task.0).map(|strips| size_of_val(&strips[..]) + LIST_BYTES);
        let scans = self.scans.iter().map(|scan| scan.share.bytes());
        size_of_val(&self.splits[..]) + lists.chain(scans).sum::<usize>()
    }

    /// What it grows by on its worker.
    fn expanded_bytes(&self, rank: usize) -> usize {
        let tasks = if self.splits.is_empty() { 0 } else { self.partitions + self.splits.len() * 2 * rank };
        self.partitions * PARTITION_BYTES + tasks * EXPANDED_TASK_BYTES
    }
}

impl Schedule {
    /// The nodes that have anything to do.
    pub fn working_nodes(&self) -> Vec<Node> {
        let readers = (0..self.shares.len()).filter(|&node| !self.shares[node].is_empty());
        Vec::from_iter(readers.chain(self.owners.nodes()).collect::<BTreeSet<_>>())
    }

    /// How many of the cells that `node` reads feed a partition of another node.
    pub fn sent_cells(&self, node: Node) -> u64 {
        let (mut sent, share) = (0, &self.shares[node]);
        let mut count = |partition, cells| sent += if self.owners.of(partition) == node { 0 } else { cells };
        for task in &share.tasks {
            self.grid.feed(task.0.iter().map(Vec::as_slice), &mut count);
        }
        for cells in share.splits.iter().flat_map(|split| self.grid.lattice.boxes(split)) {
            self.grid.feed(cells.0.chunks(1), &mut count);
        }
        sent
    }

    /// About the most memory that it takes, on the coordinator or on a worker.
    pub fn bytes(&self) -> usize {
        let expanded = self.shares.iter().map(|share| share.expanded_bytes(self.grid.axes.len())).max();
        self.grid.bytes()
            + self.owners.bytes()
            + self.shares.iter().map(Share::bytes).sum::<usize>()
            + expanded.unwrap_or(0)
    }
}
