//! Whether narrowing pays for a stage, and how much it may sample and keep.

use arrayjob_array::{CellBox, Grouping, Table};
use arrayjob_kernels::Pass;
use arrayjob_query::Stage;
use serde::{Deserialize, Serialize};

use super::{Budget, Fit, narrowing};
use crate::{Schedule, Task, is_encoded};

/// In a group with fewer cells for each quantile, samples and histograms are no longer small beside the cells.
const LEAST_CELLS: usize = 1 << 16;
/// With so many for each, counting as they are read is quicker than holding them, even where nothing would be sent.
const VAST_CELLS: usize = 1 << 24;
/// The most quantiles in all groups together.
const MOST_SEARCHES: usize = 1 << 12;
/// Every quantile looks at every cell. With more of them it is quicker to send the cells, if those fit.
const MOST_QUANTILES: usize = 16;
/// The cells sampled from a group. They bracket its median within about 2% of the cells.
const SAMPLE: usize = 1 << 15;
/// The reads that are sampled for a group, as long as that is between one in 8 and one in 64.
/// Where reads differ, as those of a region or a season do, fewer would leave most cells inside the bracket.
const SAMPLED_READS: usize = 256;
/// Where a part of a read costs less than all, reads are cut into up to so many slices, and more of those are sampled.
const MOST_SLICES: usize = 64;
const SAMPLED_SLICES: usize = 1024;
/// Distinct values that a bracket may always keep: they take no more room than its histogram.
const LEAST_KEPT: usize = 1 << 8;
/// The most that all brackets keep together, which bounds the size of a message.
const MOST_KEPT: usize = 1 << 22;
/// What one kept value can take while it is being sorted in among the others.
const KEPT_BYTES: usize = 64;
const HISTOGRAM_BYTES: usize = 16 << 10;
/// The histograms of so many brackets fit in a thread's own share, whatever the budget.
const FEW_BRACKETS: usize = 32;

/// How a stage is narrowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// How many groups there are.
    pub groups: usize,
    /// The most distinct values that are kept for one bracket.
    pub cap: usize,
    sampled_cells: usize,
    /// Whether a part of a read costs less than all of it, as it does unless chunks are encoded.
    can_slice: bool,
}

impl Selection {
    /// There is one if the groups are few and large, and holding them would send much, be slow or not fit.
    /// `own_bytes` are the coordinator's.
    pub(super) fn choose(
        stage: &Stage,
        schedule: &Schedule,
        tables: &[Table],
        budget: Budget,
        own_bytes: usize,
    ) -> Option<Self> {
        let groupings = || stage.axes.iter().map(|axis| &axis.grouping);
        let groups = groupings().map(Grouping::groups).fold(1, usize::saturating_mul);
        let quantiles = stage.aggregates.iter().filter(|it| it.is_quantile()).count();
        let searches = groups.saturating_mul(quantiles);
        if !(1..=MOST_SEARCHES).contains(&searches) {
            return None;
        }
        // Each thread has its counts, and so has its node. The coordinator has the sum, and what each node has sent.
        let (on_worker, on_coordinator) = (budget.held_bytes() / (budget.resources.threads + 1), own_bytes / 2);
        // The two ranks of a quantile may come to have a bracket each.
        let brackets = 2 * searches;
        let histograms = on_worker.min(2 * on_coordinator / (schedule.shares.len() + 1)) / HISTOGRAM_BYTES;
        if brackets > histograms.max(FEW_BRACKETS) {
            return None;
        }
        let members_along = |grouping: &Grouping| (0..grouping.groups()).map(|at| grouping.members(at).len()).sum();
        let members = groupings().map(members_along).fold(1, usize::saturating_mul);
        let narrowing = narrowing(stage)?;
        let sent: u64 = (0..schedule.shares.len()).map(|node| schedule.sent_cells(node)).sum();
        let least = if 4 * sent >= members as u64 { LEAST_CELLS } else { VAST_CELLS };
        let pays = members / searches >= least && quantiles <= MOST_QUANTILES;
        if !pays && Fit::of(stage, narrowing.cell_bytes(), budget) != Fit::TooLarge {
            return None;
        }
        let affordable = on_worker.min(on_coordinator) / (brackets * KEPT_BYTES);
        let cap = (members / searches / 32).min(affordable).min(MOST_KEPT / searches).max(LEAST_KEPT);
        let sampled_cells = groups * SAMPLE.min(members / groups / 64).clamp(1, 4 * cap);
        Some(Self { groups, cap, sampled_cells, can_slice: !is_encoded(stage, tables) })
    }

    /// Leaves a schedule a few reads from all over the data, and returns the pass that samples them.
    pub fn thin(&self, schedule: &mut Schedule) -> Pass {
        let Schedule { grid, shares, cells, .. } = schedule;
        shares.iter_mut().for_each(|share| share.expand(grid, 1));
        let tasks = || shares.iter().flat_map(|share| &share.tasks);
        let reads: usize = tasks().map(|task| task.0.iter().map(Vec::len).product::<usize>()).sum();
        let shape: Vec<usize> = grid.axes.iter().map(|axis| axis.strips().last().map_or(0, |last| last.end)).collect();
        let wanted = if self.can_slice { SAMPLED_SLICES } else { SAMPLED_READS } * self.groups;
        let slices = if self.can_slice { (64 * wanted / reads.max(1)).clamp(1, MOST_SLICES) } else { 1 };
        let reads = if slices > 1 {
            tasks().flat_map(Task::reads).flat_map(|read| slice(read, &shape, slices)).count()
        } else {
            reads
        };
        let one_in = (reads / wanted).clamp(8, 64) as u64;
        // Multiples of the golden ratio are evenly spread, and fall in step with no season.
        let mut turns = (0_u64..).map(|read| read.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        *cells = 0;
        for share in shares {
            let reads =
                share.tasks.iter().flat_map(Task::reads).flat_map(|read| slice(read, &shape, slices)).zip(&mut turns);
            let chosen = reads.filter(|&(_, turn)| turn < u64::MAX / one_in);
            share.tasks = chosen.map(|(read, _)| Task::single(read)).collect();
            share.scans.clear();
            *cells += share.tasks.iter().map(Task::cells).sum::<u64>();
        }
        Pass::sample((*cells as usize).div_ceil(self.sampled_cells))
    }
}

/// Up to so many slices of a box of a grid, across its outermost axis that has several positions.
///
/// A box that is a whole step is not cut into regions, since those would differ more than the steps do.
fn slice(cells: CellBox, shape: &[usize], most: usize) -> impl Iterator<Item = CellBox> + use<> {
    let axis = cells.0.iter().position(|along| along.len() > 1).filter(|&at| at == 0 || cells.0[at].len() < shape[at]);
    let slices = axis.map_or(1, |axis| most.min(cells.0[axis].len()));
    (0..slices).map(move |at| {
        let mut slice = cells.clone();
        if let Some(along) = axis.map(|axis| &mut slice.0[axis]) {
            *along = along.start + at * along.len() / slices..along.start + (at + 1) * along.len() / slices;
        }
        slice
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_cover_their_box_and_a_whole_step_has_one() {
        let sliced = |time, rows, most| Vec::from_iter(slice(CellBox(vec![time, rows]), &[20, 9], most).map(|it| it.0));
        assert_eq!(sliced(10..15, 3..9, 2), [[10..12, 3..9], [12..15, 3..9]]);
        assert_eq!(sliced(10..11, 3..5, 32), [[10..11, 3..4], [10..11, 4..5]]);
        assert_eq!(sliced(10..11, 0..9, 32), [[10..11, 0..9]]);
    }
}
