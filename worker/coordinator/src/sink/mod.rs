//! Where a stage's result goes: to the job's target, or to the workers, if a later stage will read it there.

mod output;
mod overlap;
mod subquery;
mod summary;
mod target;

use arrayjob_array::ResultSchema;
use arrayjob_protocol::{Failure, SinkPlan};

pub(crate) use self::output::{JobOutput, Slab};
pub(crate) use self::subquery::KeptResult;
pub(crate) use self::summary::{Shown, Summary, list};
pub use self::target::{Output, Target};
use crate::status::JobMetrics;
use crate::workers::WorkerSet;

/// Takes the blocks of a stage's result, once it has been opened for the result's shape.
pub(crate) enum Sink {
    Job(JobOutput),
    /// The workers may have some of the result already.
    Workers(KeptResult),
}

impl Sink {
    /// `edges` has, for each dimension, the positions at which blocks start or end.
    pub(crate) async fn open(&mut self, schema: ResultSchema, edges: Vec<Vec<usize>>) -> Result<(), Failure> {
        match self {
            Self::Job(output) => output.open(schema, edges).await?,
            Self::Workers(result) => result.open(schema),
        }
        Ok(())
    }

    /// What the workers are to do with the blocks that they finish.
    pub(crate) fn plan(&self) -> SinkPlan {
        match self {
            Self::Job(output) => output.plan(),
            Self::Workers(result) => SinkPlan::Keep(result.table),
        }
    }

    /// Takes a block that has come to the coordinator, and counts it as output.
    pub(crate) async fn write(
        &mut self,
        slab: Slab,
        workers: &WorkerSet<'_>,
        metrics: &mut JobMetrics<'_>,
    ) -> Result<(), Failure> {
        let cells = slab.cells();
        match (self, slab) {
            (Self::Job(output), slab) => output.write(slab).await?,
            (Self::Workers(result), Slab::Dense(block)) => result.write(workers, block).await?,
            (Self::Workers(_), _) => return Err(Failure::internal("a sub-query's result came without its cells")),
        }
        metrics.deliver(cells);
        Ok(())
    }

    /// The part of the result that the workers keep, if they do.
    pub(crate) fn kept(&mut self) -> Option<&mut KeptResult> {
        if let Self::Workers(result) = self { Some(result) } else { None }
    }

    /// Whether a dimension of the result may be empty, as that of a table may.
    pub(crate) fn takes_empty_result(&self) -> bool {
        matches!(self, Self::Job(output) if output.has_rows())
    }
}
