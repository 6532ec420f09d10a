//! Chooses owners for a *row* of partitions at a time: those that differ only along axes that blocks seldom cut.
//!
//! A row with one reader is that node's. Otherwise its readers take their parts of it in the order in which their cells
//! are stored, and in proportion to them. So where a block ends within a step, the owner changes about there too.

use crate::lattice::Split;
use crate::storage_layout::StorageLayout;
use crate::{Grid, Node, Owners, Share};

/// The golden ratio's multiples are evenly spread, and fall in step with no number of nodes.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// Also tells each share how many partitions it feeds.
pub(super) fn owners(storage: &StorageLayout, grid: &Grid, placed: &[(Node, Split)], shares: &mut [Share]) -> Owners {
    let outer = outer_axes(storage, grid, placed.len());
    let width: usize = grid.axes[outer..].iter().map(|axis| axis.partitions()).product();
    let mut feeds: Vec<(usize, Node, u64)> = Vec::new();
    for (node, split) in placed {
        for cells in grid.lattice.boxes(split) {
            let inner: u64 = cells.0[outer..].iter().map(|positions| positions.len() as u64).product();
            grid.feed(cells.0[..outer].chunks(1), |row, cells| match feeds.last_mut() {
                Some(last) if (last.0, last.1) == (row, *node) => last.2 += cells * inner,
                _ => feeds.push((row, *node, cells * inner)),
            });
        }
    }
    feeds.sort_by_key(|&(row, ..)| row);

    let (mut owners, mut cells_of) = (Owners::default(), vec![0; shares.len()]);
    for feeds in feeds.chunk_by(|a, b| a.0 == b.0) {
        let (row, mut readers) = (feeds[0].0, Vec::new());
        for &(_, node, cells) in feeds {
            if cells_of[node] == 0 {
                readers.push(node);
                shares[node].partitions += width;
            }
            cells_of[node] += cells;
        }
        // Of two readers the greater should have an odd partition. Among more, such partitions are shared out.
        let rounding = if readers.len() > 2 { (row as f64 * GOLDEN).fract() } else { 0.5 };
        let (all, mut so_far) = (readers.iter().map(|&node| cells_of[node]).sum::<u64>(), 0);
        for node in readers {
            so_far += std::mem::take(&mut cells_of[node]);
            let taken = (so_far as f64 / all as f64 * width as f64 + rounding) as usize;
            owners.extend_to(row * width + taken.min(width), node);
        }
    }
    // What is left has only empty groups.
    owners.extend_to(grid.partitions(), placed.last().map_or(0, |&(node, _)| node));
    owners
}

/// How many of the stage's axes tell rows apart: up to the last that files cut, or that most of so many `splits` do.
fn outer_axes(storage: &StorageLayout, grid: &Grid, splits: usize) -> usize {
    let mut slices = 1_usize;
    let by_splits = grid.lattice.order.iter().take_while(|&&axis| {
        let is_cut = slices.saturating_mul(2) < splits || slices == 1;
        slices = slices.saturating_mul(storage.axes[axis].len());
        is_cut && storage.axes[axis].len() > 1
    });
    let by_files = (0..storage.axes.len()).filter(|&axis| storage.axes[axis].segments.len() > 1);
    by_splits.copied().chain(by_files).max().map_or(0, |axis| axis + 1)
}
