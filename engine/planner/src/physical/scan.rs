//! Schedules a stage that has windows.
//!
//! Each read is a task and a partition, and is finished where it is read. It depends only on reads that come before it
//! along the windows' axis, and every node works in that order, so none waits for ever.
//!
//! A *leg* is a run of strips along that axis that the same nodes hold. The work goes leg by leg, and within one series
//! by series. So a node hands on its first series while it has the others still to do, and all nodes work at once.

use std::collections::BTreeSet;

use arrayjob_query::{Stage, WindowOrder};

use crate::blocks::BlockMap;
use crate::driver::Driver;
use crate::lattice::Lattice;
use crate::storage_layout::StorageLayout;
use crate::{AxisCuts, Grid, Problem, Route, Schedule, Share, Task, cover, placement, strips};

/// The schedule, and the edges of its legs.
pub(super) fn schedule(problem: &Problem, order: WindowOrder) -> (Schedule, Vec<usize>) {
    let (stage, driver) = (problem.stage, Driver::choose(problem));
    let mut storage = StorageLayout::new(stage.axes.iter().map(|axis| axis.grouping.positions()), driver);
    storage.suit_scan(order.axis);
    let cuts = stage.axes.iter().zip(&storage.axes).map(|(axis, axis_storage)| {
        let edges = strips::cut(&axis.grouping, vec![0, axis_storage.len()], axis_storage).strip_edges;
        let route =
            |(partition, edge): (usize, &[usize])| Route { partition, source: 0, target: 0, len: edge[1] - edge[0] };
        let routes = edges.windows(2).enumerate().map(route).collect();
        AxisCuts { routes, route_edges: (0..edges.len()).collect(), group_edges: edges.clone(), strip_edges: edges }
    });
    let grid = Grid { axes: cuts.collect(), lattice: Lattice::default() };
    let mut classes =
        Vec::from_iter(grid.axes[order.axis].strips().map(|strip| storage.axes[order.axis].belt(strip.start).class));
    if order.is_reversed {
        classes.reverse();
    }
    let legs =
        Vec::from_iter((0..=classes.len()).filter(|&edge| edge == 0 || classes.get(edge) != classes.get(edge - 1)));
    let mut partitions = Vec::from_iter(0..grid.partitions());
    partitions.sort_by_cached_key(|&partition| rank(&grid, order, &legs, partition));
    let tasks = partitions.iter().map(|&partition| Task::single(grid.groups(partition)));
    let (owners, shares) = match driver.filter(Driver::lies_in_blocks) {
        None => placement::place(problem, &storage, &grid, tasks.collect()),
        Some(driver) => {
            let (block_map, mut shares) = (BlockMap::exact(driver, &grid), vec![Share::default(); problem.sites.len()]);
            let demand = |task: Task| {
                let parcels = task.reads().flat_map(|cells| block_map.parcels_of(&cells));
                Vec::from_iter(parcels.map(|parcel| (parcel.bytes.ceil() as u64, parcel.holders)))
            };
            let demands: Vec<_> = tasks.clone().map(demand).collect();
            let readers = cover::assign(&demands, problem.sites, problem.switches.scheduling);
            tasks.zip(readers).for_each(|(task, node)| shares[node].tasks.push(task));
            (placement::owners(problem, &grid, &mut shares), shares)
        }
    };
    (
        Schedule { cells: grid.axes.iter().map(AxisCuts::routed).product(), grid, owners, shares, senders: Vec::new() },
        legs,
    )
}

/// Where a partition comes in the order of work.
pub(super) fn rank(grid: &Grid, order: WindowOrder, legs: &[usize], partition: usize) -> usize {
    let (strips, strip) =
        (grid.axes[order.axis].partitions(), grid.index_along(order.axis, in_order(grid, order, partition)));
    let others = (0..grid.axes.len()).filter(|&axis| axis != order.axis);
    let series =
        others.fold(0, |number, axis| number * grid.axes[axis].partitions() + grid.index_along(axis, partition));
    let leg = legs.partition_point(|&edge| edge <= strip) - 1;
    let (start, len) = (legs[leg], legs[leg + 1] - legs[leg]);
    start * (grid.partitions() / strips) + series * len + strip - start
}

/// Turns a partition's strip around if the windows run backwards, so that its number rises along them.
fn in_order(grid: &Grid, order: WindowOrder, partition: usize) -> usize {
    let (strips, strip) = (grid.axes[order.axis].partitions(), grid.index_along(order.axis, partition));
    if order.is_reversed { grid.moved_along(order.axis, partition, strips - 1 - strip) } else { partition }
}

/// For each partition, whether it must be computed: it `is_wanted`, or one that must depends on it.
pub(super) fn needed(stage: &Stage, grid: &Grid, order: WindowOrder, is_wanted: impl Fn(usize) -> bool) -> Vec<bool> {
    let cuts = &grid.axes[order.axis];
    let of_strip = |strip| {
        let dependencies = stage.windows.iter().flat_map(|window| window.dependencies(&cuts.group_edges, strip));
        dependencies.map(|dependency| cuts.partition_of(dependency.target)).collect()
    };
    let dependants: Vec<BTreeSet<usize>> = (0..cuts.partitions()).map(of_strip).collect();
    let mut needed = vec![false; grid.partitions()];
    for partition in (0..needed.len()).rev().map(|rank| in_order(grid, order, rank)) {
        let mut strips = dependants[grid.index_along(order.axis, partition)].iter();
        needed[partition] =
            is_wanted(partition) || strips.any(|&strip| needed[grid.moved_along(order.axis, partition, strip)]);
    }
    needed
}
