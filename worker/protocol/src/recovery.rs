//! What is said when an attempt of a stage loses workers, so that the next can carry on from it.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_planner::{Node, Task};
use serde::{Deserialize, Serialize};

/// Some partitions, by their numbers.
pub type PartitionSet = roaring::RoaringTreemap;

/// Tells an attempt from every other, of this job or of an earlier one on the same workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AttemptId(u64);

impl AttemptId {
    /// A new one.
    pub fn random() -> Self {
        Self(fastrand::u64(..))
    }
}

/// The workers whose part in an attempt is void. Their processes may still be there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// The attempt.
    pub attempt: AttemptId,
    /// Their nodes.
    pub lost: BTreeSet<Node>,
}

/// What the lost workers have left in the partitions that a survivor owns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RecoveryReport {
    /// For each of them, the partitions that have all of its cells.
    pub settled: BTreeMap<Node, PartitionSet>,
    /// Those that have some, which can be neither told apart nor taken out. They must start again.
    pub spoiled: PartitionSet,
}

/// Tells a survivor to keep its open partitions, and to go on with its own tasks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Retention {
    /// The attempt to carry on from, and the workers that it lost.
    pub loss: Loss,
    /// Of all the survivors.
    pub spoiled: PartitionSet,
}

/// Tasks that were another worker's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Adopted {
    /// The tasks, in the order in which to start them.
    pub tasks: Vec<Task>,
    /// The open partitions that already have their cells.
    pub settled: PartitionSet,
}
