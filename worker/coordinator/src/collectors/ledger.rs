//! What has become of a stage's partitions over its attempts, so that none is written or counted twice.

use std::collections::HashMap;

use arrayjob_array::CellBox;
use arrayjob_protocol::{Failure, PartitionSet};

#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) finished: PartitionSet,
    /// Those too that were finished and then lost with the worker that kept them.
    counted: PartitionSet,
    /// The slabs that have been written of unfinished partitions, in this attempt and in earlier ones.
    slabs: HashMap<usize, Vec<CellBox>>,
    earlier_slabs: HashMap<usize, Vec<CellBox>>,
}

impl Ledger {
    /// Whether a slab is new. Every attempt cuts a partition alike, so it is never partly so.
    pub(crate) fn admit(&mut self, partition: usize, slab: &CellBox) -> Result<bool, Failure> {
        if self.finished.contains(partition as u64) {
            return Ok(false);
        }
        match self.earlier_slabs.get(&partition).into_iter().flatten().find(|it| it.intersect(slab).is_some()) {
            Some(earlier) if earlier == slab => Ok(false),
            Some(_) => Err(Failure::interrupted("a worker has cut the result unlike the one whose place it took")),
            None => {
                self.slabs.entry(partition).or_default().push(slab.clone());
                Ok(true)
            }
        }
    }

    /// Returns whether this is the first time.
    pub(crate) fn finish(&mut self, partition: usize) -> bool {
        self.slabs.remove(&partition);
        self.earlier_slabs.remove(&partition);
        self.finished.insert(partition as u64);
        self.counted.insert(partition as u64)
    }

    /// If the workers keep the result, only the partitions that are still `kept` are finished.
    pub(crate) fn end_attempt(&mut self, kept: Option<PartitionSet>) {
        self.slabs
            .drain()
            .for_each(|(partition, slabs)| self.earlier_slabs.entry(partition).or_default().extend(slabs));
        if let Some(kept) = kept {
            self.finished = kept;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slab_is_written_once_however_often_it_comes() {
        let (mut ledger, rows) = (Ledger::default(), |rows| CellBox(vec![rows, 0..4]));
        assert_eq!(ledger.admit(7, &rows(0..2)), Ok(true));
        ledger.end_attempt(None);
        assert_eq!([0..2, 2..4].map(|at| ledger.admit(7, &rows(at))), [Ok(false), Ok(true)]);
        ledger.end_attempt(None);
        assert_eq!([0..2, 2..4, 4..6].map(|at| ledger.admit(7, &rows(at))), [Ok(false), Ok(false), Ok(true)]);
        assert!(ledger.admit(7, &rows(1..3)).is_err());
    }

    #[test]
    fn a_partition_that_was_lost_with_its_keeper_is_due_again_and_counted_once() {
        let mut ledger = Ledger::default();
        assert!(ledger.finish(0) && ledger.finish(1));
        ledger.end_attempt(Some(PartitionSet::from([1])));
        assert_eq!(ledger.finished, PartitionSet::from([1]));
        assert!(!ledger.finish(0));
    }
}
