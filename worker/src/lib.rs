//! The processes that run a job: one coordinator and its workers.
//!
//! ```text
//!              coordinator:  catalogue ─▶ bind ─▶ plan ─▶ dispatch ─▶ deliver ─▶ result
//!                                │                           │  ▲
//!                 Link (a call, or gRPC)                     ▼  │ finished blocks
//!              worker:       files            executor: read ─▶ fold ─▶ finish
//!                                                                 ▼  ▲
//!                                                            shuffle, to and from other workers
//! ```
//!
//! A laptop run is this same path with one worker in the coordinator's process.
//!
//! `node` is a worker, `service` its gRPC face, and `supervision` a coordinator's face to the operator. `dataset` and
//! `indexing` are other work for the same processes, and `early` gives answers while a job runs. Each of those three
//! has both its coordinator's side and its worker's.

mod budget;
mod build_id;
mod coordinator;
mod counters;
mod dataset;
mod dialer;
mod early;
mod executor;
mod failure;
mod footprint;
mod indexing;
mod link;
mod messages;
mod node;
mod resources;
mod secrets;
mod service;
mod supervision;
mod waker;

pub use arrayjob_index::Distribution;
pub use arrayjob_output::Tenant;
pub use arrayjob_planner::Site;
pub use arrayjob_protocol::{Authority, Identity};
pub use build_id::BUILD;
pub use coordinator::{Explained, Explanation, Feeder, Job, Method, Output, Target, explain_job, run_job};
pub use dataset::run_dataset;
pub use executor::Forecast;
pub use failure::{Failure, FailureKind};
pub use indexing::{Indexed, Inspected, index_files, inspect_files};
pub use link::Link;
pub use node::{Root, Roots, Worker};
pub use resources::Resources;
pub use secrets::Secrets;
pub use service::serve_worker;
pub use supervision::serve_coordinator;
pub use waker::Waker;
