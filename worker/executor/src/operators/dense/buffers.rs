//! The memory of open partitions: the arrays that hold their cells, and their states, all counted against the operator's reservation.

use arrayjob_array::{DataType, Values, with_values};
use arrayjob_kernels::States;
use parking_lot::Mutex;

/// A read may complete this many partitions at once, and the next one open as many.
const SPARE_PARTITIONS: usize = 64;

/// Lends memory, and keeps some that comes back: reusing it avoids the page faults of fresh memory.
pub(super) struct BufferPool {
    types: Vec<DataType>,
    limits: Limits,
    state: Mutex<State>,
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// For all that is lent or spare.
    pub(crate) bytes: usize,
    /// The part of it that may go to the copies of threads that meet in a partition.
    pub(crate) copy_bytes: usize,
    pub(super) threads: usize,
}

/// Why states are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    /// They are an open partition's only ones.
    First,
    /// They would save a thread from waiting for another.
    Copy,
    /// They come back before the thread does anything else, so they belong to its share for finishing.
    Brief,
}

#[derive(Default)]
struct State {
    array_bytes: usize,
    state_bytes: usize,
    /// Of `state_bytes`.
    copy_bytes: usize,
    /// With their sizes, the oldest first.
    spares: Vec<(Spare, usize)>,
}

enum Spare {
    Array(Values),
    States(States),
}

impl BufferPool {
    /// A partition has an array of each of the `types`.
    pub(super) fn new(types: Vec<DataType>, limits: Limits) -> Self {
        Self { types, limits, state: Mutex::default() }
    }

    /// Arrays for a partition that opens, if they fit. One that is alone always does: finishing takes them anyway.
    pub(super) fn try_lend(&self, cells: usize) -> Option<Vec<Values>> {
        let bytes: usize = self.types.iter().map(|data_type| cells * data_type.size()).sum();
        let mut state = self.state.lock();
        let fits = bytes == 0 || state.array_bytes == 0 || state.lent() + bytes <= self.limits.bytes;
        fits.then(|| self.arrays(&mut state, cells))
    }

    /// Arrays for a partition that is about to be finished. The planner leaves room for one on each thread.
    pub(super) fn lend(&self, cells: usize) -> Vec<Values> {
        self.arrays(&mut self.state.lock(), cells)
    }

    pub(super) fn take_back(&self, arrays: Vec<Values>) {
        let mut state = self.state.lock();
        for array in arrays {
            let bytes = allocated(&array);
            state.array_bytes -= bytes;
            self.keep(&mut state, Spare::Array(array), bytes);
        }
    }

    /// States that the caller is to reset to a size of `bytes`, if the claim can be met.
    pub(super) fn lend_states(&self, bytes: usize, claim: Claim) -> Option<States> {
        let mut state = self.state.lock();
        let fits = state.lent() + bytes <= self.limits.bytes;
        match claim {
            Claim::First if fits || state.state_bytes == 0 => {}
            Claim::Copy if fits && state.copy_bytes + bytes <= self.limits.copy_bytes => state.copy_bytes += bytes,
            Claim::Brief => {}
            Claim::First | Claim::Copy => return None,
        }
        let spare = self.spare(&mut state, bytes, |spare, size| matches!(spare, Spare::States(_)) && size == bytes);
        state.state_bytes += bytes;
        Some(if let Some(Spare::States(states)) = spare { states } else { States::default() })
    }

    pub(super) fn take_back_states(&self, states: States, bytes: usize, claim: Claim) {
        let mut state = self.state.lock();
        state.state_bytes -= bytes;
        if claim == Claim::Copy {
            state.copy_bytes -= bytes;
        }
        self.keep(&mut state, Spare::States(states), bytes);
    }

    fn arrays(&self, state: &mut State, cells: usize) -> Vec<Values> {
        let array = |&data_type: &DataType| {
            let bytes = cells * data_type.size();
            let suits = |spare: &Spare, size| {
                matches!(spare, Spare::Array(array) if array.data_type() == data_type)
                    && (bytes..=2 * bytes).contains(&size)
            };
            let mut values = match self.spare(state, bytes, suits) {
                Some(Spare::Array(array)) => array,
                _ => Values::zeros(data_type, cells),
            };
            values.resize(cells);
            state.array_bytes += allocated(&values);
            values
        };
        self.types.iter().map(array).collect()
    }

    /// The latest spare that suits. Spares are memory too, so failing that they make way for so many new bytes.
    fn spare(&self, state: &mut State, bytes: usize, suits: impl Fn(&Spare, usize) -> bool) -> Option<Spare> {
        if let Some(index) = state.spares.iter().rposition(|(spare, size)| suits(spare, *size)) {
            return Some(state.spares.remove(index).0);
        }
        let room = self.limits.bytes.saturating_sub(state.lent() + bytes);
        while state.spare() > room {
            state.spares.remove(0);
        }
        None
    }

    fn keep(&self, state: &mut State, spare: Spare, bytes: usize) {
        state.spares.push((spare, bytes));
        let (each, room) = (self.types.len() + 1, self.limits.bytes.saturating_sub(state.lent()));
        let is_much = |state: &State| state.spares.len() > SPARE_PARTITIONS * each || state.spare() > room;
        // A few are always kept, for the threads' own shares for finishing.
        while state.spares.len() > 2 * self.limits.threads * each && is_much(state) {
            state.spares.remove(0);
        }
    }
}

impl State {
    fn lent(&self) -> usize {
        self.array_bytes + self.state_bytes
    }

    fn spare(&self) -> usize {
        self.spares.iter().map(|(_, bytes)| bytes).sum()
    }
}

fn allocated(values: &Values) -> usize {
    values.data_type().size() * with_values!(values, cells => cells.capacity())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_states_and_copies_draw_on_the_same_bytes() {
        let pool = BufferPool::new(vec![DataType::F32], Limits { bytes: 1000, copy_bytes: 150, threads: 2 });
        let arrays = pool.try_lend(100).unwrap();
        let claims = [(300, Claim::First), (100, Claim::Copy), (100, Claim::Copy), (300, Claim::First)];
        assert_eq!(claims.map(|(bytes, claim)| pool.lend_states(bytes, claim).is_some()), [true, true, false, false]);
        assert!(pool.try_lend(100).is_none());
        pool.take_back(arrays);
        assert!(pool.lend_states(600, Claim::First).is_some());
        assert!(pool.state.lock().spares.is_empty());
    }
}
