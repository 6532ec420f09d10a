//! Early answers of a stage that has value keys, for as long as few of them occur.
//!
//! The threads' own tables are only looked at, so a snapshot has all that its worker has seen, and replaces the last.

use std::collections::BTreeMap;

use arrayjob_array::{CellBox, Values};
use arrayjob_kernels::{Batch, KeyTable, KeyedReduction, Rows, Scratch};
use arrayjob_planner::Node;
use arrayjob_planner::physical::keyed_reduction;
use arrayjob_protocol::{PreviewPlan, Seen, Snapshot};
use arrayjob_query::Stage;
use parking_lot::Mutex;

use super::sampler::Sampler;
use super::{MOST_STATE_BYTES, has_few_groups, plan_preview};

/// A worker's part in the early answers.
pub(crate) struct KeyedPreviewCollector {
    reduction: KeyedReduction,
    sampler: Sampler,
    /// None once the keys are too many.
    notes: Mutex<Option<Notes>>,
}

struct Notes {
    cells: u64,
    sampled: u64,
    sample: KeyTable,
    /// The states of all that each thread has read.
    threads: BTreeMap<usize, KeyTable>,
    observers: usize,
}

impl KeyedPreviewCollector {
    pub(crate) fn new(stage: &Stage, plan: &PreviewPlan) -> Self {
        let reduction = keyed_reduction(stage);
        let sample = KeyTable::new(&reduction);
        let notes = Notes { cells: 0, sampled: 0, sample, threads: BTreeMap::new(), observers: 0 };
        Self { reduction, sampler: Sampler::new(stage, plan), notes: Mutex::new(Some(notes)) }
    }

    /// For one more thread.
    pub(crate) fn observer(&self) -> Option<Observer<'_>> {
        let thread = self.notes.lock().as_mut().map(|notes| {
            notes.observers += 1;
            notes.observers
        })?;
        Some(Observer { preview: self, thread, passed: Some(KeyTable::new(&self.reduction)) })
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let seen = |Notes { cells, sampled, sample, threads, .. }: &Notes| {
            let mut all = KeyTable::new(&self.reduction);
            all.absorb(&self.reduction, &sample.to_batch(&self.reduction));
            threads.values().for_each(|table| all.absorb_states(&self.reduction, table));
            Seen { cells: *cells, sampled: *sampled, batch: all.to_batch(&self.reduction).to_bytes() }
        };
        Snapshot::Keyed(self.notes.lock().as_ref().map(seen))
    }
}

/// Follows one thread's table.
pub(crate) struct Observer<'a> {
    preview: &'a KeyedPreviewCollector,
    thread: usize,
    /// The states that have left the table. None once the keys are too many.
    passed: Option<KeyTable>,
}

impl Observer<'_> {
    /// Whether the keys are still few enough for an early answer.
    pub(crate) const fn is_watching(&self) -> bool {
        self.passed.is_some()
    }

    /// Is told before the table is emptied.
    pub(crate) fn pass(&mut self, table: &KeyTable) {
        self.passed = self.with(table);
    }

    /// Is told when a box, at whose cells the reduction's arguments have these values, has been folded into `table`.
    pub(crate) fn see(&mut self, table: &KeyTable, cells: &CellBox, arguments: &[&Values]) {
        let KeyedPreviewCollector { reduction, sampler, notes } = self.preview;
        let (states, notes) = (self.with(table), &mut *notes.lock());
        let (Some(states), Some(kept)) = (states, &mut *notes) else {
            (self.passed, *notes) = (None, None);
            return;
        };
        let picked = sampler.pick(cells);
        kept.sample.hold(reduction, cells, arguments, &picked);
        kept.sampled += picked.len() as u64;
        kept.cells += cells.cells() as u64;
        kept.threads.insert(self.thread, states);
    }

    /// The states of all that the thread has folded, if they are few.
    fn with(&self, table: &KeyTable) -> Option<KeyTable> {
        let reduction = &self.preview.reduction;
        let passed = self.passed.as_ref().filter(|_| is_small(table, reduction))?;
        let mut both = KeyTable::new(reduction);
        both.absorb_states(reduction, passed);
        both.absorb_states(reduction, table);
        is_small(&both, reduction).then_some(both)
    }
}

fn is_small(table: &KeyTable, reduction: &KeyedReduction) -> bool {
    reduction.cost(table.rows(), 0) <= MOST_STATE_BYTES
}

/// The groups so far.
pub struct KeyedAnswer {
    reduction: KeyedReduction,
    plan: PreviewPlan,
    workers: BTreeMap<Node, Seen>,
    /// The cells that will be read.
    cells: u64,
}

impl KeyedAnswer {
    /// There is none if the axes alone make many groups.
    pub fn new(stage: &Stage, cells: u64) -> Option<Self> {
        has_few_groups(stage).then(|| Self {
            reduction: keyed_reduction(stage),
            plan: plan_preview(stage, None, cells),
            workers: BTreeMap::new(),
            cells,
        })
    }

    /// What the workers are to gather for it.
    pub fn plan(&self) -> PreviewPlan {
        self.plan.clone()
    }

    /// Takes all that a worker has seen, in place of what it had seen before.
    pub fn absorb(&mut self, worker: Node, seen: Seen) {
        self.workers.insert(worker, seen);
    }

    /// The share of the cells that have been seen.
    pub fn coverage(&self) -> f64 {
        self.workers.values().map(|seen| seen.cells).sum::<u64>() as f64 / self.cells.max(1) as f64
    }

    /// The share of the cells that the holistic aggregates come from, if that is not all that have been seen.
    pub fn sampled(&self) -> Option<f64> {
        self.plan.sampled(self.workers.values().map(|seen| seen.sampled).sum(), self.cells)
    }

    /// The groups that have occurred. There are none if, say, a sum overflows that later cells may bring back.
    pub fn rows(&self) -> Option<Vec<Rows>> {
        let mut table = KeyTable::new(&self.reduction);
        for seen in self.workers.values() {
            table.absorb(&self.reduction, &Batch::from_bytes(&self.reduction, &seen.batch)?);
        }
        self.reduction.finish(table, &mut Scratch::default()).collect::<Result<_, _>>().ok()
    }
}
