//! What a user asks for.
//!
//! Unknown fields are refused when a manifest is read here. A CRD's schema may not say so
//! (`kubectl` refuses them by itself), hence each `!deny_unknown_fields`.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::Toleration;
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::schema::{self, MAX_BACKOFF_LIMIT, MAX_CLAIMS, MAX_INPUTS, MAX_NAME, MAX_SECONDS, MAX_WORKERS, OBJECT_NAME};
use crate::{InputOptions, Tuning, quantity_bytes};

/// The files to read, the query to run on them, and where its result goes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[cfg_attr(feature = "kube", derive(kube::CustomResource))]
#[cfg_attr(feature = "kube", kube(
    group = "arrayjob.io",
    version = "v1alpha1",
    kind = "ArrayJob",
    namespaced,
    shortname = "aj",
    status = "crate::ArrayJobStatus",
    derive = "PartialEq",
    doc = "An ArrayJob runs one query over array files, on the nodes that hold them.",
    validation = Rule::new("size(self.metadata.name) <= 63")
        .message("the name must be at most 63 characters, since it labels the job's pods"),
    printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"),
    printcolumn(name = "Progress", type_ = "integer", json_path = ".status.progress"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[-1:].reason"),
    printcolumn(name = "Workers", type_ = "integer", json_path = ".status.stats.workers"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    printcolumn(name = "Attempt", type_ = "integer", priority = "1", json_path = ".status.attempt"),
    printcolumn(name = "Message", type_ = "string", priority = "1", json_path = ".status.conditions[-1:].message")
))]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = schema::job_rules()))]
pub struct ArrayJobSpec {
    /// The sets of files that the query reads, each as one table.
    #[schemars(length(min = 1, max = MAX_INPUTS))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub inputs: Vec<Input>,
    /// What to compute: either `sql` or `apply`.
    pub query: Query,
    /// The file to write. It may be left out when the result fits in the status (64 values).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<Output>,
    /// Settings for the job's pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workers: Option<Workers>,
    /// How many times the job carries on or starts again after losing a pod; 6 if left out. An error
    /// that would repeat, such as a bad query or a damaged file, fails the job at once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = MAX_BACKOFF_LIMIT))]
    pub backoff_limit: Option<u32>,
    /// While true the job has no pods. When it is false again the job starts from the beginning, and uses no attempt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspend: Option<bool>,
    /// How long after `status.startTime` the job fails if it has not finished. Resuming a job resets that time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub active_deadline_seconds: Option<u32>,
    /// How long the job may wait for pods that do not start, such as those of a node that is down, before it fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_SECONDS))]
    pub start_deadline_seconds: Option<u32>,
    /// How long after it has finished the job is deleted, with its pods and its status. Its output file stays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = MAX_SECONDS))]
    pub ttl_seconds_after_finished: Option<u32>,
    /// Turns techniques off, to measure what each is worth. The result is the same.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tuning: Option<Tuning>,
}

/// Files that are read as one table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = schema::input_rules()))]
pub struct Input {
    /// The table's name in the query.
    #[schemars(length(min = 1, max = MAX_NAME), regex(pattern = r"^[A-Za-z0-9_][-A-Za-z0-9_.]*$"))]
    pub name: String,
    /// An ArrayDataset of the job's namespace, in place of all the fields but `name`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_NAME), regex(pattern = OBJECT_NAME))]
    pub dataset: Option<String>,
    /// Paths or globs, relative to the volume or to each claim. With neither, URLs: s3://, gs:// and
    /// az://, which may be globs too, or https://. The files join by their coordinates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "schema::confined_paths")]
    pub files: Vec<String>,
    /// A directory that each node has on its own disk, as the administrator declared it in the chart.
    /// One worker runs on each of its nodes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_NAME))]
    pub volume: Option<String>,
    /// PersistentVolumeClaims of the job's namespace. One worker runs on each node that has a local one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_CLAIMS), inner(length(max = 253), regex(pattern = OBJECT_NAME)))]
    pub claims: Vec<String>,
    /// A Secret of the job's namespace that holds the provider's usual variables for the URLs, such as
    /// AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// Settles what the files leave in doubt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub options: Option<InputOptions>,
}

/// What to compute.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = [
    {"rule": "has(self.sql) != has(self.apply)", "message": "give either sql or apply"},
]))]
pub struct Query {
    /// A SELECT statement whose tables are the job's inputs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sql: Option<String>,
    /// One function, applied to each slab of a box of one variable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub apply: Option<Apply>,
}

/// The SciHadoop paper's form of a query. Each list has one entry for each of the variable's dimensions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct Apply {
    /// An aggregate, such as `median`, `mean` or `max`.
    pub function: String,
    /// The variable to read. The result has the same name.
    pub variable: String,
    /// The box's first cell, counted from 0. The origin if left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub corner: Vec<u64>,
    /// The box's size. All that lies beyond the corner if left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(inner(range(min = 1)))]
    pub shape: Vec<u64>,
    /// The size of the slab that gives one value of the result. The whole box if left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(inner(range(min = 1)))]
    pub slab: Vec<u64>,
}

/// Where the result is written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = schema::output_rules()))]
pub struct Output {
    /// The file, relative to the volume or the claim. With neither, an s3://, gs:// or az:// URL.
    /// It appears whole or not at all.
    #[schemars(schema_with = "schema::confined_path")]
    pub path: String,
    /// A volume that the administrator declared writable. The file is written on one of its nodes,
    /// which `status.output.node` names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_NAME))]
    pub volume: Option<String>,
    /// A PersistentVolumeClaim of the job's namespace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub claim: Option<String>,
    /// A Secret of the job's namespace that holds the provider's usual variables for the URL, such as
    /// AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// Whether to replace a file that is already there.
    #[serde(default)]
    pub overwrite: bool,
}

/// Settings for a job's pods. All but `count`, `resources` and `spillLimit` apply to the coordinator too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct Workers {
    /// How many workers read shared claims and URLs; 1 if left out. Where an input lies on the nodes' own disks,
    /// the data decides the number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_WORKERS))]
    pub count: Option<u32>,
    /// Each worker's requests and limits. Its threads and memory budget follow from the limits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<Resources>,
    /// Labels that a node must have to run the pods.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub node_selector: BTreeMap<String, String>,
    /// Taints that the pods tolerate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tolerations: Vec<Toleration>,
    /// Labels to add to the pods. Those under `arrayjob.io/` belong to the operator.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// Annotations to add to the pods.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<String, String>,
    /// The pods' service account. Its API token is not mounted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service_account_name: Option<String>,
    /// The pods' priority class.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priority_class_name: Option<String>,
    /// The most that each worker may have on its disk of the cells that do not fit in its memory, such as `20Gi`.
    /// A job that needs more fails. No limit if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spill_limit: Option<Quantity>,
}

impl ArrayJobSpec {
    /// The `backoffLimit`, or its default.
    pub fn allowed_retries(&self) -> u32 {
        self.backoff_limit.unwrap_or(6)
    }
}

impl Workers {
    /// The spill limit, if there is a valid one.
    pub fn spill_limit_bytes(&self) -> Option<u64> {
        self.spill_limit.as_ref().and_then(|Quantity(text)| quantity_bytes(text))
    }
}

/// A container's requests and limits.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct Resources {
    /// What the scheduler sets aside, such as `cpu: 2` and `memory: 4Gi`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub requests: BTreeMap<String, Quantity>,
    /// The most that the container may use.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub limits: BTreeMap<String, Quantity>,
}
