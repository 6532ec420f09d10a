//! A job's `tuning`, in the planner's terms.

use arrayjob_crds::{self as crds, Tuning};
use arrayjob_index::Method;
use arrayjob_kernels::Technique;
use arrayjob_planner::physical::Settings;
use arrayjob_planner::{Partitioning, Scheduling, Switches};

pub(crate) fn settings(tuning: Tuning) -> Settings {
    let hashing = match tuning.hashing.unwrap_or_default() {
        crds::Hashing::Basic => Technique::Basic,
        crds::Hashing::Incremental => Technique::Incremental,
        crds::Hashing::Dynamic => Technique::Dynamic,
    };
    let narrowing = tuning.narrowing.unwrap_or(true);
    Settings { switches: switches(tuning), narrowing, hashing, index_reads: index_reads(tuning) }
}

fn switches(tuning: Tuning) -> Switches {
    Switches {
        partitioning: match tuning.partitioning.unwrap_or_default() {
            crds::Partitioning::PhysicalToLogical => Partitioning::PhysicalToLogical,
            crds::Partitioning::ChunkAndGroup => Partitioning::ChunkAndGroup,
            crds::Partitioning::Baseline => Partitioning::Baseline,
        },
        no_scan: tuning.no_scan.unwrap_or(true),
        holistic_combiner: tuning.holistic_combiner.unwrap_or(true),
        holistic_aware: tuning.holistic_aware.unwrap_or(true),
        scheduling: match tuning.scheduling.unwrap_or_default() {
            crds::Scheduling::SetCover => Scheduling::SetCover,
            crds::Scheduling::Random => Scheduling::Random,
        },
    }
}

/// How indexes are used, unless they are not.
fn index_reads(tuning: Tuning) -> Option<Method> {
    let method = match tuning.index_reads.unwrap_or_default() {
        crds::IndexReads::Model => Method::Model,
        crds::IndexReads::Segments => Method::Segments,
        crds::IndexReads::Whole => Method::Whole,
    };
    (tuning.use_index != Some(false)).then_some(method)
}
