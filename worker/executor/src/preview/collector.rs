//! Keeps what one worker's threads have seen since the last snapshot.

use arrayjob_array::{CellBox, Expr, Transfer, Values};
use arrayjob_kernels::{Reduction, States};
use arrayjob_protocol::{Added, PreviewPlan, Sample};
use arrayjob_query::Stage;
use parking_lot::Mutex;

use super::sampler::Sampler;
use super::{grid_shape, split};

/// A worker's part in a stage's early answers.
pub(crate) struct PreviewCollector {
    holistic: Reduction,
    algebraic: Reduction,
    sampler: Sampler,
    grid_shape: Vec<usize>,
    /// Each partition's states before any cell.
    empty: Vec<States>,
    folds: Mutex<Folds>,
    sample: Mutex<Sample>,
}

struct Folds {
    cells: u64,
    states: Vec<States>,
    /// For each partition, states that have seen no cell.
    spares: Vec<Vec<States>>,
}

impl PreviewCollector {
    pub(crate) fn new(stage: &Stage, plan: &PreviewPlan) -> Self {
        let (holistic, algebraic) = split(stage);
        let empty: Vec<_> = plan.partitions(stage).iter().map(|(_, groupings)| algebraic.states(groupings)).collect();
        Self {
            folds: Mutex::new(Folds { cells: 0, states: empty.clone(), spares: vec![Vec::new(); empty.len()] }),
            sample: Mutex::new(Sample::new(&holistic)),
            grid_shape: grid_shape(stage),
            sampler: Sampler::new(stage, plan),
            holistic,
            algebraic,
            empty,
        }
    }

    /// Lets `fold` add so many cells to a partition's `states`, and keeps a copy of what they add.
    ///
    /// The algebraic words are set aside meanwhile, so that the one fold serves both. Tails stay where they are.
    pub(crate) fn fold(&self, partition: usize, cells: u64, states: &mut States, fold: impl FnOnce(&mut States)) {
        if !self.algebraic.has_states() {
            return fold(states);
        }
        let mut added = self.lend(partition);
        added.bytes_mut().swap_with_slice(states.bytes_mut());
        fold(states);
        added.bytes_mut().swap_with_slice(states.bytes_mut());
        self.algebraic.merge(states, &added);
        self.keep(partition, cells, added);
    }

    /// Folds and samples a box of the grid, in a stage that has no partitions.
    pub(crate) fn see(&self, cells: &CellBox, arguments: &[Expr], values: &[&Values]) {
        self.sample(cells, arguments, values);
        if let Some(values) = find(&self.algebraic, arguments, values).filter(|_| self.algebraic.has_states()) {
            let (shape, mut added) = (&cells.shape(), self.lend(0));
            let transfer = Transfer {
                shape,
                source_shape: shape,
                source_corner: &vec![0; shape.len()],
                target_shape: &self.grid_shape,
                target_corner: &cells.corner(),
            };
            self.algebraic.fold(&mut added, &values, &transfer);
            self.keep(0, cells.cells() as u64, added);
        }
    }

    fn lend(&self, partition: usize) -> States {
        let spare = self.folds.lock().spares[partition].pop();
        spare.unwrap_or_else(|| self.empty[partition].clone())
    }

    fn keep(&self, partition: usize, cells: u64, mut added: States) {
        let mut folds = self.folds.lock();
        self.algebraic.merge(&mut folds.states[partition], &added);
        folds.cells += cells;
        added.bytes_mut().copy_from_slice(self.empty[partition].bytes());
        folds.spares[partition].push(added);
    }

    /// Samples a box of the grid, at whose cells `arguments` have these `values`.
    pub(crate) fn sample(&self, cells: &CellBox, arguments: &[Expr], values: &[&Values]) {
        if self.holistic.held().is_empty() {
            return;
        }
        let picked = self.sampler.pick(cells);
        if let Some(values) = find(&self.holistic, arguments, values) {
            let columns = values.iter().map(|column| column.take(picked.iter().copied())).collect();
            let places = picked.into_iter().map(self.sampler.places(cells)).collect();
            self.sample.lock().append(Sample { among: cells.cells() as u64, places, columns });
        }
    }

    /// Hands over all that is new.
    pub(crate) fn snapshot(&self) -> Added {
        let mut folds = self.folds.lock();
        let take = |(states, empty): (&mut States, &States)| {
            let mut words = empty.bytes().to_vec();
            states.bytes_mut().swap_with_slice(&mut words);
            words
        };
        Added {
            states: folds.states.iter_mut().zip(&self.empty).map(take).collect(),
            folded: std::mem::take(&mut folds.cells),
            sample: std::mem::replace(&mut self.sample.lock(), Sample::new(&self.holistic)),
        }
    }
}

/// The values of a reduction's arguments, among those of others.
fn find<'a>(reduction: &Reduction, arguments: &[Expr], values: &[&'a Values]) -> Option<Vec<&'a Values>> {
    reduction.arguments().iter().map(|wanted| Some(values[arguments.iter().position(|it| it == wanted)?])).collect()
}
