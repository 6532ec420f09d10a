//! What workers tell a coordinator for its early answers.

use arrayjob_array::{CellBox, Grouping, Values};
use arrayjob_kernels::Reduction;
use arrayjob_query::Stage;
use serde::{Deserialize, Serialize};

/// How the workers gather an early answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PreviewPlan {
    /// Each partition's groups. A stage that has no dense partitions is taken as one.
    pub partitions: Option<Vec<CellBox>>,
    /// One cell in so many is sampled, if any aggregate is holistic.
    pub stride: Option<usize>,
}

impl PreviewPlan {
    /// The share of all the `cells` that a sample has, unless it has every one that was read.
    pub fn sampled(&self, sample: u64, cells: u64) -> Option<f64> {
        (self.stride? > 1).then(|| sample as f64 / cells as f64)
    }

    /// Each partition's groups, and how its footprint falls into them.
    pub fn partitions(&self, stage: &Stage) -> Vec<(CellBox, Vec<Grouping>)> {
        let whole = || stage.axes.iter().map(|axis| &axis.grouping);
        let Some(partitions) = &self.partitions else {
            return vec![(CellBox(whole().map(|it| 0..it.groups()).collect()), whole().cloned().collect())];
        };
        let slices = |groups: &CellBox| whole().zip(&groups.0).map(|(it, groups)| it.slice(groups.clone())).collect();
        partitions.iter().map(|groups| (groups.clone(), slices(groups))).collect()
    }
}

/// What a worker has seen of a stage's cells.
#[derive(Debug, Serialize, Deserialize)]
pub enum Snapshot {
    /// What is new since the last one.
    Added(Added),
    /// All that it has seen of a stage with value keys. None once the keys are too many.
    Keyed(Option<Seen>),
}

/// What a worker has seen since its last snapshot.
#[derive(Debug, Serialize, Deserialize)]
pub struct Added {
    /// How many cells were folded.
    pub folded: u64,
    /// The words of each partition's states.
    pub states: Vec<Vec<u8>>,
    /// Some of the cells, for the holistic aggregates.
    pub sample: Sample,
}

/// The cells that a worker has read of a stage with value keys.
#[derive(Debug, Serialize, Deserialize)]
pub struct Seen {
    /// How many there are.
    pub cells: u64,
    /// How many of them are in the sample.
    pub sampled: u64,
    /// A batch that has the states of them all, and holds the sample.
    pub batch: Vec<u8>,
}

/// Some of the cells that were read.
#[derive(Debug, Serialize, Deserialize)]
pub struct Sample {
    /// How many cells they were taken from.
    pub among: u64,
    /// Their row-major numbers in the grid.
    pub places: Vec<usize>,
    /// The holistic aggregates' arguments at them.
    pub columns: Vec<Values>,
}

impl Sample {
    /// An empty one, for these aggregates.
    pub fn new(holistic: &Reduction) -> Self {
        let columns = holistic.held().iter().map(|&(_, data_type)| Values::empty(data_type)).collect();
        Self { among: 0, places: Vec::new(), columns }
    }

    /// Adds the cells of another.
    pub fn append(&mut self, other: Self) {
        self.among += other.among;
        self.places.extend(other.places);
        for (ours, theirs) in self.columns.iter_mut().zip(&other.columns) {
            ours.extend_from(theirs, std::iter::once(0..theirs.len()));
        }
    }
}
