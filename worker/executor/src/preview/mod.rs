//! Early answers: what a small result would be if there were no cells but those read so far.
//!
//! ```text
//!  a worker's PreviewCollector ─ Snapshot, about once a second ─▶ the coordinator's Answer ─▶ status.partial
//! ```
//!
//! A snapshot has what is new since the last: the states of algebraic aggregates, and a sample of the cells for
//! holistic ones. To select among all the cells again and again would cost more than the query does.

mod answer;
mod collector;
mod keyed;
mod sampler;
#[cfg(test)]
mod tests;

use arrayjob_array::CellBox;
use arrayjob_kernels::Reduction;
use arrayjob_protocol::PreviewPlan;
use arrayjob_query::{Aggregate, Stage};

pub use self::answer::Answer;
pub(crate) use self::collector::PreviewCollector;
pub use self::keyed::KeyedAnswer;
pub(crate) use self::keyed::{KeyedPreviewCollector, Observer};

/// The most groups of an early answer. Every read merges their states twice more, which must cost next to nothing.
pub const MOST_GROUPS: usize = 64;
const MOST_STATE_BYTES: usize = 64 << 10;
/// The values in the whole sample. They put one group's median within half a per cent of its cells.
const SAMPLED_VALUES: usize = 1 << 16;

/// How the workers are to gather an early answer from so many cells.
fn plan_preview(stage: &Stage, partitions: Option<Vec<CellBox>>, cells: u64) -> PreviewPlan {
    let columns = split(stage).0.held().len();
    let stride = (cells as usize).saturating_mul(columns).div_ceil(SAMPLED_VALUES).max(1);
    PreviewPlan { partitions, stride: (columns > 0).then_some(stride) }
}

fn is_sampled(aggregate: &Aggregate) -> bool {
    aggregate.is_holistic()
}

/// A stage's holistic aggregates, and its others.
fn split(stage: &Stage) -> (Reduction, Reduction) {
    let (holistic, others): (Vec<_>, Vec<_>) = stage.aggregates.iter().cloned().partition(is_sampled);
    (Reduction::new(&holistic, &stage.types()), Reduction::new(&others, &stage.types()))
}

fn has_few_groups(stage: &Stage) -> bool {
    (1..=MOST_GROUPS).contains(&stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul))
}

fn grid_shape(stage: &Stage) -> Vec<usize> {
    stage.axes.iter().map(|axis| axis.grouping.positions()).collect()
}
