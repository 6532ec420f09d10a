//! Adds up the workers' snapshots, and finishes them as if no more cells were to come.

use arrayjob_array::{CellBox, Grouping, Positions, ResultBlock, strides};
use arrayjob_kernels::{Reduction, Registers, Scratch, States};
use arrayjob_protocol::{Added, PreviewPlan, Sample};
use arrayjob_query::Stage;

use super::{MOST_STATE_BYTES, grid_shape, has_few_groups, is_sampled, plan_preview, split};
use crate::output::Finisher;

/// The answer so far.
pub struct Answer {
    stage: Stage,
    holistic: Reduction,
    algebraic: Reduction,
    plan: PreviewPlan,
    partitions: Vec<(CellBox, Vec<Grouping>)>,
    states: Vec<States>,
    folded: u64,
    sample: Sample,
    /// The cells that will be read.
    cells: u64,
}

impl Answer {
    /// There is none if the groups are many, or if the query does not aggregate.
    pub fn new(stage: &Stage, partitions: Option<Vec<CellBox>>, cells: u64) -> Option<Self> {
        let (holistic, algebraic) = split(stage);
        if !has_few_groups(stage) || !algebraic.held().is_empty() {
            return None;
        }
        let plan = plan_preview(stage, partitions, cells);
        let partitions = plan.partitions(stage);
        let states: Vec<_> = partitions.iter().map(|(_, groupings)| algebraic.states(groupings)).collect();
        (states.iter().map(|states| states.bytes().len()).sum::<usize>() <= MOST_STATE_BYTES).then(|| Self {
            stage: stage.clone(),
            plan,
            partitions,
            sample: Sample::new(&holistic),
            folded: 0,
            holistic,
            algebraic,
            states,
            cells,
        })
    }

    /// What the workers are to gather for it.
    pub fn plan(&self) -> PreviewPlan {
        self.plan.clone()
    }

    /// Adds what a worker has seen since its last snapshot.
    pub fn absorb(&mut self, snapshot: Added) {
        for (states, words) in self.states.iter_mut().zip(snapshot.states) {
            let mut added = states.clone();
            added.bytes_mut().copy_from_slice(&words);
            self.algebraic.merge(states, &added);
        }
        self.folded += snapshot.folded;
        self.sample.append(snapshot.sample);
    }

    /// The share of the cells that have been seen.
    pub fn coverage(&self) -> f64 {
        // A cell is folded once for each partition that it feeds.
        let footprint = |(_, axes): &(_, Vec<Grouping>)| axes.iter().map(|it| it.positions() as u64).product::<u64>();
        let (seen, all) = match self.plan.partitions {
            _ if !self.algebraic.has_states() => (self.sample.among, self.cells),
            Some(_) => (self.folded, self.partitions.iter().map(footprint).sum()),
            None => (self.folded, self.cells),
        };
        seen as f64 / all.max(1) as f64
    }

    /// The share of the cells that the holistic aggregates come from, if that is not all that have been seen.
    pub fn sampled(&self) -> Option<f64> {
        self.plan.sampled(self.sample.places.len() as u64, self.cells)
    }

    /// The whole result. There is none if, say, a sum overflows that later cells may bring back.
    pub fn blocks(&self) -> Option<Vec<ResultBlock>> {
        let (stage, mut scratch) = (&self.stage, Scratch::default());
        let finisher = Finisher::new(stage);
        // A cell of no group follows the sample, since an axis may not be empty.
        let mut sample = self.sample.columns.clone();
        sample.iter_mut().for_each(|column| column.resize(column.len() + 1));
        let block = |((groups, groupings), states): (&(CellBox, Vec<Grouping>), &States)| {
            let members =
                [Grouping::Listed { len: self.sample.places.len() + 1, members: self.members(groups).into() }];
            let mut columns = [
                self.algebraic.finish(groupings, Some(states), &[], &mut scratch).ok()?.into_iter(),
                self.holistic.finish(&members, None, &sample, &mut scratch).ok()?.into_iter(),
            ];
            let aggregates = stage.aggregates.iter().filter_map(|it| columns[usize::from(is_sampled(it))].next());
            finisher.block(stage, groups, aggregates.collect(), &mut Registers::default()).ok()
        };
        self.partitions.iter().zip(&self.states).map(block).collect()
    }

    /// For each of these groups, its cells in the sample, each as often as the group counts it.
    fn members(&self, groups: &CellBox) -> Vec<Positions> {
        let (shape, places) = (grid_shape(&self.stage), &self.sample.places);
        let mut members = vec![Vec::from_iter(0..places.len())];
        for (axis, (groups, stride)) in groups.0.iter().zip(strides(&shape)).enumerate() {
            let position = |cell: &usize| places[*cell] / stride % shape[axis];
            let mut narrower = Vec::new();
            for mut cells in members {
                cells.sort_by_cached_key(position);
                let before = |end: usize| cells.partition_point(|cell| position(cell) < end);
                for group in groups.clone() {
                    let positions = self.stage.axes[axis].grouping.members(group);
                    let inside = positions.runs().flat_map(|run| &cells[before(run.start)..before(run.end)]);
                    narrower.push(inside.copied().collect());
                }
            }
            members = narrower;
        }
        members.into_iter().map(Positions::from_iter).collect()
    }
}
