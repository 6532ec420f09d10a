//! Keeps the coordinator's part of a job's status.

use std::collections::BTreeMap;

use arrayjob_array::{Cell, Values};
use arrayjob_crds::{ArrayJobStatus, Stats};
use arrayjob_formats::{Collected, Stored};
use serde_json::Value;
use tokio::sync::watch;

use crate::Failure;
use crate::counters::Counters;

/// The most values of a result that the status holds.
pub(super) const MOST_RESULT_VALUES: usize = 64;
const MOST_WARNINGS: usize = 10;
const MOST_WARNING_BYTES: usize = 1024;

/// Adds up the workers' counters.
pub(super) struct Tally<'a> {
    status: &'a watch::Sender<ArrayJobStatus>,
    workers: Vec<Counters>,
    input_bytes: u64,
    cells: u64,
    groups: u64,
}

impl<'a> Tally<'a> {
    pub(super) fn new(status: &'a watch::Sender<ArrayJobStatus>) -> Self {
        Self { status, workers: Vec::new(), input_bytes: 0, cells: 0, groups: 0 }
    }

    /// Takes note of what was planned.
    pub(super) fn start(&mut self, workers: usize, input_bytes: u64, cells: u64, groups: u64) {
        *self = Self { status: self.status, workers: vec![Counters::default(); workers], input_bytes, cells, groups };
        self.publish();
    }

    pub(super) fn update(&mut self, worker: usize, counters: Counters) {
        self.workers[worker] = counters;
        self.publish();
    }

    /// A stream that ends early must never pass for a whole result.
    pub(super) fn check_complete(&self) -> Result<(), Failure> {
        match self.total().groups {
            finished if finished == self.groups => Ok(()),
            finished => {
                Err(Failure::interrupted(format!("the workers stopped after {finished} of {} groups", self.groups)))
            }
        }
    }

    /// What the workers wrote of the result themselves.
    pub(super) fn written(&self) -> Stored {
        let Counters { written_cells: cells, written_bytes: bytes, .. } = self.total();
        Stored { cells, bytes }
    }

    fn total(&self) -> Counters {
        let mut total = Counters::default();
        self.workers.iter().for_each(|counters| total += *counters);
        total
    }

    fn publish(&self) {
        let total = self.total();
        let share = |done: u64, all: u64| done as f64 / all.max(1) as f64;
        let progress = 80.0 * share(total.read_cells, self.cells) + 19.0 * share(total.groups, self.groups);
        self.status.send_modify(|status| {
            status.progress = Some(progress as u8);
            status.stats = Some(Stats {
                workers: self.workers.len() as u64,
                input_bytes: self.input_bytes,
                read_bytes: total.read_bytes,
                remote_read_bytes: total.remote_read_bytes,
                shuffled_bytes: total.shuffled_bytes,
                groups: total.groups,
                combined_groups: total.combined_groups,
                peak_memory_bytes: total.peak_memory_bytes,
                ..Stats::default()
            });
        });
    }
}

/// Adds warnings to the status, within its bounds.
pub(super) fn warn(status: &watch::Sender<ArrayJobStatus>, warnings: &[String]) {
    status.send_modify(|status| {
        for warning in warnings {
            let warning = warning[..warning.floor_char_boundary(MOST_WARNING_BYTES)].to_owned();
            if status.warnings.len() < MOST_WARNINGS && !status.warnings.contains(&warning) {
                status.warnings.push(warning);
            }
        }
    });
}

/// A result as the status shows it, if it is small enough: a number or a flat list for each variable.
pub(super) fn small_result(result: &Collected) -> Option<BTreeMap<String, Value>> {
    if result.columns().iter().map(Values::len).sum::<usize>() > MOST_RESULT_VALUES {
        return None;
    }
    let schema = result.schema();
    let value = |column: &Values| match (0..column.len()).map(|index| json(column, index)).collect::<Vec<_>>() {
        mut scalar if schema.dimensions.is_empty() => scalar.remove(0),
        list => Value::Array(list),
    };
    Some(
        schema
            .variables
            .iter()
            .zip(result.columns())
            .map(|(variable, column)| (variable.name.clone(), value(column)))
            .collect(),
    )
}

fn json(column: &Values, index: usize) -> Value {
    let real = match column {
        Values::I64(cells) => return if cells[index].is_null() { Value::Null } else { cells[index].into() },
        // By way of its shortest decimal, so that 301.2 is not shown as 301.20001220703125.
        Values::F32(cells) => cells[index].to_string().parse().unwrap_or(f64::NAN),
        Values::F64(cells) => cells[index],
    };
    match real {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => real.into(),
    }
}
