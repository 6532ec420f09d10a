//! The controller that turns ArrayJobs and ArrayDatasets into pods.
//!
//! ```text
//! a job or one of its pods changes
//!   │
//!   ▼
//! observe ──▶ decide ──▶ apply
//!   │           │          └─ pods, then the status at most once, then events
//!   │           └─ pure: start (turn, placement ▶ pod), run, wake, retry, suspend, deadline, finish
//!   └─ the live API, and the job's coordinator
//! ```
//!
//! The operator remembers nothing between passes: all that it knows is in the job's status, in
//! the pods and in the record of `holders`, so it may be restarted at any moment. It never opens a user's file.
//!
//! `dataset` takes the same steps for datasets, with the same placement and pods. `process` runs both
//! controllers while `leader` holds the Lease, and `monitor` answers probes and scrapes. `identity` gives
//! each job and dataset the certificate by which its pods know each other and the operator. `fetch` lets
//! a user copy a finished job's output.

mod apply;
mod conditions;
mod controller;
mod coordinator;
mod dataset;
mod decide;
mod error;
mod events;
mod fetch;
#[cfg(test)]
mod fixtures;
mod holders;
mod identity;
mod inventory;
mod leader;
mod log;
mod monitor;
mod observe;
mod passes;
mod placement;
mod pod;
mod pod_state;
mod process;
mod query_check;
mod queue;
mod settings;
mod undecodable;

pub use log::start_log;
pub use process::{Fatal, run};
pub use settings::{LogFormat, Settings};
