//! Quantiles near an end, from a count and the few cells at that end.
//!
//! A quantile q of at most n cells lies among the greatest (1 - q) n + 2 of them, whatever the method and however many
//! are missing. Those are a state that can be folded and merged, so the other cells need not be held or sent.

mod backlog;
mod buffers;
mod choice;
mod state;

use arrayjob_array::DataType;

use backlog::DEPTH;
pub use choice::TailLimits;
pub(crate) use choice::{Sizes, tails};
pub(crate) use state::TailState;

use crate::holistic::{End, Quantile};

/// One end of one argument's groups, and the quantiles that lie there.
#[derive(Clone, Debug)]
pub(crate) struct Tail {
    pub(crate) argument: usize,
    quantiles: Vec<Quantile>,
    data_type: DataType,
    end: End,
    /// How many cells from that end the quantiles can reach.
    keep: usize,
}

impl Tail {
    /// Whether `quantile` is nearer to this end than to the other.
    pub(crate) fn has(&self, quantile: Quantile) -> bool {
        choice::nearer_end(quantile) == self.end
    }

    /// The size of one group's state: its buffer, backlog, threshold, length and count.
    pub(crate) fn state_bytes(&self) -> usize {
        (self.room() + DEPTH + 1) * self.data_type.size() + 2 * size_of::<u64>()
    }

    /// The most that the state of a group takes when it is sent, after so many cells.
    pub(crate) fn packed_bytes(&self, cells: usize) -> usize {
        self.keep.min(cells) * self.data_type.size() + 2 * size_of::<u64>()
    }

    /// The length of a buffer, which always has room for one more batch.
    fn room(&self) -> usize {
        self.keep + self.spare() + DEPTH
    }

    /// How many more cells a buffer takes. In proportion to `keep`, that makes selection a constant cost for each cell.
    fn spare(&self) -> usize {
        self.keep.div_ceil(2).max(8)
    }
}
