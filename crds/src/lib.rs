//! The Kubernetes resource types and their validation.
//!
//! ```text
//! spec, status ──derive──▶ definition ──▶ crds/*.yaml, and their copies in the chart
//!   │                          (CEL rules: checked by the API server)
//!   └──▶ validation            (the same rules: checked where there is no API server)
//! ```
//!
//! The doc comments of the resource's fields are what `kubectl explain` shows.

mod conditions;
mod dataset;
#[cfg(feature = "kube")]
mod definition;
mod fetch;
mod options;
mod quantity;
#[cfg(feature = "kube")]
mod reference;
mod schema;
mod spec;
mod status;
mod tuning;
mod validation;

pub use dataset::{
    ArrayDatasetSpec, ArrayDatasetStatus, DatasetIndex, DatasetPhase, DatasetStore, IndexStatus, NodeSummary,
};
pub use dataset::{DatasetAction, DatasetRun, DatasetWork, Ledger, Placement, Policy, Source};
#[cfg(feature = "kube")]
pub use definition::{DATASET_SCHEMA, JOB_SCHEMA, definition_files};
pub use fetch::{FETCH_ANNOTATION, FETCH_LABEL, FETCH_PORT, FETCH_REFUSED, is_fetch_id};
pub use k8s_openapi::jiff::Timestamp;
pub use options::{FillValue, InputOptions, Overlap};
pub use quantity::quantity_bytes;
pub use spec::{Apply, ArrayJobSpec, Input, Output, Query, Resources, Workers};
pub use status::{ArrayJobStatus, FailureReason, OutputStatus, PartialResult, Phase, Stats};
pub use tuning::{Hashing, IndexReads, Partitioning, Scheduling, Tuning};
pub use validation::{SpecError, is_dataset_name};
#[cfg(feature = "kube")]
pub use {dataset::ArrayDataset, spec::ArrayJob};
