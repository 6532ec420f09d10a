//! Keeps the coordinator's part of a job's status.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_crds::{ArrayJobStatus, Stats};
use arrayjob_formats::Stored;
use arrayjob_planner::Node;
use tokio::sync::watch;

use crate::Failure;
use crate::counters::Counters;

const MOST_WARNINGS: usize = 10;
const MOST_WARNING_BYTES: usize = 1024;

/// Adds up the workers' counters, over all of a job's stages.
pub(super) struct Tally<'a> {
    status: &'a watch::Sender<ArrayJobStatus>,
    stages: usize,
    started: usize,
    /// The sum of the stages before this one.
    earlier: Counters,
    /// This stage's counters, for every worker that has been given work in any.
    workers: BTreeMap<Node, Counters>,
    /// The stored size of each variable that has been read, by table and variable.
    inputs: BTreeMap<(usize, usize), u64>,
    cells: u64,
    groups: u64,
    /// If the stage takes several passes, the part of its progress that this one stands for.
    pass: Option<Range<f64>>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(status: &'a watch::Sender<ArrayJobStatus>, stages: usize) -> Self {
        let (earlier, workers, inputs) = Default::default();
        Self { status, stages, started: 0, earlier, workers, inputs, cells: 0, groups: 0, pass: None }
    }

    /// Takes note of what was planned for the next stage.
    pub(super) fn start(&mut self, workers: &[Node], inputs: BTreeMap<(usize, usize), u64>, cells: u64, groups: u64) {
        self.earlier += self.total();
        self.workers = self.workers.keys().chain(workers).map(|&node| (node, Counters::default())).collect();
        self.inputs.extend(inputs);
        (self.started, self.cells, self.groups) = (self.started + 1, cells, groups);
        self.publish();
    }

    /// Says that what starts next is one of a stage's several passes.
    pub(super) fn begin_pass(&mut self, progress: Range<f64>) {
        self.started -= usize::from(self.pass.replace(progress).is_some());
    }

    /// Ends such a stage, whose groups the coordinator has finished.
    pub(super) fn end_passes(&mut self, groups: u64) {
        self.earlier.groups += groups;
        self.publish();
        self.pass = None;
    }

    pub(super) fn update(&mut self, worker: Node, counters: Counters) {
        self.workers.insert(worker, counters);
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
        self.workers.values().for_each(|counters| total += *counters);
        total
    }

    fn publish(&self) {
        let mut total = self.total();
        let share = |done: u64, all: u64| done as f64 / all.max(1) as f64;
        let read = share(total.read_cells, self.cells);
        let of_stage = match &self.pass {
            Some(pass) => pass.start + read * (pass.end - pass.start),
            None => 0.8 * read + 0.2 * share(total.groups, self.groups),
        };
        let progress = 99.0 * ((self.started - 1) as f64 + of_stage.min(1.0)) / self.stages as f64;
        total += self.earlier;
        self.status.send_modify(|status| {
            status.progress = status.progress.max(Some(progress as u8));
            status.stats = Some(Stats {
                workers: self.workers.len() as u64,
                input_bytes: self.inputs.values().sum(),
                read_bytes: total.read_bytes,
                remote_read_bytes: total.remote_read_bytes,
                shuffled_bytes: total.shuffled_bytes,
                spilled_bytes: total.spilled_bytes,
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
