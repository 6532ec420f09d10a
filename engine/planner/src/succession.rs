//! Moves tasks from nodes that leave a running stage, or that have too much.
//!
//! The grid stays as it is, so what is finished stays finished.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::blocks::BlockMap;
use crate::driver::Driver;
use crate::tasks::first_partition;
use crate::{Grid, Node, Problem, Schedule, Task, placement};

/// Who gives up work, and who is to have no more.
#[derive(Clone, Copy)]
pub struct Departure<'a> {
    /// Their tasks are given out again.
    pub leaving: &'a BTreeSet<Node>,
    /// One of these takes its own work back only if it has cells that no other node has.
    pub avoided: &'a BTreeSet<Node>,
    /// Whether a partition is yet to be finished. A task that feeds none such is dropped.
    pub is_wanted: &'a dyn Fn(usize) -> bool,
}

/// Tasks that pass from one node to another, or to the worker that takes its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adoption {
    /// Who had them.
    pub from: Node,
    /// Who has them now.
    pub to: Node,
    /// In the order in which to start them.
    pub tasks: Vec<Task>,
}

/// Takes the leavers' tasks out of the `schedule`, and gives the partitions of those that stay away to other owners.
pub fn hand_over(problem: &Problem, schedule: &mut Schedule, departure: Departure) -> Vec<Adoption> {
    let working = schedule.working_nodes();
    let leaving: Vec<Node> = working.iter().copied().filter(|node| departure.leaving.contains(node)).collect();
    if leaving.is_empty() {
        return Vec::new();
    }
    let Schedule { grid, shares, .. } = schedule;
    let is_willing = |node: &Node| !departure.avoided.contains(node);
    let mut anyone: Vec<Node> = working.iter().copied().filter(is_willing).collect();
    if anyone.is_empty() {
        anyone.extend((0..shares.len()).find(is_willing));
    }
    let block_map = Driver::choose(problem).map(|driver| BlockMap::exact(driver, grid));
    let mut heirs = Heirs { block_map, grid, avoided: departure.avoided, anyone, loads: vec![0; shares.len()] };

    let (mut adoptions, mut gone) = (Vec::new(), BTreeSet::new());
    for from in leaving {
        let mut share = std::mem::take(&mut shares[from]);
        share.expand(grid, problem.threads);
        share.tasks.retain(|task| grid.fed(std::slice::from_ref(task)).into_keys().any(departure.is_wanted));
        match (!is_willing(&from)).then(|| heirs.deal(&share.tasks)).flatten() {
            Some(dealt) => {
                gone.insert(from);
                adoptions.extend(dealt.into_iter().map(|(to, tasks)| Adoption { from, to, tasks }));
            }
            None => adoptions.push(Adoption { from, to: from, tasks: share.tasks }),
        }
    }
    let anyone = heirs.anyone;
    move_partitions(schedule, &gone, &adoptions, &anyone);
    adoptions
}

/// Evens out the nodes' loads, given the real `weights` of each node's tasks. The shares must have been expanded. A
/// task goes only to a node that holds it as well as any, and is not `avoided`.
pub fn rebalance(problem: &Problem, schedule: &mut Schedule, weights: &[Vec<u64>], avoided: &BTreeSet<Node>) {
    let Schedule { grid, shares, owners, .. } = schedule;
    let block_map = Driver::choose(problem).map(|driver| BlockMap::exact(driver, grid));
    let (anyone, loads) =
        ((0..shares.len()).filter(|node| !avoided.contains(node)), weights.iter().map(|it| it.iter().sum()));
    let mut heirs = Heirs { block_map, grid, avoided, anyone: anyone.collect(), loads: loads.collect() };
    let mut tasks = Vec::new();
    for (node, (share, weights)) in shares.iter_mut().zip(weights).enumerate() {
        tasks.extend(
            share.tasks.drain(..).zip(weights).enumerate().map(|(place, (task, &weight))| (weight, node, place, task)),
        );
    }
    tasks.sort_by_key(|&(weight, ..)| Reverse(weight));
    let mut has_moved = false;
    for (weight, node, _, task) in &mut tasks {
        let lightest = heirs.candidates(task).into_iter().flatten().min_by_key(|&other| heirs.loads[other]);
        // A move may split a partition, so it must gain more than the task itself takes.
        if let Some(other) = lightest.filter(|&other| heirs.loads[other] + 2 * *weight <= heirs.loads[*node]) {
            heirs.loads[*node] -= *weight;
            heirs.loads[other] += *weight;
            (*node, has_moved) = (other, true);
        }
    }
    tasks.sort_by_cached_key(|(_, _, place, task)| (first_partition(grid, task), *place));
    tasks.into_iter().for_each(|(_, node, _, task)| shares[node].tasks.push(task));
    if has_moved {
        *owners = placement::owners(problem, grid, shares);
    }
}

/// The nodes that may take tasks over.
struct Heirs<'a> {
    block_map: Option<BlockMap<'a>>,
    grid: &'a Grid,
    avoided: &'a BTreeSet<Node>,
    /// For work that has no holder.
    anyone: Vec<Node>,
    /// What each node has so far.
    loads: Vec<u64>,
}

impl Heirs<'_> {
    /// A reader for every task, or none at all: a node that must come back for some may as well have the rest.
    fn deal(&mut self, tasks: &[Task]) -> Option<BTreeMap<Node, Vec<Task>>> {
        let candidates = tasks.iter().map(|task| self.candidates(task)).collect::<Option<Vec<_>>>()?;
        let (mut dealt, mut readers) = (BTreeMap::<_, Vec<_>>::new(), HashMap::new());
        let fair = tasks.iter().map(Task::cells).sum::<u64>().checked_div(self.anyone.len() as u64)?;
        for (task, candidates) in tasks.iter().zip(candidates) {
            // As in the first plan, a partition stays with one reader for as long as that one has room.
            let partition = first_partition(self.grid, task);
            let same = readers.get(&partition).copied();
            let same = same.filter(|node| candidates.contains(node) && self.loads[*node] <= fair);
            let node = same.or_else(|| candidates.into_iter().min_by_key(|&node| self.loads[node]))?;
            readers.insert(partition, node);
            self.loads[node] += task.cells();
            dealt.entry(node).or_default().push(task.clone());
        }
        Some(dealt)
    }

    /// The nodes that hold most of a task's bytes. None if only those that are avoided have some of them.
    fn candidates(&self, task: &Task) -> Option<Vec<Node>> {
        let mut held = BTreeMap::<Node, u64>::new();
        let parcels = self
            .block_map
            .iter()
            .flat_map(|block_map| task.reads().flat_map(move |cells| block_map.parcels_of(&cells)));
        for parcel in parcels.filter(|parcel| !parcel.holders.is_empty()) {
            let mut willing = parcel.holders.iter().filter(|node| !self.avoided.contains(node)).peekable();
            willing.peek()?;
            willing.for_each(|&node| *held.entry(node).or_default() += parcel.bytes.ceil() as u64);
        }
        let Some(&most) = held.values().max() else { return Some(self.anyone.clone()) };
        Some(held.into_iter().filter(|&(_, bytes)| bytes == most).map(|(node, _)| node).collect())
    }
}

/// A partition whose owner is `gone` follows the larger part of its adopted cells. The others are dealt out in turn.
fn move_partitions(schedule: &mut Schedule, gone: &BTreeSet<Node>, adoptions: &[Adoption], anyone: &[Node]) {
    if gone.is_empty() {
        return;
    }
    let mut readers = HashMap::<usize, (u64, Reverse<usize>, Node)>::new();
    for Adoption { to, tasks, .. } in adoptions {
        for (partition, cells) in schedule.grid.fed(tasks) {
            // Equal readers take turns.
            let bid = (cells, Reverse((to + partition) % schedule.shares.len()), *to);
            readers.entry(partition).and_modify(|best| *best = bid.max(*best)).or_insert(bid);
        }
    }
    let owner = |partition: usize| match schedule.owners.of(partition) {
        owner if !gone.contains(&owner) => owner,
        _ => readers.get(&partition).map_or(anyone[partition % anyone.len()], |&(.., reader)| reader),
    };
    schedule.owners = (0..schedule.owners.partitions()).map(owner).collect();
}
