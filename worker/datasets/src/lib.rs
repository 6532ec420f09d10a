//! Makes, refreshes, repairs, indexes and removes a dataset.
//!
//! ```text
//! coordinator   membership ─▶ draft ─▶ fill ─────────────────────▶ commit ─▶ collect ─▶ index
//!               (who is       (the     (audit; copy from the        │
//!                there)        goal)    source; copy from peers)    │ requests
//! worker        service: the node's store, under its one lock     ◀─┘
//! ```
//!
//! A run works out the catalogue that ought to hold, and copies what the nodes lack of it. So staging, resuming,
//! refreshing and repairing are one path, and nothing but the blocks themselves records how far a run came.
//!
//! A node that joins gets only missing replicas: blocks are not rebalanced. The catalogue is committed once every block
//! is there, and no node frees the version before until all have the new one.

mod absent;
mod changes;
mod draft;
mod fill;
mod indexing;
mod membership;
mod pull;
mod request;
mod run;
mod service;
mod spread;
mod status;

pub use self::indexing::{Indexed, Inspected, index_files, inspect_files};
pub use self::run::run_dataset;
pub use self::service::DatasetService;
