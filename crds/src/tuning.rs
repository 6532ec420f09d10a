//! Switches for the engine's techniques. They change a job's cost, and never its result.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Turns techniques off, to measure what each is worth. The result is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct Tuning {
    /// Whether quantiles of large groups may be found by counting cells in a few passes, instead of
    /// holding them; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub narrowing: Option<bool>,
    /// Which value keys are combined in memory when not all fit: the frequent ones (`Dynamic`, if left out),
    /// the first to come (`Incremental`), or those of one bucket (`Basic`).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hashing: Option<Hashing>,
    /// How the cells of a dataset's blocks are given to nodes: exactly (`PhysicalToLogical`, if left out), by
    /// sampling reads of a fixed shape (`ChunkAndGroup`), or in equal parts whatever the layout (`Baseline`).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partitioning: Option<Partitioning>,
    /// Whether only the selected cells are read, and not all of the largest variable; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_scan: Option<bool>,
    /// Whether a group of a quantile, a mode or a distinct count is finished on a node that reads it; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holistic_combiner: Option<bool>,
    /// Whether a node fetches a part of such a group from a dataset, so as to read all of it; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holistic_aware: Option<bool>,
    /// How a node is chosen among replicas: by weighted set cover (`SetCover`, if left out), or at `Random`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scheduling: Option<Scheduling>,
    /// Whether an index is used to leave cells unread; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub use_index: Option<bool>,
    /// How a box is read in which the index leaves some cells: from the index's own copies or as a cost model says
    /// (`Model`, if left out), always as `Segments` of the file, or always `Whole`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index_reads: Option<IndexReads>,
    /// Whether the tasks of a slow node go to its replicas; true if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speculation: Option<bool>,
}

/// How a box is read in which an index leaves some cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum IndexReads {
    #[default]
    Model,
    Segments,
    Whole,
}

/// Which value keys are combined in memory when not all fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum Hashing {
    #[default]
    Dynamic,
    Incremental,
    Basic,
}

/// How the cells of a dataset's blocks are given to nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum Partitioning {
    #[default]
    PhysicalToLogical,
    ChunkAndGroup,
    Baseline,
}

/// How a node is chosen among replicas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum Scheduling {
    #[default]
    SetCover,
    Random,
}
