//! What became of a dataset.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use k8s_openapi::jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::conditions;

const MAX_NODES: usize = 100;

/// The dataset's newest version, and the work on the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ArrayDatasetStatus {
    /// Ready from the first version on, even while another is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<DatasetPhase>,
    /// `Ready` says whether jobs can read the dataset, and `UpToDate` whether work on it is due, under way or failing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// The generation of the spec that the conditions describe.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// How much of the latest staging or repair is done, in per cent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub progress: Option<u8>,
    /// The version that a new job reads, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
    /// How many files it has.
    #[serde(default)]
    pub files: u64,
    /// How many blocks they are cut into, replicas not counted.
    #[serde(default)]
    pub blocks: u64,
    /// The size of the files.
    #[serde(default)]
    pub source_bytes: u64,
    /// The size of the blocks, replicas counted.
    #[serde(default)]
    pub stored_bytes: u64,
    /// What the latest staging or repair has copied.
    #[serde(default)]
    pub copied_bytes: u64,
    /// What each node holds; the first hundred at most.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeSummary>,
    /// The index, if the spec asks for one. Jobs run while it is being built.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<IndexStatus>,
    /// What was odd in the latest staging or repair: one entry for each kind of warning.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The operator's own notes.
    #[serde(default, skip_serializing_if = "Ledger::is_blank")]
    pub ledger: Ledger,
}

/// Where a dataset is in its life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DatasetPhase {
    /// Not all of the pods that make its first version run yet.
    #[default]
    Pending,
    /// Its first version is being made.
    Staging,
    /// Jobs can read it.
    Ready,
    /// Its first version could not be made. It will be tried again.
    Failed,
    /// Its blocks are being freed.
    Deleting,
}

/// How much of a dataset's index there is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct IndexStatus {
    /// How much is built, in per cent.
    pub progress: u8,
    /// Its size so far, on all the nodes together.
    pub bytes: u64,
}

/// One node's share of a dataset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct NodeSummary {
    /// The node.
    pub name: String,
    /// How many blocks it holds.
    pub blocks: u64,
    /// Their size.
    pub bytes: u64,
}

impl ArrayDatasetStatus {
    /// Whether jobs can read the dataset.
    pub fn is_ready(&self) -> bool {
        self.phase == Some(DatasetPhase::Ready)
    }

    /// Takes from `report` how far the work has come, within the status's limits.
    pub fn absorb_progress(&mut self, report: &Self) {
        self.progress = report.progress.map(|percent| percent.min(100));
        self.copied_bytes = report.copied_bytes;
        self.warnings = conditions::bounded(&report.warnings);
    }

    /// Takes the version that the last `report` of a finished staging or repair describes.
    pub fn absorb_version(&mut self, report: &Self) {
        self.absorb_progress(report);
        (self.version, self.files, self.blocks) = (report.version, report.files, report.blocks);
        (self.source_bytes, self.stored_bytes) = (report.source_bytes, report.stored_bytes);
        self.index = report.index;
        self.nodes = report.nodes.iter().take(MAX_NODES).cloned().collect();
    }

    /// Marks the dataset as one that jobs can read.
    pub fn succeed(&mut self, now: Timestamp) {
        (self.phase, self.progress) = (Some(DatasetPhase::Ready), Some(100));
        self.set_condition("Ready", true, "Staged", "Jobs can read the dataset.", now);
    }

    /// The condition of that type.
    pub fn condition(&self, kind: &str) -> Option<&Condition> {
        self.conditions.iter().find(|condition| condition.type_ == kind)
    }

    /// Sets a condition and puts it last. Its transition time moves only when its truth does.
    pub fn set_condition(&mut self, kind: &str, holds: bool, reason: &str, message: &str, now: Timestamp) {
        conditions::set(&mut self.conditions, kind, holds, reason, message, now);
    }
}
