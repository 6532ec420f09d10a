//! Drives a real cluster as a user does, with `helm` and `kubectl`. The tests are in `tests/cluster`.
//!
//! ```text
//! Cluster ── the chart, installed once, and the nodes' disks ◀── winds: real files, spread over them
//!    └──▶ Namespace ── one for each test
//!            └──▶ Job ── its status, pods and events ──compared with──▶ Field: read by netCDF-C
//! ```
//!
//! Objects are plain JSON, and no crate of the product is linked: the tests see the names that users
//! see, and share no code with what they check. Every failure is a panic that says what was seen.

mod cluster;
mod command;
mod field;
mod job;
mod namespace;
mod s3;
pub mod winds;

pub use cluster::{Cluster, Node, repository};
pub use command::{Tool, helm, kubectl};
pub use field::{Field, mean, median};
pub use job::Job;
pub use namespace::Namespace;
pub use s3::S3;
