//! `ArrayDataset`: files made ready for many jobs.

mod ledger;
mod placement;
mod spec;
mod status;
mod validation;
mod work;

pub use ledger::{DatasetRun, Ledger};
pub use placement::{Placement, Policy};
#[cfg(feature = "kube")]
pub use spec::ArrayDataset;
pub use spec::{ArrayDatasetSpec, DatasetIndex, DatasetStore, Source};
pub use status::{ArrayDatasetStatus, DatasetPhase, IndexStatus, NodeSummary};
pub use work::{DatasetAction, DatasetWork};
