//! Takes one job from its spec to its result.
//!
//! ```text
//! spec ─▶ catalogue ─▶ for each stage: bind ─▶ plan ─▶ attempts ─▶ collector ─▶ sink
//!             │                                          │  ▲
//!             └────────────── workers ◀──────────────────┘  └── events
//! ```
//!
//! | module | holds |
//! |---|---|
//! | `job` | the stages in turn, and the sub-queries that must be made again after a loss |
//! | `stage` | the one loop that runs a stage, over a state that decides apart from doing |
//! | `collectors` | the coordinator's side of each operator |
//! | `sink` | where a stage's result goes |
//!
//! A laptop run is this same path, with one worker in the coordinator's process.

mod build_id;
mod catalogue;
mod collectors;
mod dataset;
mod explain;
mod job;
mod pipelines;
mod planning;
mod recovery;
mod sink;
mod spec;
mod stage;
mod status;
mod subqueries;
mod tuning;
mod workers;

pub use self::build_id::{BUILD, BUILD_TAG};
pub use self::catalogue::{Location, Outline, SourceFile, SourceSurvey, survey_source};
pub use self::explain::{Explained, Explanation, Feeder, explain_job};
pub use self::job::{Job, run_job};
pub use self::sink::{Output, Target};
pub use self::spec::read_options;
pub use self::workers::{Link, WorkerProvisioner};
