//! The operators among which the planner chooses, and what recovery needs to know of each.

use arrayjob_query::WindowOrder;
use serde::{Deserialize, Serialize};

use super::Selection;

/// What is done with the cells that a stage reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operator {
    /// Cells go to the partitions of their groups, which are known from their positions.
    Dense {
        /// Whether the stage lists the cells that meet a condition, and does nothing else.
        is_subset: bool,
    },
    /// Groups are found by the values of their keys. The partitions are buckets of keys.
    Hash,
    /// Quantiles of a few large groups are found by sampling and counting, in several passes.
    Select(Selection),
    /// Windows run along an axis, and each read passes on what later ones need of it.
    Scan(WindowOrder),
}

/// A way to compute aggregates. A stage may use several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Cells pass through to the result.
    Copied,
    /// Cells are folded into states where they are read.
    Folded,
    /// Only the cells near one end of each group are kept.
    Tails,
    /// Each group's cells are brought together.
    Held,
    /// Quantiles are found by sampling and counting.
    Narrowed,
    /// Groups are found by their values.
    Hashed,
    /// Values are carried along a dimension.
    Scanned,
    /// Cells are computed by the stages that read them.
    Pipelined,
}

impl Operator {
    /// Whether workers send to each other. If they do not, the survivors of a loss just finish their shares.
    pub const fn shuffles(self) -> bool {
        !matches!(self, Self::Select(_))
    }

    /// Whether a worker's pace is its own. In a scan it waits for those that have the earlier cells.
    pub const fn has_stragglers(self) -> bool {
        !matches!(self, Self::Scan(_))
    }

    /// Whether the survivors of a loss can keep their open partitions.
    pub const fn retains_state(self) -> bool {
        matches!(self, Self::Dense { .. } | Self::Hash)
    }
}
