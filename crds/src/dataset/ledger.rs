//! What the operator notes in a dataset's status, since it remembers nothing itself.

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::DatasetAction;

/// The work that was done on a dataset, from which the operator knows what is due.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Ledger {
    /// The latest run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<DatasetRun>,
    /// A digest of the source, the placement, the index and the annotation of the last refresh that succeeded.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub request: String,
    /// A digest of the source alone, as that refresh had it.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub source: String,
    /// When the last refresh that succeeded ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_time: Option<Time>,
    /// The nodes that hold the version.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    #[schemars(with = "Vec<String>")]
    pub members: BTreeSet<String>,
    /// Since when each member that is down, cordoned or gone has been so.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub away: BTreeMap<String, Time>,
    /// Older versions that are still stored.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<u64>,
}

impl Ledger {
    pub(super) fn is_blank(&self) -> bool {
        *self == Self::default()
    }
}

/// One set of pods, which does one thing to the store.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DatasetRun {
    /// The number in the pods' names.
    pub number: u32,
    /// What its pods do.
    pub action: DatasetAction,
    /// The generation of the spec that its pods follow.
    pub generation: i64,
    /// The digest of what was asked for.
    pub request: String,
    /// When the run was decided on.
    pub start_time: Time,
    /// When it succeeded or failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_time: Option<Time>,
    /// How many pods were given work, the coordinator included.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pods: Option<u32>,
    /// The store's nodes that take part, while it lasts.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    #[schemars(with = "Vec<String>")]
    pub nodes: BTreeSet<String>,
    /// The versions that it must leave.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub keep: Vec<u64>,
    /// Since when its coordinator has not answered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub silent_since: Option<Time>,
    /// How many runs in a row have failed.
    #[serde(default)]
    pub failures: u32,
}
