//! Shows a job's early answer in its status.

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayjob_array::ResultSchema;
use arrayjob_crds::{ArrayJobStatus, PartialResult};
use arrayjob_executor::preview::{Answer, KeyedAnswer};
use arrayjob_planner::physical::{Operator, PhysicalPlan};
use arrayjob_planner::{Node, Schedule};
use arrayjob_protocol::{PreviewPlan, Snapshot};
use arrayjob_query::Stage;
use tokio::sync::watch;

use crate::collectors::preview_rows;
use crate::sink::Summary;

/// The least time between two answers, however many workers report. A job that is over sooner pays for none.
const PAUSE: Duration = Duration::from_millis(400);

/// Keeps `status.partial`, which goes when this does.
pub(crate) struct Preview {
    status: watch::Sender<ArrayJobStatus>,
    schema: ResultSchema,
    source: Source,
    /// The cells of a whole pass, until one has started.
    awaited: Option<u64>,
    shown: Instant,
}

enum Source {
    Axes(Box<Answer>),
    Keys(Box<(Arc<Stage>, KeyedAnswer)>),
    /// Too many keys have occurred.
    Outgrown,
}

impl Preview {
    /// There is none unless the result fits in the status, and a sample can stand for its groups.
    pub(crate) fn new(
        status: &watch::Sender<ArrayJobStatus>,
        PhysicalPlan { stage, schedule, operator, .. }: &PhysicalPlan,
        schema: &ResultSchema,
    ) -> Option<Self> {
        Summary::new(schema).ok().filter(|_| !stage.aggregates.iter().any(|it| it.needs_whole_groups()))?;
        let &Schedule { ref grid, cells, .. } = schedule;
        let partitions = || (0..grid.partitions()).map(|partition| grid.groups(partition)).collect();
        let source = match operator {
            Operator::Dense { .. } => Source::Axes(Box::new(Answer::new(stage, Some(partitions()), cells)?)),
            Operator::Select(_) => Source::Axes(Box::new(Answer::new(stage, None, cells)?)),
            Operator::Scan(_) => return None,
            Operator::Hash => Source::Keys(Box::new((stage.clone(), KeyedAnswer::new(stage, cells)?))),
        };
        Some(Self {
            status: status.clone(),
            schema: schema.clone(),
            source,
            awaited: Some(cells),
            shown: Instant::now(),
        })
    }

    /// What to gather in a pass over so many cells. Of several passes, only the first that reads them all gathers.
    pub(crate) fn plan(&mut self, cells: u64) -> Option<PreviewPlan> {
        self.awaited.take_if(|all| *all == cells)?;
        match &self.source {
            Source::Axes(answer) => Some(answer.plan()),
            Source::Keys(keyed) => Some(keyed.1.plan()),
            Source::Outgrown => None,
        }
    }

    pub(crate) fn absorb(&mut self, worker: Node, snapshot: Snapshot) {
        match (&mut self.source, snapshot) {
            (Source::Axes(answer), Snapshot::Added(added)) => answer.absorb(added),
            (Source::Keys(keyed), Snapshot::Keyed(Some(seen))) => keyed.1.absorb(worker, seen),
            _ => self.source = Source::Outgrown,
        }
        if self.shown.elapsed() >= PAUSE {
            let partial = self.so_far().filter(|partial| partial.coverage > 0.0);
            self.status.send_modify(|status| status.partial = partial);
            self.shown = Instant::now();
        }
    }

    fn so_far(&self) -> Option<PartialResult> {
        let (result, coverage, sampled) = match &self.source {
            Source::Axes(answer) => {
                let mut summary = Summary::new(&self.schema).ok()?;
                answer.blocks()?.iter().try_for_each(|block| summary.add(block)).ok()?;
                (summary.finish().ok()?, answer.coverage(), answer.sampled())
            }
            Source::Keys(keyed) => {
                let (stage, answer) = &**keyed;
                (preview_rows(stage, &self.schema, &answer.rows()?)?, answer.coverage(), answer.sampled())
            }
            Source::Outgrown => return None,
        };
        Some(PartialResult { result, coverage, sampled })
    }
}

impl Drop for Preview {
    fn drop(&mut self) {
        self.status.send_modify(|status| status.partial = None);
    }
}
