//! Cuts the groups into partitions: the unit that is owned, finished and written.
//!
//! Cuts fall first where the nodes that feed a group change, so that a group on one node is finished there. Overlapping
//! windows make a partition longer, so that its neighbours repeat few of its cells. A series of periods is cut even if
//! its states are small, so that output keeps pace with input.

use std::collections::BTreeSet;
use std::ops::Range;

use arrayjob_array::{Grouping, Positions};

use crate::Problem;
use crate::storage_layout::{AxisStorage, StorageLayout};

/// Bytes of states that stay near a core while cells are folded into them, and the fewest if memory is short.
const STATE_BYTES: usize = 3 << 20;
const LEAST_STATE_BYTES: usize = 1 << 20;
/// Bytes of held cells that are still in the shared cache when their groups are finished.
const HELD_BYTES: usize = 6 << 20;
/// A read that feeds more partitions than this hands each too few cells to pay for the call.
const MOST_FAN_OUT: usize = 64;
/// Below that, so many partitions for each thread share out the finishing well enough.
const FAN_OUT_PER_THREAD: usize = 12;
/// Overlapping groups share cells with the next partition. This is how much may be held twice.
const MOST_OVERLAP: f64 = 1.3;
/// With this many groups for each cell, writing a result costs more than keeping partitions in cache saves...
const LARGE_RESULT: f64 = 1.0 / 32.0;
/// ...unless it goes in runs of this many groups.
const LEAST_RUN_GROUPS: usize = 1024;
/// With this many, writing takes most of the time, and a disk is at its best only with runs of this many.
const VAST_RESULT: f64 = 1.0 / 2.0;
const LONG_RUN_GROUPS: usize = 32 << 10;

/// A partition's states must fit in a message, however much memory there is.
const MOST_BYTES: usize = 256 << 20;
/// A series is finished in this many steps at least, so that its output keeps pace with its input...
const LEAST_STEPS: usize = 32;
/// ...unless a step would then have fewer cells than this.
const LEAST_STEP_CELLS: usize = 1 << 20;

/// For each axis, the edges of the partitions, in groups.
pub(crate) fn cut(problem: &Problem, storage: &StorageLayout) -> Vec<Vec<usize>> {
    let groupings: Vec<&Grouping> = problem.stage.axes.iter().map(|axis| &axis.grouping).collect();
    let takes = groupings.iter().map(|grouping| grouping.groups()).collect();
    let mut sizing = Sizing { problem, takes, groupings, is_strict: false };

    // Cuts between reads cost nothing, and let a partition finish early. Cuts through reads only share out the
    // finishing, so they are fewer.
    let unshared: Vec<usize> = sizing.groupings.iter().map(|grouping| least_without_overlap(grouping)).collect();
    let whole_reads = sizing.groupings.iter().zip(&storage.axes).zip(&unshared);
    let whole_reads: Vec<usize> =
        whole_reads.map(|((g, axis_storage), &least)| groups_in(g, axis_storage.least).max(least)).collect();
    let affordable = (problem.memory / (8 * problem.threads)).min(MOST_BYTES);
    let wanted =
        if problem.cell_bytes > 0 { HELD_BYTES } else { (affordable / 8).clamp(LEAST_STATE_BYTES, STATE_BYTES) };
    let fan_out = MOST_FAN_OUT.min(FAN_OUT_PER_THREAD * problem.threads * problem.sites.len());
    sizing.pace(&whole_reads);
    sizing.shrink(wanted, &sizing.long_runs(&whole_reads, LARGE_RESULT, LEAST_RUN_GROUPS));
    sizing.shrink(affordable.max(wanted), &whole_reads);
    sizing.shrink(
        (sizing.bytes() / fan_out).max(wanted).min(affordable),
        &sizing.long_runs(&unshared, VAST_RESULT, LONG_RUN_GROUPS),
    );
    sizing.enforce(affordable.max(LEAST_STATE_BYTES), unshared.clone());

    let axes = problem.stage.axes.iter().zip(&storage.axes).zip(sizing.takes).zip(unshared);
    axes.map(|(((axis, axis_storage), take), unshared)| {
        let mut edges = vec![0];
        for end in node_edges(&axis.grouping, axis_storage, unshared > 1) {
            let start = edges[edges.len() - 1];
            for from in (start..end).step_by(take) {
                push_boxes(from..(from + take).min(end), &axis.result_shape, &mut edges);
            }
        }
        edges
    })
    .collect()
}

/// The number of groups that a partition takes along each axis, as it is being settled.
struct Sizing<'a> {
    problem: &'a Problem<'a>,
    groupings: Vec<&'a Grouping>,
    takes: Vec<usize>,
    /// Whether the largest partition is measured, as it is being finished, and not a typical one that is open.
    is_strict: bool,
}

impl Sizing<'_> {
    /// The memory of a partition.
    fn bytes(&self) -> usize {
        let (mut cells, mut states) = (self.problem.cell_bytes, self.problem.group_bytes);
        if self.is_strict {
            states += self.problem.finishing_bytes;
        }
        for (grouping, &take) in self.groupings.iter().zip(&self.takes) {
            let groups = grouping.groups();
            let from = |first: usize| grouping.footprint(first..groups.min(first + take)).len().max(1);
            let mut footprint = from((groups - take) / 2);
            if self.is_strict && cells > 0 && matches!(grouping, Grouping::Listed { .. }) {
                footprint = (0..groups).step_by(take.max(1)).map(from).fold(footprint, usize::max);
            }
            cells = cells.saturating_mul(footprint);
            states = states.saturating_mul(if matches!(grouping, Grouping::Windows { .. }) { footprint } else { take });
        }
        cells.saturating_add(states)
    }

    /// Cuts the outermost axis, in multiples of its unit, if its groups follow one another. Otherwise a series with
    /// small states, such as monthly means of a region, would be one partition that ends with the last read.
    fn pace(&mut self, units: &[usize]) {
        let is_series = |grouping: &&&Grouping| match grouping {
            Grouping::Listed { members, .. } => members.iter().all(|group| group.run_count() <= 1),
            Grouping::Tiles { .. } => true,
            Grouping::Windows { .. } => false,
        };
        let Some(series) = self.groupings.first().filter(is_series) else { return };
        let cells = self.groupings.iter().fold(1, |cells: usize, grouping| cells.saturating_mul(grouping.positions()));
        let steps = (cells / LEAST_STEP_CELLS).clamp(1, LEAST_STEPS);
        self.takes[0] = self.takes[0].min(series.groups().div_ceil(steps).next_multiple_of(units[0]));
    }

    /// Multiples of `units` in which a result is written in runs of so many groups, and not patched in a few cells at a
    /// time, if it has that `least_share` of a group for each cell.
    fn long_runs(&self, units: &[usize], least_share: f64, run: usize) -> Vec<usize> {
        let share: f64 = self.groupings.iter().map(|it| it.groups() as f64 / it.positions().max(1) as f64).product();
        let mut run = if share >= least_share { run } else { 1 };
        let mut units = units.to_vec();
        for (unit, grouping) in units.iter_mut().zip(&self.groupings).rev() {
            *unit = run.next_multiple_of(*unit);
            run = run.div_ceil(grouping.groups().max(1));
        }
        units
    }

    /// Each thread has a whole partition in memory to finish it. So even the largest must fit in `bytes`, if one group
    /// does, and though neighbours then repeat more of each other's cells than `units` allow.
    fn enforce(&mut self, bytes: usize, mut units: Vec<usize>) {
        self.is_strict = true;
        self.shrink(bytes, &units);
        while self.bytes() > bytes && units.iter().any(|&unit| unit > 1) {
            units = units.iter().map(|unit| unit.div_ceil(2)).collect();
            self.shrink(bytes, &units);
        }
    }

    /// Takes fewer groups, outermost axis first and in multiples of `units`, until a partition fits in `bytes`.
    fn shrink(&mut self, bytes: usize, units: &[usize]) {
        for (axis, &unit) in units.iter().enumerate() {
            if self.bytes() <= bytes {
                return;
            }
            let most = self.takes[axis];
            let (mut fits, mut too_many) = (1, most.div_ceil(unit));
            while fits + 1 < too_many {
                let middle = fits.midpoint(too_many);
                self.takes[axis] = middle * unit;
                *(if self.bytes() <= bytes { &mut fits } else { &mut too_many }) = middle;
            }
            self.takes[axis] = (fits * unit).min(most);
        }
    }
}

/// How many groups the first `positions` of an axis feed.
fn groups_in(grouping: &Grouping, positions: usize) -> usize {
    match grouping {
        Grouping::Tiles { size, .. } => positions.div_ceil(*size),
        Grouping::Windows { .. } => positions,
        Grouping::Listed { members, .. } => {
            members.iter().filter(|m| m.runs().any(|run| run.start < positions)).count()
        }
    }
    .max(1)
}

/// The fewest groups that a partition can take without its neighbours holding much of its footprint again.
fn least_without_overlap(grouping: &Grouping) -> usize {
    let groups = grouping.groups();
    match grouping {
        Grouping::Tiles { .. } => 1,
        Grouping::Windows { before, after, .. } => {
            (before.saturating_add(*after) as f64 / (MOST_OVERLAP - 1.0)) as usize
        }
        Grouping::Listed { len, .. } => {
            let held = |take: usize| -> usize {
                (0..groups).step_by(take).map(|first| grouping.footprint(first..(first + take).min(groups)).len()).sum()
            };
            let mut takes = std::iter::successors(Some(1), |take| Some(take * 2));
            takes.find(|&take| take >= groups || held(take) as f64 <= *len as f64 * MOST_OVERLAP).unwrap_or(groups)
        }
    }
    .clamp(1, groups.max(1))
}

/// The groups at which the set of nodes that feeds a group changes, and the end of the axis. Cutting there
/// makes a group that lies on one node part of a partition that does, so that it is finished where it is read.
///
/// Where groups `overlap`, every cut makes some cells feed two partitions. Then only those around local groups are
/// worth it.
fn node_edges(grouping: &Grouping, axis_storage: &AxisStorage, overlap: bool) -> BTreeSet<usize> {
    let groups = grouping.groups();
    let mut edges = BTreeSet::from([groups]);
    let changes = axis_storage.belts.windows(2).filter(|pair| pair[0].class != pair[1].class);
    let mut changes = changes.map(|pair| pair[0].end).peekable();
    match grouping {
        Grouping::Tiles { size, .. } => edges.extend(changes.flat_map(|at| [at / size, at.div_ceil(*size)])),
        Grouping::Windows { before, after, .. } => {
            let changes: Vec<usize> = changes.collect();
            let firsts = [0].into_iter().chain(changes.iter().map(|at| at.saturating_add(*before)));
            let ends = changes.iter().map(|at| at.saturating_sub(*after)).chain([groups]);
            edges.extend(firsts.zip(ends).filter(|(first, end)| first < end).flat_map(<[usize; 2]>::from));
        }
        Grouping::Listed { members, .. } if changes.peek().is_some() => {
            let classes = |group: &Positions| {
                let classes: BTreeSet<usize> = group.iter().map(|at| axis_storage.belt(at).class).collect();
                Some(classes).filter(|classes| !overlap || classes.len() == 1)
            };
            let classes: Vec<_> = members.iter().map(classes).collect();
            edges.extend((1..groups).filter(|&group| classes[group] != classes[group - 1]));
        }
        Grouping::Listed { .. } => {}
    }
    edges.remove(&0);
    edges
}

/// Appends the ends of the fewest parts of `groups` that are each a box of the result dimensions `shape`.
fn push_boxes(groups: Range<usize>, shape: &[usize], edges: &mut Vec<usize>) {
    let inner = shape.get(1..).unwrap_or_default();
    let row: usize = inner.iter().product();
    let (first, last) = (groups.start.next_multiple_of(row), groups.end / row * row);
    if first > last {
        return push_boxes(groups, inner, edges);
    }
    if groups.start < first {
        push_boxes(groups.start..first, inner, edges);
    }
    if first < last {
        edges.push(last);
    }
    if last < groups.end {
        push_boxes(last..groups.end, inner, edges);
    }
}
