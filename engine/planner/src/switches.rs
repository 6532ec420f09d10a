//! The planner's techniques, each of which can be turned off to measure it.

use serde::{Deserialize, Serialize};

use crate::Scheduling;

/// They change what a stage costs, and never its result. The default has every technique on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switches {
    /// How the cells of a file in blocks are given to nodes.
    pub partitioning: Partitioning,
    /// Whether only the selected cells are read. Otherwise the rest of the largest variable is read too, and dropped.
    pub no_scan: bool,
    /// Whether held cells stay on a node that reads them. Otherwise their owners are chosen without regard to that.
    pub holistic_combiner: bool,
    /// Whether a node fetches a part of a group of held cells, so as to read all of it.
    pub holistic_aware: bool,
    /// How a node is chosen among replicas.
    pub scheduling: Scheduling,
}

/// How the cells of a file in blocks are given to nodes, as in SciHadoop (Buck et al., SC 2011).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Partitioning {
    /// Each block is turned into exactly the cells that it holds.
    #[default]
    PhysicalToLogical,
    /// Reads of a fixed shape each go to the block that holds most of a sample of their cells.
    ChunkAndGroup,
    /// The variable is cut into as many equal parts as its file has blocks, and each goes to the block of its number.
    Baseline,
}

impl Default for Switches {
    fn default() -> Self {
        Self {
            partitioning: Partitioning::default(),
            no_scan: true,
            holistic_combiner: true,
            holistic_aware: true,
            scheduling: Scheduling::SetCover,
        }
    }
}
