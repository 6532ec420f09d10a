//! Which cells of a box are in which group.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{CellBox, Grouping, Odometer, strides};

#[derive(Clone, Debug)]
pub(super) struct Members(Vec<Along>);

/// The groups along one axis.
#[derive(Clone, Debug)]
struct Along {
    groups: usize,
    /// Every group's runs of positions, by ascending start.
    runs: Vec<(Range<usize>, usize)>,
    longest: usize,
}

/// One group's cells in a box.
pub(super) struct Part<'a> {
    /// Along each axis, runs of the box's positions and the box's stride. Inner axes that are whole are left out.
    axes: Vec<(&'a [Range<usize>], usize)>,
    cells: usize,
}

impl Members {
    pub(super) fn new(groupings: &[Grouping]) -> Self {
        Self(groupings.iter().map(Along::new).collect())
    }

    pub(super) fn groups(&self) -> usize {
        self.0.iter().map(|along| along.groups).product()
    }

    /// Visits each group that has cells in the box.
    pub(super) fn for_each(&self, cells: &CellBox, mut visit: impl FnMut(usize, &Part)) {
        let met: Vec<_> = self.0.iter().zip(&cells.0).map(|(along, range)| along.within(range)).collect();
        let shape = cells.shape();
        let strides = strides(&shape);
        let mut combinations = Odometer::new(met.iter().map(Vec::len));
        while let Some(index) = combinations.advance() {
            let chosen = || index.iter().zip(&met).map(|(&at, met)| &met[at]);
            let group = chosen().zip(&self.0).fold(0, |flat, ((group, _), along)| flat * along.groups + group);
            let mut axes: Vec<_> = chosen().map(|(_, runs)| &runs[..]).zip(strides.iter().copied()).collect();
            while matches!(axes.last(), Some(([run], _)) if run.len() == shape[axes.len() - 1]) {
                axes.pop();
            }
            visit(group, &Part { axes, cells: cells.cells() });
        }
    }
}

impl Along {
    fn new(grouping: &Grouping) -> Self {
        let mut runs = Vec::new();
        for group in 0..grouping.groups() {
            runs.extend(grouping.members(group).runs().map(|run| (run, group)));
        }
        runs.sort_by_key(|(run, _)| run.start);
        Self { groups: grouping.groups(), longest: runs.iter().map(|(run, _)| run.len()).max().unwrap_or(0), runs }
    }

    /// The groups that have positions in the range, and those positions, counted from its start.
    fn within(&self, range: &Range<usize>) -> Vec<(usize, Vec<Range<usize>>)> {
        let first = self.runs.partition_point(|(run, _)| run.start + self.longest <= range.start);
        let near = self.runs[first..].iter().take_while(|(run, _)| run.start < range.end);
        let mut met: BTreeMap<usize, Vec<_>> = BTreeMap::new();
        for (run, group) in near.filter(|(run, _)| run.end > range.start) {
            let shared = run.start.saturating_sub(range.start)..run.end.min(range.end) - range.start;
            met.entry(*group).or_default().push(shared);
        }
        met.into_iter().collect()
    }
}

impl Part<'_> {
    /// Visits the cells as ranges of the box's row-major numbers.
    pub(super) fn for_each_run(&self, visit: &mut dyn FnMut(Range<usize>)) {
        self.descend(0, 0, visit);
    }

    fn descend(&self, axis: usize, first: usize, visit: &mut dyn FnMut(Range<usize>)) {
        match self.axes[axis..] {
            [] => visit(0..self.cells),
            [(runs, stride)] => runs.iter().for_each(|run| visit(first + run.start * stride..first + run.end * stride)),
            [(runs, stride), ..] => {
                runs.iter().cloned().flatten().for_each(|at| self.descend(axis + 1, first + at * stride, visit));
            }
        }
    }
}
