//! What a user asks of a dataset.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Placement;
use crate::schema::{self, MAX_CLAIMS, MAX_NAME, OBJECT_NAME};
use crate::{Input, InputOptions, Workers};

pub(super) const MIN_REFRESH_SECONDS: u32 = 10;
pub(super) const MAX_INDEXED: usize = 256;
pub(super) const MAX_VARIABLE_NAME: usize = 1024;
const DEFAULT_REPAIR_AFTER_SECONDS: u32 = 300;

/// The files, where their catalogue is kept, and whether they are copied there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[cfg_attr(feature = "kube", derive(kube::CustomResource))]
#[cfg_attr(feature = "kube", kube(
    group = "arrayjob.io",
    version = "v1alpha1",
    kind = "ArrayDataset",
    namespaced,
    shortname = "ad",
    status = "super::ArrayDatasetStatus",
    derive = "PartialEq",
    doc = "An ArrayDataset catalogues array files once for many jobs, and may spread them over the nodes' disks.",
    validation = Rule::new("size(self.metadata.name) <= 63")
        .message("the name must be at most 63 characters, since it labels the dataset's pods"),
    printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"),
    printcolumn(name = "Version", type_ = "integer", json_path = ".status.version"),
    printcolumn(name = "Progress", type_ = "integer", json_path = ".status.progress"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[-1:].reason"),
    printcolumn(name = "Files", type_ = "integer", json_path = ".status.files"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    printcolumn(name = "Stored", type_ = "integer", priority = "1", json_path = ".status.storedBytes"),
    printcolumn(name = "Message", type_ = "string", priority = "1", json_path = ".status.conditions[-1:].message")
))]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct ArrayDatasetSpec {
    /// The files. They are never changed.
    pub source: Source,
    /// Where the catalogue and the blocks are kept. It cannot be changed.
    pub store: DatasetStore,
    /// How the files are spread over the store. If left out, they stay where they are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub placement: Option<Placement>,
    /// Which variables get a bitmap index, so that a condition on their values reads little else. None if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<DatasetIndex>,
    /// Settings for the pods that make, repair and remove the dataset.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workers: Option<Workers>,
    /// How often to look for changes in the source. If left out, only when the spec or the annotation
    /// `arrayjob.io/refresh` changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = MIN_REFRESH_SECONDS, max = u32::MAX))]
    pub refresh_seconds: Option<u32>,
    /// How long a node may be away before its blocks are copied to the others; 300 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = u32::MAX))]
    pub repair_after_seconds: Option<u32>,
}

impl ArrayDatasetSpec {
    /// How long a node may be away, or the default.
    pub fn repair_after_seconds(&self) -> u32 {
        self.repair_after_seconds.unwrap_or(DEFAULT_REPAIR_AFTER_SECONDS)
    }
}

/// Files that are read as one table, as in an input of a job.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = schema::source_rules()))]
pub struct Source {
    /// Paths or globs, relative to the volume or to each claim. With neither, URLs.
    #[schemars(schema_with = "schema::confined_paths")]
    pub files: Vec<String>,
    /// A directory that each node has on its own disk, as the administrator declared it in the chart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_NAME))]
    pub volume: Option<String>,
    /// PersistentVolumeClaims of the dataset's namespace.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_CLAIMS), inner(length(max = 253), regex(pattern = OBJECT_NAME)))]
    pub claims: Vec<String>,
    /// A Secret of the dataset's namespace that holds the provider's usual variables for the URLs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), regex(pattern = OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// Settles what the files leave in doubt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub options: Option<InputOptions>,
}

impl Source {
    /// The name of the input whose roots and credentials are the source's while a dataset is made.
    pub const INPUT: &str = "source";

    /// The same files as an input called `name`.
    pub fn as_input(&self, name: &str) -> Input {
        let Self { files, volume, claims, secret_name, options } = self.clone();
        Input { name: name.into(), dataset: None, files, volume, claims, secret_name, options }
    }
}

/// The variables to index.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct DatasetIndex {
    /// Their names or paths. If there are none, every variable but the coordinates and their bounds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_INDEXED), inner(length(min = 1, max = MAX_VARIABLE_NAME)))]
    pub variables: Vec<String>,
}

/// The disks that hold a dataset, under `.arrayjob/datasets/NAMESPACE/NAME`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields, extend("x-kubernetes-validations" = [
    {"rule": "has(self.volume) != (has(self.claims) && size(self.claims) > 0)", "message": schema::ONE_PLACE},
    {"rule": "self == oldSelf", "message": "the store cannot be changed: delete the dataset and create it again"},
]))]
pub struct DatasetStore {
    /// A volume that the administrator declared writable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_NAME))]
    pub volume: Option<String>,
    /// PersistentVolumeClaims of the dataset's namespace.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_CLAIMS), inner(length(max = 253), regex(pattern = OBJECT_NAME)))]
    pub claims: Vec<String>,
}
