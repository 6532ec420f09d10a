//! A partition's footprint, and boxes of it.

use arrayjob_array::{Grouping, Transfer, Values};
use arrayjob_protocol::AttemptPlan;

/// A box of a partition's footprint, and where it lies in the array that it comes from.
pub(super) struct Part<'a> {
    pub(super) partition: usize,
    pub(super) shape: &'a [usize],
    pub(super) source_shape: &'a [usize],
    pub(super) source_corner: &'a [usize],
    pub(super) target_corner: &'a [usize],
}

impl<'a> Part<'a> {
    pub(super) fn transfer(&self, target_shape: &'a [usize]) -> Transfer<'a> {
        let Self { shape, source_shape, source_corner, target_corner, .. } = *self;
        Transfer { shape, source_shape, source_corner, target_shape, target_corner }
    }

    /// Copies its cells, given as bytes, into an array of the footprint.
    pub(super) fn copy(&self, source: &[u8], footprint: &'a [usize], array: &mut Values) {
        let size = array.data_type().size();
        let target = array.bytes_mut();
        self.transfer(footprint).for_each_run(|from, to, len| {
            target[to * size..][..len * size].copy_from_slice(&source[from * size..][..len * size]);
        });
    }

    /// Appends its cells, of `size` bytes each, as a dense box.
    pub(super) fn pack(&self, source: &[u8], size: usize, bytes: &mut Vec<u8>) {
        self.transfer(self.shape).for_each_run(|from, _, len| bytes.extend(&source[from * size..][..len * size]));
    }

    pub(super) fn cells(&self) -> u64 {
        self.shape.iter().product::<usize>() as u64
    }
}

/// A partition's own groups.
pub(crate) fn groupings(plan: &AttemptPlan, partition: usize) -> Vec<Grouping> {
    plan.stage()
        .axes
        .iter()
        .zip(plan.grid().groups(partition).0)
        .map(|(axis, groups)| axis.grouping.slice(groups))
        .collect()
}

/// The shape of the cells that feed those groups.
pub(crate) fn footprint(groupings: &[Grouping]) -> Vec<usize> {
    groupings.iter().map(Grouping::positions).collect()
}
