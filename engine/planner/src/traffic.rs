//! What a schedule would read and send, worked out without running it.

use crate::blocks::BlockMap;
use crate::driver::Driver;
use crate::{Grid, Node, Problem, Schedule, Share};

/// One node's planned work. Bytes are the largest variable's, at each file's mean stored size for a cell. A cell or a
/// chunk that lies in two blocks counts with the one that has most of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// What it reads from its own disk.
    pub local_bytes: u64,
    /// What it fetches from other nodes.
    pub remote_bytes: u64,
    /// The cells that it reads for partitions of other nodes. They travel as they are if they are held, and otherwise
    /// as states.
    pub shuffled_cells: u64,
    /// The selected cells that it reads: its load.
    pub cells: u64,
}

/// For each node, what the `schedule` of a `problem` asks of it. This visits every partition, and planning does not.
pub fn traffic(problem: &Problem, schedule: &Schedule) -> Vec<Traffic> {
    let block_map = Driver::choose(problem).map(|driver| BlockMap::exact(driver, &schedule.grid));
    let of_node = |(node, share): (Node, &Share)| {
        let mut bytes = [0.0; 2];
        let mut add = |block_map: &BlockMap, grid: &Grid, share: &Share| {
            for parcel in share.boxes(grid).flat_map(|cells| block_map.parcels_of(&cells)) {
                bytes[usize::from(!parcel.holders.contains(&node))] += parcel.bytes;
            }
        };
        block_map.iter().for_each(|block_map| add(block_map, &schedule.grid, share));
        for scan in &share.scans {
            if let Some(driver) = Driver::of(problem, &scan.operand) {
                add(&BlockMap::exact(driver, &scan.grid), &scan.grid, &scan.share);
            }
        }
        let [local_bytes, remote_bytes] = bytes.map(|bytes| bytes.round() as u64);
        let cells = share.boxes(&schedule.grid).map(|cells| cells.cells() as u64).sum();
        Traffic { local_bytes, remote_bytes, shuffled_cells: schedule.sent_cells(node), cells }
    };
    schedule.shares.iter().enumerate().map(of_node).collect()
}
