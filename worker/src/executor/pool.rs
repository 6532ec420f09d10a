//! The arrays in which partitions hold their cells, counted against their share of the memory.

use arrayjob_array::{Lane, Values, with_values};
use parking_lot::Mutex;

/// Lends arrays, and keeps some that come back: reusing them avoids the page faults of fresh memory.
pub(super) struct Pool {
    lanes: Vec<Lane>,
    most_bytes: usize,
    most_spares: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    lent_bytes: usize,
    spares: Vec<Values>,
}

impl Pool {
    /// A partition has an array of each of the `lanes`.
    pub(super) fn new(lanes: Vec<Lane>, most_bytes: usize, threads: usize) -> Self {
        Self { most_spares: 2 * threads * lanes.len(), lanes, most_bytes, state: Mutex::default() }
    }

    /// Arrays for a partition that opens, if they fit. One that is alone always does: finishing takes them anyway.
    pub(super) fn try_lend(&self, cells: usize) -> Option<Vec<Values>> {
        let bytes: usize = self.lanes.iter().map(|lane| cells * lane.size()).sum();
        let mut state = self.state.lock();
        let fits = bytes == 0 || state.lent_bytes == 0 || state.lent_bytes + bytes <= self.most_bytes;
        fits.then(|| self.arrays(&mut state, cells))
    }

    /// Arrays for a partition that is about to be finished. The planner leaves room for one on each thread.
    pub(super) fn lend(&self, cells: usize) -> Vec<Values> {
        self.arrays(&mut self.state.lock(), cells)
    }

    pub(super) fn take_back(&self, arrays: Vec<Values>) {
        let mut state = self.state.lock();
        state.lent_bytes -= arrays.iter().map(allocated).sum::<usize>();
        let room = self.most_spares.saturating_sub(state.spares.len());
        state.spares.extend(arrays.into_iter().take(room));
    }

    fn arrays(&self, State { lent_bytes, spares }: &mut State, cells: usize) -> Vec<Values> {
        let array = |&lane: &Lane| {
            let bytes = cells * lane.size();
            let suits = |spare: &Values| spare.lane() == lane && (bytes..=2 * bytes).contains(&allocated(spare));
            let mut values = if let Some(index) = spares.iter().rposition(suits) {
                spares.swap_remove(index)
            } else {
                // Spares are memory too, so they make way for a new array.
                let room = self.most_bytes.saturating_sub(*lent_bytes + bytes);
                while spares.iter().map(allocated).sum::<usize>() > room {
                    spares.remove(0);
                }
                Values::zeros(lane, cells)
            };
            values.resize(cells);
            *lent_bytes += allocated(&values);
            values
        };
        self.lanes.iter().map(array).collect()
    }
}

fn allocated(values: &Values) -> usize {
    values.lane().size() * with_values!(values, cells => cells.capacity())
}
