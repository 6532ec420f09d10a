//! A job's statistics and progress, from the metrics of its workers.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::ResultSchema;
use arrayjob_crds::{ArrayJobStatus, Stats};
use arrayjob_output::Stored;
use arrayjob_planner::Node;
use arrayjob_protocol::Metrics;
use tokio::sync::watch;

use super::progress::{Count, Reducing};

/// Adds up the workers' metrics, over all of a job's stages and attempts.
pub(crate) struct JobMetrics<'a> {
    pub(crate) status: &'a watch::Sender<ArrayJobStatus>,
    stages: usize,
    /// Those of them so far that were pipelined, and so took no time.
    skipped: usize,
    /// The sum of all that came before this attempt.
    earlier: Metrics,
    /// This attempt's metrics, for every worker that has been given work in any.
    workers: BTreeMap<Node, Metrics>,
    /// The stored size of each variable that has been read, by table and variable.
    inputs: BTreeMap<(usize, usize), u64>,
    stage: StageProgress,
    /// The stages that wait while an earlier one runs again, the latest last.
    suspended: Vec<StageProgress>,
}

/// How far a stage has come.
#[derive(Default)]
struct StageProgress {
    /// There is none while a lost result is made again, which brings the answer no nearer and has no new groups.
    index: Option<usize>,
    /// How many of its helpers have run, and how many it has.
    helpers: (usize, usize),
    work: Workload,
    reducing: Reducing,
    /// How many have begun, if it runs in passes. The first takes a sample.
    passes: usize,
    /// The cells that the survivors of earlier attempts have read.
    read_before: u64,
    finished_partitions: u64,
    /// What those came to.
    finished: Metrics,
    /// The cells of its result, but for those that the workers write themselves.
    delivered: Count,
}

/// What the workers are about to do.
#[derive(Default)]
pub(crate) struct Workload {
    pub(crate) cells: u64,
    /// Or buckets, if there are value keys.
    pub(crate) partitions: u64,
    /// Whether some cells are held until their group is complete.
    pub(crate) holds: bool,
}

impl<'a> JobMetrics<'a> {
    pub(crate) fn new(status: &'a watch::Sender<ArrayJobStatus>, stages: usize) -> Self {
        let (earlier, workers, inputs, stage, suspended) = Default::default();
        Self { status, stages, skipped: 0, earlier, workers, inputs, stage, suspended }
    }

    /// Leaves the stage that has begun out of the progress.
    pub(crate) fn skip_stage(&mut self) {
        self.skipped += 1;
    }

    /// The groups of a stage that begins again are not counted twice.
    pub(crate) fn begin_stage(&mut self, index: usize) {
        while !self.suspended.is_empty() {
            self.step_back();
        }
        self.retire_metrics();
        let before =
            std::mem::replace(&mut self.stage, StageProgress { index: Some(index), ..StageProgress::default() });
        if before.index != Some(index) {
            self.earlier += before.finished;
        }
    }

    /// Goes on to one of a stage's several `parts`: its helpers, and then itself. Only the last counts its groups.
    pub(crate) fn begin_part(&mut self, part: usize, parts: usize) {
        self.retire_metrics();
        self.stage = StageProgress { index: self.stage.index, helpers: (part, parts - 1), ..StageProgress::default() };
    }

    /// Leaves the stage where it stands, while an earlier one runs again.
    pub(crate) fn step_aside(&mut self) {
        self.retire_metrics();
        self.suspended.push(std::mem::take(&mut self.stage));
    }

    /// Whether an earlier stage is running again.
    pub(crate) fn is_aside(&self) -> bool {
        self.stage.index.is_none()
    }

    pub(crate) fn step_back(&mut self) {
        self.retire_metrics();
        self.stage = self.suspended.pop().unwrap_or_default();
    }

    /// Takes note of what was planned for the stage, or for its next pass.
    pub(crate) fn start(&mut self, workers: &[Node], inputs: BTreeMap<(usize, usize), u64>, work: Workload) {
        self.inputs.extend(inputs);
        if work.holds && matches!(self.stage.reducing, Reducing::AsRead) {
            self.stage.reducing = Reducing::WhenFinished;
        }
        (self.stage.work, self.stage.read_before) = (work, 0);
        self.resume(workers, &[]);
    }

    /// Says that a further attempt starts, which keeps what the `survivors` of the last have read.
    pub(crate) fn resume(&mut self, workers: &[Node], survivors: &[Node]) {
        let read = survivors.iter().filter_map(|node| self.workers.get(node)).map(|metrics| metrics.read_cells);
        self.stage.read_before += read.sum::<u64>();
        self.retire_metrics();
        self.workers.extend(workers.iter().map(|&node| (node, Metrics::default())));
        self.publish();
    }

    fn retire_metrics(&mut self) {
        self.earlier += self.total();
        self.workers.values_mut().for_each(|metrics| *metrics = Metrics::default());
    }

    /// Says that what starts next is one of a stage's several passes.
    pub(crate) fn begin_pass(&mut self, progress: Range<f64>) {
        self.retire_metrics();
        (self.stage.reducing, self.stage.read_before) = (Reducing::InPasses(progress), 0);
        self.stage.passes += 1;
    }

    /// Ends such a stage, whose groups the coordinator has finished.
    pub(crate) fn end_passes(&mut self, groups: u64) {
        (self.stage.finished.groups, self.stage.reducing) = (groups, Reducing::InPasses(1.0..1.0));
        self.publish();
    }

    /// Counts a partition or a bucket, of which its worker keeps so many cells. Each is to be counted once.
    pub(crate) fn finish(&mut self, counted: Metrics, kept_cells: usize) {
        self.stage.finished += counted;
        self.stage.finished_partitions += 1;
        self.deliver(kept_cells);
    }

    /// Says that every bucket will be finished again.
    pub(crate) fn unfinish(&mut self) {
        (self.stage.finished, self.stage.finished_partitions) = Default::default();
    }

    /// Takes note of the shape of the stage's result.
    pub(crate) fn expect(&mut self, schema: &ResultSchema) {
        self.stage.delivered.all = schema.dimensions.iter().fold(1, |cells, it| cells.saturating_mul(it.len as u64));
    }

    /// Counts cells of the result that have gone to its sink.
    pub(crate) fn deliver(&mut self, cells: usize) {
        self.stage.delivered.done += cells as u64;
        self.publish();
    }

    /// Counts what the coordinator has put on its own disk.
    pub(crate) fn add_spilled(&mut self, bytes: u64) {
        self.earlier.spilled_bytes += bytes;
        self.publish();
    }

    pub(crate) fn update(&mut self, worker: Node, mut metrics: Metrics) {
        if self.stage.index.is_none() || self.stage.passes == 1 || self.stage.passes > 2 {
            // A sample, a further pass and a stage that runs again see cells that are counted elsewhere.
            metrics.out_of_range_cells = 0;
        }
        self.workers.insert(worker, metrics);
        self.publish();
    }

    /// What the workers wrote of the result themselves.
    pub(crate) fn written(&self) -> Stored {
        Stored { cells: self.stage.finished.written_cells, bytes: self.stage.finished.written_bytes }
    }

    fn total(&self) -> Metrics {
        let mut total = Metrics::default();
        self.workers.values().for_each(|metrics| total += *metrics);
        total
    }

    fn publish(&self) {
        let (mut total, stage) = (self.total(), &self.stage);
        let read = Count { done: stage.read_before + total.read_cells, all: stage.work.cells };
        let finished = Count { done: stage.finished_partitions, all: stage.work.partitions };
        let output = Count { done: stage.delivered.done + stage.finished.written_cells, ..stage.delivered };
        let (part, helpers) = stage.helpers;
        let parts_done = part as f64 + super::progress::of_stage(&stage.reducing, read, finished, output);
        let done = stage.index.map(|index| index as f64 + parts_done / (helpers + 1) as f64);
        total += self.earlier;
        self.status.send_modify(|status| {
            status.progress = status
                .progress
                .max(done.map(|done| super::progress::percent(done - self.skipped as f64, self.stages - self.skipped)));
            let stats = status.stats.get_or_insert_default();
            *stats = Stats {
                workers: self.workers.len() as u64,
                input_bytes: self.inputs.values().sum(),
                read_bytes: total.read_bytes,
                remote_read_bytes: total.remote_read_bytes,
                shuffled_bytes: total.shuffled_bytes,
                spilled_bytes: total.spilled_bytes,
                retried_tasks: total.retried_tasks,
                peak_memory_bytes: total.peak_memory_bytes,
                out_of_range_cells: total.out_of_range_cells,
                ..*stats
            };
            if let Some(index) = stage.index {
                stats.groups = total.groups + stage.finished.groups;
                stats.combined_groups = total.combined_groups + stage.finished.combined_groups;
                let result = if index + 1 == self.stages && part == helpers { output } else { Count::default() };
                (stats.result_cells, stats.written_cells) = (result.all, result.done);
            }
        });
    }
}
