//! What a worker is told to do in one attempt at a stage.

use std::sync::Arc;

use arrayjob_array::{CellBox, DataType, Mosaic, Table};
use arrayjob_kernels::Pass;
use arrayjob_output::{ChunkPlan, RowPlan};
use arrayjob_planner::physical::PhysicalPlan;
use arrayjob_planner::{Grid, Node, Owners, Share};
use arrayjob_query::Stage;
use serde::{Deserialize, Serialize};

use crate::{Adopted, AttemptId, PartitionSet, Peer, PlacedFile, PreviewPlan, Retention};

/// What all workers know of one attempt at a stage. There is a second only if a worker is lost or slow.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AttemptPlan {
    /// Keeps the packets of one attempt out of the next.
    pub id: AttemptId,
    /// Whether the tasks have been given out before.
    pub is_retry: bool,
    /// The partitions that earlier attempts have finished.
    pub finished: PartitionSet,
    /// The stage's plan, without any node's tasks.
    pub physical: PhysicalPlan,
    /// The tables, with only the mosaics that the stage reads.
    pub tables: Vec<Table>,
    /// How many of the tables are the user's. The results of earlier stages follow them.
    pub sources: usize,
    /// For each table, the files that its pieces refer to.
    pub files: Vec<Vec<PlacedFile>>,
    /// The workers. One that has no address is reached only through an introduction.
    pub peers: Vec<Peer>,
    /// Where finished blocks go.
    pub sink: SinkPlan,
    /// What the catalogue and the plan take of each worker's memory.
    pub reserved_bytes: usize,
    /// If the job shows early answers, what they need.
    pub preview: Option<PreviewPlan>,
    /// For an operator that takes several passes, what this one counts.
    pub pass: Option<Pass>,
}

impl AttemptPlan {
    /// What is computed.
    pub fn stage(&self) -> &Stage {
        &self.physical.stage
    }

    /// How cells and groups are cut.
    pub fn grid(&self) -> &Grid {
        &self.physical.schedule.grid
    }

    /// The node that finishes each partition.
    pub fn owners(&self) -> &Owners {
        &self.physical.schedule.owners
    }

    /// The partitions that `node` is to finish.
    pub fn owed_by(&self, node: Node) -> impl Iterator<Item = usize> {
        self.owners().owned_by(node).filter(|&partition| !self.finished.contains(partition as u64))
    }

    /// Where the cells of one of the stage's operands are.
    pub fn mosaic(&self, table: usize, variable: usize) -> &Mosaic {
        self.tables[table].variables[variable].mosaic.as_ref().expect("the binder only uses variables that have one")
    }
}

/// One worker's part in an attempt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Orders {
    /// What all workers know.
    pub plan: Arc<AttemptPlan>,
    /// Which of the plan's peers the worker is.
    pub node: Node,
    /// Its own tasks.
    pub share: Share,
    /// The tasks that it takes over from others.
    pub adopted: Vec<Adopted>,
    /// If there is one, the share is empty: the worker has it from the attempt before.
    pub retention: Option<Retention>,
}

impl Orders {
    /// Orders for a share that owes nothing to an earlier attempt.
    pub const fn new(plan: Arc<AttemptPlan>, node: Node, share: Share) -> Self {
        Self { plan, node, share, adopted: Vec::new(), retention: None }
    }
}

/// What a worker does with the blocks that it finishes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SinkPlan {
    /// It sends them to the coordinator.
    Send,
    /// It encodes what it can of their rows, and sends those and the rest.
    Encode(Box<RowPlan>),
    /// It writes what it can of them itself, and sends the rest.
    Write(ChunkPlan),
    /// It keeps them, as its part of the table of that number.
    Keep(usize),
}

/// A block in a worker's file of a sub-query's result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeptBlock {
    /// Its box in the result.
    pub cells: CellBox,
    /// Each column's type and first byte.
    pub columns: Vec<(DataType, u64)>,
}

impl KeptBlock {
    /// The byte after its last.
    pub fn end(&self) -> u64 {
        self.columns
            .iter()
            .map(|(data_type, offset)| offset + (self.cells.cells() * data_type.size()) as u64)
            .max()
            .unwrap_or(0)
    }
}
