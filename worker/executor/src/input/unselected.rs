//! Without NoScan: reads the cells that the query does not select, and drops them.

use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::{Positions, Values};
use arrayjob_protocol::Failure;
use arrayjob_query::Operand;

use super::fetcher::{Fetcher, Target};
use super::sources::Sources;
use crate::attempt::Attempt;

/// Hands out the tasks of those reads.
#[derive(Default)]
pub(super) struct Unselected(AtomicUsize);

impl Unselected {
    /// One thread's part, which comes before its other work.
    pub(super) fn read(&self, attempt: &Attempt, sources: &Sources) -> Result<(), Failure> {
        let scans = &attempt.orders.share.scans;
        let tasks: Vec<_> =
            scans.iter().flat_map(|scan| scan.share.tasks.iter().map(move |task| (scan, task))).collect();
        let mut fetcher = Fetcher::new(sources);
        while let Some((scan, task)) = tasks.get(self.0.fetch_add(1, Ordering::Relaxed)) {
            let Operand::Stored { table, variable, data_type, maps } = &*scan.operand else { continue };
            let (mosaic, mut values) = (attempt.orders.plan.mosaic(*table, *variable), Values::empty(*data_type));
            for cells in task.reads() {
                attempt.queue.outcome()?;
                let spans: Vec<Positions> = maps.iter().map(|(axis, map)| map.slice(cells.0[*axis].clone())).collect();
                values.resize(cells.cells());
                let target = Target { values: &mut values, shape: &cells.shape(), corner: &vec![0; spans.len()] };
                fetcher.read_unannounced(*table, mosaic, &spans, target)?;
                *attempt.metrics.lock() += fetcher.take_metrics();
            }
        }
        Ok(())
    }
}
