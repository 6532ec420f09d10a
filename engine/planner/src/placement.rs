//! For whole files: gives each task to a node that holds its cells, and each partition to a node that reads some.

use std::collections::HashMap;

use crate::links::{FREE_LINKS, link_bytes};
use crate::storage_layout::StorageLayout;
use crate::tasks::first_partition;
use crate::{Grid, Node, Owners, Problem, Scheduling, Share, Task, cover};

pub(crate) fn place(problem: &Problem, storage: &StorageLayout, grid: &Grid, tasks: Vec<Task>) -> (Owners, Vec<Share>) {
    let holders = |task: &Task| storage.holders(task.0.iter().map(|strips| strips[0].start));
    let demands: Vec<_> = tasks.iter().map(|task| [(task.cells(), holders(task))]).collect();
    let nodes = match problem.switches.scheduling {
        Scheduling::SetCover => readers(grid, &tasks, &demands, problem.sites.len()),
        Scheduling::Random => cover::assign(&demands, problem.sites, Scheduling::Random),
    };
    let mut shares = vec![Share::default(); problem.sites.len()];
    tasks.into_iter().zip(nodes).for_each(|(task, node)| shares[node].tasks.push(task));
    (owners(problem, grid, &mut shares), shares)
}

/// Every holder of a whole file costs the same, so a task goes to the one with the least load. But a partition stays
/// with one reader for as long as that one has room.
fn readers(grid: &Grid, tasks: &[Task], demands: &[[(u64, &[Node]); 1]], nodes: usize) -> Vec<Node> {
    let everywhere: Vec<Node> = (0..nodes).collect();
    let fair = demands.iter().map(|[(cells, _)]| cells).sum::<u64>() / nodes as u64;
    let mut loads = vec![0; nodes];
    let mut readers: HashMap<usize, Node> = HashMap::new();
    let choose = |(task, &[(cells, holders)]): (&Task, &[(u64, &[Node]); 1])| {
        let holders = if holders.is_empty() { &everywhere } else { holders };
        let partition = first_partition(grid, task);
        let same = readers.get(&partition).copied().filter(|node| holders.contains(node) && loads[*node] <= fair);
        let node = same.or_else(|| holders.iter().copied().min_by_key(|&node| loads[node])).unwrap_or(0);
        readers.insert(partition, node);
        loads[node] += cells;
        node
    };
    tasks.iter().zip(demands).map(choose).collect()
}

/// A partition with one reader stays there. A shared one goes to the reader that has least to receive, where each
/// new connection counts too. So many readers with little to say send it to a few owners, and not each to all.
pub(crate) fn owners(problem: &Problem, grid: &Grid, shares: &mut [Share]) -> Owners {
    let any_reader = shares.iter().position(|share| !share.tasks.is_empty()).unwrap_or(0);
    let mut feeds: Vec<(usize, Node, u64)> = Vec::new();
    for (node, share) in shares.iter_mut().enumerate() {
        let fed = grid.fed(&share.tasks);
        share.partitions = fed.len();
        feeds.extend(fed.into_iter().map(|(partition, cells)| (partition, node, cells)));
    }
    feeds.sort_unstable();
    let (mut owners, mut received) = (Owners::default(), vec![0; shares.len()]);
    let mut links = vec![FREE_LINKS; shares.len()];
    for readers in feeds.chunk_by(|a, b| a.0 == b.0) {
        let total: u64 = readers.iter().map(|&(.., cells)| cells).sum();
        let states = readers.len() * grid.groups(readers[0].0).cells() * problem.group_bytes;
        let bytes = match problem.cell_bytes as u64 {
            0 => (states as u64).min(total * size_of::<f64>() as u64),
            held => total * held,
        };
        let link_cells = link_bytes(problem.memory, readers.len()).saturating_mul(total) / bytes.max(1);
        let linking = |node: Node| readers.len().saturating_sub(links[node]) as u64 * link_cells;
        let least = readers.iter().min_by_key(|&&(_, node, cells)| received[node] + total - cells + linking(node));
        let &(partition, owner, cells) = least.unwrap_or(&readers[0]);
        received[owner] += total - cells;
        links[owner] = links[owner].max(readers.len());
        owners.extend_to(partition, any_reader);
        owners.extend_to(partition + 1, owner);
    }
    owners.extend_to(grid.partitions(), any_reader);
    owners
}
