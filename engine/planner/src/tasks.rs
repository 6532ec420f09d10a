//! Bundles reads into tasks.
//!
//! Reads are ordered by the first partition that they feed, not by where they lie. A monthly climatology thus
//! reads every January before any February, and holds one month's groups at a time.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use arrayjob_array::{CellBox, Odometer};

use crate::storage_layout::{AxisStorage, StorageLayout};
use crate::{AxisCuts, Grid, Problem, Task};

/// Tasks for each thread, so that none is left with a long one at the end.
const TASKS_PER_THREAD: u64 = 32;
/// A task is not split below this many cells: a partition that one thread reads stays in that core's cache.
const LEAST_TASK_CELLS: u64 = 2 << 20;

/// Strips of one axis that start in the same partition and are read by the same nodes.
type Band = Vec<Range<usize>>;

/// The tasks of all nodes, in the order in which they should start.
pub(crate) fn bundle(problem: &Problem, storage: &StorageLayout, grid: &Grid) -> Vec<Task> {
    let along = |(cuts, axis_storage): (&AxisCuts, &AxisStorage)| {
        bands(cuts, cuts.strips(), |at| axis_storage.segment(at).class)
    };
    let bands = grid.axes.iter().zip(&storage.axes).map(along).collect();
    let cells = storage.axes.iter().map(|axis_storage| axis_storage.len() as u64).product();
    multiply(grid, [bands], cells, problem.sites.len() * problem.threads)
}

/// The tasks in which so many `threads` of one node read some boxes, in the order in which they should start.
pub(crate) fn of_boxes(grid: &Grid, boxes: impl Iterator<Item = CellBox>, threads: usize) -> Vec<Task> {
    // Boxes that differ only along the first axis make one product, and so fewer and longer tasks.
    let (mut products, mut places) = (Vec::<Task>::new(), HashMap::<Band, usize>::new());
    for cells in boxes {
        match places.get(cells.0.get(1..).unwrap_or_default()) {
            Some(&place) => products[place].0[0].push(cells.0[0].clone()),
            None => {
                places.insert(cells.0.get(1..).unwrap_or_default().to_vec(), products.len());
                products.push(Task::single(cells));
            }
        }
    }
    let along =
        |(cuts, runs): (&AxisCuts, &Band)| bands(cuts, runs.iter().flat_map(|run| cuts.split(run.clone())), |_| 0);
    let bands = products.iter().map(|product| grid.axes.iter().zip(&product.0).map(along).collect());
    multiply(grid, bands, products.iter().map(Task::cells).sum(), threads)
}

/// The lowest partition that a task feeds.
pub(crate) fn first_partition(grid: &Grid, task: &Task) -> usize {
    grid.partition(grid.axes.iter().zip(&task.0).map(|(axis, strips)| first_fed(axis, &strips[0]).unwrap_or(0)))
}

fn first_fed(cuts: &AxisCuts, strip: &Range<usize>) -> Option<usize> {
    cuts.routes(strip.clone()).next().map(|route| route.partition)
}

/// Sorts strips into sets that start in the same partition and are of the same `class`.
fn bands(cuts: &AxisCuts, strips: impl Iterator<Item = Range<usize>>, class: impl Fn(usize) -> usize) -> Vec<Band> {
    let mut bands: BTreeMap<(usize, usize), Band> = BTreeMap::new();
    for strip in strips {
        if let Some(partition) = first_fed(cuts, &strip) {
            bands.entry((partition, class(strip.start))).or_default().push(strip);
        }
    }
    bands.into_values().collect()
}

/// Makes tasks of every combination of each product's bands. They have so many `cells` in all.
fn multiply(grid: &Grid, products: impl IntoIterator<Item = Vec<Vec<Band>>>, cells: u64, threads: usize) -> Vec<Task> {
    let most = (cells / (TASKS_PER_THREAD * threads as u64)).max(LEAST_TASK_CELLS);
    let mut tasks = Vec::new();
    for bands in products {
        let mut combinations = Odometer::new(bands.iter().map(Vec::len));
        while let Some(index) = combinations.advance() {
            split(Task(index.iter().zip(&bands).map(|(&band, bands)| bands[band].clone()).collect()), most, &mut tasks);
        }
    }
    tasks.sort_by_cached_key(|task| first_partition(grid, task));
    tasks
}

fn split(task: Task, most: u64, tasks: &mut Vec<Task>) {
    let parts = task.cells().div_ceil(most) as usize;
    match task.0.iter().position(|strips| strips.len() > 1) {
        Some(axis) if parts > 1 => {
            for strips in task.0[axis].chunks(task.0[axis].len().div_ceil(parts)) {
                let along = |(a, all): (usize, &Band)| if a == axis { strips.to_vec() } else { all.clone() };
                split(Task(task.0.iter().enumerate().map(along).collect()), most, tasks);
            }
        }
        _ => tasks.push(task),
    }
}
