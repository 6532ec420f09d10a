//! The memory and the disk in which open partitions keep their cells and their states.

use arrayjob_array::{DataType, Grouping, Values};
use arrayjob_kernels::{Reduction, States};
use arrayjob_query::Stage;

use super::buffers::{BufferPool, Claim};
use super::demand::Division;
use super::part::{Part, footprint};
use super::spill::Spill;
use crate::memory::Reservation;
use crate::scratch::Disk;

pub(super) struct Store {
    pub(super) reduction: Reduction,
    /// The arguments that are folded into states, and their types.
    pub(super) folded: Vec<(usize, DataType)>,
    pub(super) buffers: BufferPool,
    pub(super) spill: Spill,
    _memory: Reservation,
}

impl Store {
    /// The `division` is of the reserved `memory`.
    pub(super) fn new(
        reduction: Reduction,
        stage: &Stage,
        division: Division,
        memory: Reservation,
        disk: Disk,
    ) -> Self {
        let inputs = stage.types();
        let with_type = |argument: usize| (argument, reduction.arguments()[argument].data_type(&inputs));
        Self {
            folded: reduction.folded().into_iter().map(with_type).collect(),
            buffers: BufferPool::new(reduction.held().iter().map(|&(_, data_type)| data_type).collect(), division.pool),
            spill: Spill::new(division.gathered_bytes, disk).expecting(division.spilled),
            _memory: memory,
            reduction,
        }
    }

    /// The size of one copy of the states of these groups.
    pub(super) fn states_bytes(&self, groupings: &[Grouping]) -> usize {
        States::atoms_of(groupings) * self.reduction.state_bytes()
    }

    /// Empty states for these groups, if the claim can be met.
    pub(super) fn borrow(&self, groupings: &[Grouping], claim: Claim) -> Option<States> {
        let mut states = self.buffers.lend_states(self.states_bytes(groupings), claim)?;
        self.reduction.reset(&mut states, groupings);
        Some(states)
    }

    /// States that are given back before the thread does anything else.
    pub(super) fn empty_states(&self, groupings: &[Grouping]) -> States {
        self.borrow(groupings, Claim::Brief).expect("a brief claim is always met")
    }

    pub(super) fn give_back(&self, states: States, claim: Claim) {
        let bytes = states.atoms() * self.reduction.state_bytes();
        self.buffers.take_back_states(states, bytes, claim);
    }

    /// The states of a complete partition that was given none, because the cells that it holds are enough.
    pub(super) fn fold_held(&self, groupings: &[Grouping], held: &[Values]) -> States {
        let unused = Values::empty(DataType::F32);
        let mut arguments = vec![&unused; self.reduction.arguments().len()];
        for (&(argument, _), cells) in self.reduction.held().iter().zip(held) {
            arguments[argument] = cells;
        }
        let (shape, corner) = (&footprint(groupings), &vec![0; groupings.len()]);
        let whole = Part { partition: 0, shape, source_shape: shape, source_corner: corner, target_corner: corner };
        let mut states = self.empty_states(groupings);
        self.reduction.fold(&mut states, &arguments, &whole.transfer(shape));
        states
    }
}
