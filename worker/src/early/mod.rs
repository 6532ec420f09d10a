//! Early answers: what a small result would be if there were no cells but those read so far.
//!
//! ```text
//!  a worker's Witness ─ Snapshot, about once a second ─▶ the coordinator's Answer ─▶ status.partial
//! ```
//!
//! A snapshot has what is new since the last: the states of algebraic aggregates, and a sample of the cells for
//! holistic ones. To select among all the cells again and again would cost more than the query does.

mod answer;
mod keyed;
mod sampler;
#[cfg(test)]
mod tests;
mod witness;

use arrayjob_array::{CellBox, Grouping, Values};
use arrayjob_kernels::Reduction;
use arrayjob_query::{Aggregate, Stage};
use serde::{Deserialize, Serialize};

pub(crate) use self::answer::Answer;
use self::keyed::Seen;
pub(crate) use self::keyed::{KeyedAnswer, KeyedWitness};
pub(crate) use self::witness::Witness;
use crate::executor::lanes;

/// Every read merges a partition's states twice more, which is nothing only while they are this few and small.
pub(crate) const MOST_GROUPS: usize = 64;
const MOST_STATE_BYTES: usize = 64 << 10;
/// The values in the whole sample. They put one group's median within half a per cent of its cells.
const SAMPLED_VALUES: usize = 1 << 16;

/// How the workers watch a stage.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Watch {
    /// Each partition's groups. A stage that is narrowed has no partitions, and is watched as one.
    partitions: Option<Vec<CellBox>>,
    /// One cell in so many is sampled, if any aggregate is holistic.
    stride: Option<usize>,
}

impl Watch {
    fn new(stage: &Stage, partitions: Option<Vec<CellBox>>, cells: u64) -> Self {
        let columns = split(stage).0.held().len();
        let stride = (cells as usize).saturating_mul(columns).div_ceil(SAMPLED_VALUES).max(1);
        Self { partitions, stride: (columns > 0).then_some(stride) }
    }

    /// The share of all the `cells` that a sample has, unless it has every one that was read.
    fn sampled(&self, sample: u64, cells: u64) -> Option<f64> {
        (self.stride? > 1).then(|| sample as f64 / cells as f64)
    }

    /// Each partition's groups, and how its footprint falls into them.
    fn partitions(&self, stage: &Stage) -> Vec<(CellBox, Vec<Grouping>)> {
        let whole = || stage.axes.iter().map(|axis| &axis.grouping);
        let Some(partitions) = &self.partitions else {
            return vec![(CellBox(whole().map(|it| 0..it.groups()).collect()), whole().cloned().collect())];
        };
        let slices = |groups: &CellBox| whole().zip(&groups.0).map(|(it, groups)| it.slice(groups.clone())).collect();
        partitions.iter().map(|groups| (groups.clone(), slices(groups))).collect()
    }
}

/// What a worker tells the coordinator.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Snapshot {
    Added(Added),
    /// None once the keys are too many.
    Keyed(Option<Seen>),
}

/// What a worker has seen since its last snapshot.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Added {
    /// The cells that were folded, and the words of each partition's states.
    folded: u64,
    states: Vec<Vec<u8>>,
    sample: Sample,
}

/// Some of the cells that were read.
#[derive(Debug, Serialize, Deserialize)]
struct Sample {
    /// How many cells they were taken from.
    among: u64,
    /// Their row-major numbers in the grid.
    places: Vec<usize>,
    /// The holistic aggregates' arguments at them.
    columns: Vec<Values>,
}

impl Sample {
    fn new(holistic: &Reduction) -> Self {
        let columns = holistic.held().iter().map(|&(_, lane)| Values::empty(lane)).collect();
        Self { among: 0, places: Vec::new(), columns }
    }

    fn append(&mut self, other: Self) {
        self.among += other.among;
        self.places.extend(other.places);
        for (ours, theirs) in self.columns.iter_mut().zip(&other.columns) {
            let end = ours.bytes().len();
            ours.resize(ours.len() + theirs.len());
            ours.bytes_mut()[end..].copy_from_slice(theirs.bytes());
        }
    }
}

fn is_sampled(aggregate: &Aggregate) -> bool {
    aggregate.is_holistic()
}

/// A stage's holistic aggregates, and its others.
fn split(stage: &Stage) -> (Reduction, Reduction) {
    let (holistic, others): (Vec<_>, Vec<_>) = stage.aggregates.iter().cloned().partition(is_sampled);
    (Reduction::new(&holistic, &lanes(stage)), Reduction::new(&others, &lanes(stage)))
}

fn has_few_groups(stage: &Stage) -> bool {
    (1..=MOST_GROUPS).contains(&stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul))
}

fn grid_shape(stage: &Stage) -> Vec<usize> {
    stage.axes.iter().map(|axis| axis.grouping.positions()).collect()
}
