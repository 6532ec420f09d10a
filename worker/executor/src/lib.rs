//! Runs one node's share of a stage. It knows neither gRPC nor the resources of Kubernetes.
//!
//! ```text
//! compute threads:  queue ─▶ input ─▶ operator ─▶ output ─▶ coordinator
//!                                       │  ▲
//!                                       ▼  │
//!                                 exchange, with other workers
//! ```
//!
//! | module | holds |
//! |---|---|
//! | `executor` | what a node is asked between stages: listing files, reading headers, preparing an attempt |
//! | `execution` | the one loop that every compute thread runs, whatever the operator |
//! | `operators` | the trait, and a folder for each operator |
//! | `attempt` | what an operator is given: its orders, the queue, the exchange, the memory pool and the disk |
//!
//! Compute threads block when an owner or the coordinator is slow, which is the back-pressure. The thread that takes
//! in packets waits on neither, so workers that send to each other cannot deadlock.

mod attempt;
mod exchange;
mod execution;
mod executor;
pub mod files;
mod filters;
mod forecast;
mod input;
pub mod machine;
mod memory;
mod operators;
mod output;
pub mod preview;
mod queue;
mod scratch;

pub use self::executor::Executor;
pub use self::forecast::{Forecast, forecast};
pub use self::operators::{MOST_KEYED_CELLS, too_many_keys};
pub use self::output::{Finisher, result_box, result_ranges, unflatten};
pub use self::scratch::{Disk, Segment};
