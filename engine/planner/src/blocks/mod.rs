//! Plans a stage whose cells lie in blocks, at a cost that follows the blocks.
//!
//! ```text
//! storage layout
//!    │ lattice   number the selected cells in storage order
//!    │ block_map the range of those numbers that belongs to each block
//!    │ demands   keep groups together where that pays, and give each range a node: a *split*
//!    │ belts     where the reader changes, so that partitions are cut there
//!    ▼ rows      owners, for many partitions at a time
//! splits, which each worker turns into its own tasks
//! ```

mod block_map;
mod demands;
mod rows;

pub(crate) use self::block_map::BlockMap;
use crate::driver::Driver;
use crate::lattice::{Lattice, Split};
use crate::storage_layout::{Belt, StorageLayout};
use crate::{Grid, Node, Owners, Problem, Share, cut_grid};

pub(crate) fn place(problem: &Problem, driver: Driver, mut storage: StorageLayout) -> (Grid, Owners, Vec<Share>) {
    let block_map = BlockMap::new(driver, &storage, problem.switches.partitioning);
    let placed = demands::assign(problem, &block_map);
    let lattice = block_map.lattice;
    for axis_storage in &mut storage.axes {
        // Any two files may have different readers.
        axis_storage.belts.iter_mut().enumerate().for_each(|(class, belt)| belt.class = class);
    }
    if let Some(&axis) = lattice.order.first() {
        storage.axes[axis].belts = belts(&lattice, axis, &placed);
    }
    let grid = Grid { lattice, ..cut_grid(problem, &storage) };
    let mut shares = vec![Share::default(); problem.sites.len()];
    let owners = rows::owners(&storage, &grid, &placed, &mut shares);
    placed.into_iter().for_each(|(node, split)| shares[node].splits.push(split));
    (grid, owners, shares)
}

/// Cuts the outermost `axis` where its readers change.
fn belts(lattice: &Lattice, axis: usize, placed: &[(Node, Split)]) -> Vec<Belt> {
    let reach = |split: &Split| {
        let frame = &lattice.frames[split.frame];
        let (first, stride) = (frame.0[axis].start, lattice.stride(frame, 0));
        lattice.positions(axis, first + split.span.start / stride..first + split.span.end.div_ceil(stride))
    };
    let mut ends: Vec<usize> = placed.iter().map(|(_, split)| reach(split)).flat_map(|at| [at.start, at.end]).collect();
    ends.sort_unstable();
    ends.dedup();
    let mut belts: Vec<Belt> = ends.into_iter().filter(|&end| end > 0).map(|end| Belt { end, class: 0 }).collect();
    for (node, split) in placed {
        let positions = reach(split);
        let first = belts.partition_point(|belt| belt.end <= positions.start);
        for belt in belts[first..].iter_mut().take_while(|belt| belt.end <= positions.end) {
            // A hash of the readers. Were two to collide, some cells would be sent that need not be.
            belt.class = belt.class.wrapping_mul(0x0100_0193).wrapping_add(node + 1);
        }
    }
    belts
}
