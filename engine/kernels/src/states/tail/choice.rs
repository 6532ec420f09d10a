//! Decides whether tails cost less than the cells that they stand for.

use arrayjob_array::{DataType, Grouping, Positions};
use serde::{Deserialize, Serialize};

use super::Tail;
use crate::holistic::{End, Quantile};

/// Smaller groups are quicker to finish side by side in vector lanes.
const LEAST_CELLS: usize = 1024;
/// All copies of the states together may be this share of the cells.
const MOST_OF_ALL: f64 = 1.0 / 2.0;
/// One copy may be this share. Past it, so many cells enter the buffers that holding them all is quicker.
const MOST_OF_ONE: f64 = 1.0 / 5.0;
/// A group's state is never split, and must fit in a message.
const MOST_GROUP_BYTES: usize = 64 << 20;

/// What tails may cost. The default allows none.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TailLimits {
    /// How many copies of a group's state there may be.
    pub copies: usize,
    /// The most that one group's state may take.
    pub bytes: usize,
}

/// The sizes of groups that do not overlap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// The cells of the largest group, and of an average one.
    pub(crate) largest: usize,
    mean: f64,
}

impl Sizes {
    /// `None` if a cell can count more than once.
    pub(crate) fn of(groupings: &[Grouping]) -> Option<Self> {
        groupings.iter().try_fold(Self { largest: 1, mean: 1.0 }, |sizes, grouping| {
            let (largest, total) = match grouping {
                Grouping::Tiles { len, size } => (*size.min(len), *len),
                Grouping::Windows { .. } => return None,
                Grouping::Listed { members, .. } => {
                    let lens = || members.iter().map(Positions::len);
                    let total = grouping.footprint(0..members.len()).len();
                    (lens().sum::<usize>() == total).then_some((lens().max()?, total))?
                }
            };
            let mean = sizes.mean * total as f64 / grouping.groups().max(1) as f64;
            Some(Self { largest: sizes.largest.checked_mul(largest)?, mean })
        })
    }

    /// Whether the states of one argument's `tails` are within `limits`, and well below its cells.
    pub(crate) fn favour(self, tails: &[Tail], limits: TailLimits) -> bool {
        let share = |tail: &Tail| tail.state_bytes() as f64 / (self.mean * tail.data_type.size() as f64);
        let share: f64 = tails.iter().map(share).sum();
        let bytes: usize = tails.iter().map(Tail::state_bytes).sum();
        let fits = bytes <= MOST_GROUP_BYTES.min(limits.bytes);
        fits && self.largest > LEAST_CELLS && share <= MOST_OF_ONE && share * limits.copies as f64 <= MOST_OF_ALL
    }
}

/// The one or two tails that answer `quantiles` of groups with at most `cells` cells.
pub(crate) fn tails(argument: usize, data_type: DataType, quantiles: &[Quantile], cells: usize) -> Vec<Tail> {
    let tail = |end| {
        let quantiles: Vec<_> = quantiles.iter().copied().filter(|&quantile| nearer_end(quantile) == end).collect();
        // Every method's ranks are within one of the plain share of the cells. Rounding may add another.
        let reach = |quantile: &Quantile| (cells as f64 * quantile.q.min(1.0 - quantile.q)).ceil() as usize + 2;
        let keep = quantiles.iter().map(reach).max()?;
        Some(Tail { argument, quantiles, data_type, end, keep })
    };
    [End::Least, End::Greatest].into_iter().filter_map(tail).collect()
}

pub(super) fn nearer_end(quantile: Quantile) -> End {
    if quantile.q < 0.5 { End::Least } else { End::Greatest }
}
