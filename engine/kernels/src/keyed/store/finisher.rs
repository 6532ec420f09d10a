//! Reads a partition back and finishes its groups, splitting it again if they do not fit.

use super::oversized::OversizedGroup;
use super::partition::{SpillPartition, SpillPartitions};
use super::resident::Resident;
use super::{KeySpill, MOST_PARTITIONS};
use crate::keyed::flatten::Flattening;
use crate::keyed::{KeyTable, KeyedReduction, Rows};
use crate::{KernelError, Scratch, SpillStore};

pub(super) type Check<'a, S> = &'a dyn Fn(&KeyTable, &KeyedReduction) -> Result<(), <S as SpillStore>::Error>;
pub(super) type Emit<'a, S> = &'a mut dyn FnMut(Rows) -> Result<(), <S as SpillStore>::Error>;

pub(super) struct Finisher<'a, 'b, 'c, S: KeySpill> {
    pub(super) store: &'a S,
    pub(super) check: Check<'b, S>,
    pub(super) emit: Emit<'c, S>,
    /// The memory to work in. If a partition does not fit, a quarter of it is for write buffers.
    pub(super) bytes: usize,
}

impl<S: KeySpill> Finisher<'_, '_, '_, S> {
    pub(super) fn table(&mut self, reduction: &KeyedReduction, table: KeyTable) -> Result<(), S::Error> {
        (self.check)(&table, reduction)?;
        reduction
            .finish(table, &mut Scratch::default())
            .try_for_each(|rows| (self.emit)(rows.map_err(S::aggregate_error)?))
    }

    /// `level` is that of the hash function that made the partition.
    pub(super) fn partition(
        &mut self,
        reduction: &KeyedReduction,
        mut partition: SpillPartition<S>,
        level: u64,
    ) -> Result<(), S::Error> {
        if partition.cost == 0 {
            return Ok(());
        }
        if partition.cost.saturating_add(reduction.dense_cost()) <= self.bytes {
            let mut table = KeyTable::new(reduction);
            while let Some(batch) = partition.next(reduction)? {
                table.absorb(reduction, &batch);
            }
            return self.table(reduction, table);
        }
        // No hash function parts the rows of one key, so its groups must become rows themselves.
        if !reduction.is_flat && (reduction.dense_cost() > self.bytes / 2 || partition.lead > partition.cost / 2) {
            let (flattening, mut rest) = (Flattening::new(reduction), self.partitions(MOST_PARTITIONS, level));
            while let Some(batch) = partition.next(reduction)? {
                flattening.copy(&batch, self.bytes / 2, |batch| rest.write(&flattening.flat, batch, self.store))?;
            }
            return self.each(&flattening.flat, rest);
        }
        let mut rest = self.partitions((partition.cost / (self.bytes / 4).max(1)).clamp(2, MOST_PARTITIONS), level);
        if reduction.is_flat && !reduction.holds_cells() {
            self.first_rows(reduction, partition, &mut rest)?;
        } else if reduction.is_flat && partition.lead > self.bytes / 2 {
            self.leader(reduction, partition, &mut rest)?;
        } else {
            while let Some(batch) = partition.next(reduction)? {
                rest.write(reduction, batch, self.store)?;
            }
        }
        self.each(reduction, rest)
    }

    /// Finishes as many rows of states as fit. That may be all, since tuples of the same name combine.
    fn first_rows(
        &mut self,
        reduction: &KeyedReduction,
        mut partition: SpillPartition<S>,
        rest: &mut SpillPartitions<S>,
    ) -> Result<(), S::Error> {
        let (mut resident, most) = (Resident::new(reduction), (self.bytes / 4 * 3 / reduction.cost(1, 0)).max(1));
        while let Some(batch) = partition.next(reduction)? {
            let missed = resident.admit(reduction, &batch, |rows| rows <= most);
            rest.write(reduction, batch.select(reduction, &missed), self.store)?;
        }
        self.table(reduction, resident.table)
    }

    /// Finishes the one group that has too many held cells.
    fn leader(
        &mut self,
        reduction: &KeyedReduction,
        mut partition: SpillPartition<S>,
        rest: &mut SpillPartitions<S>,
    ) -> Result<(), S::Error> {
        if !reduction.holistic.can_merge_runs() {
            return Err(S::aggregate_error(KernelError::GroupTooLarge));
        }
        let mut group = OversizedGroup::new(reduction, self.store, self.bytes / 4 * 3);
        while let Some(batch) = partition.next(reduction)? {
            let mut others = Vec::new();
            for (row, name) in batch.names.chunks_exact(reduction.width()).enumerate() {
                if name == partition.leader { group.add(&batch, row)? } else { others.push(row as u32) }
            }
            rest.write(reduction, batch.select(reduction, &others), self.store)?;
        }
        (self.emit)(group.finish(&partition.leader)?)
    }

    fn partitions(&self, count: usize, level: u64) -> SpillPartitions<S> {
        SpillPartitions::new(count, level + 1, self.bytes / 4 / count)
    }

    fn each(&mut self, reduction: &KeyedReduction, mut partitions: SpillPartitions<S>) -> Result<(), S::Error> {
        partitions.partitions.iter_mut().try_for_each(|partition| partition.flush(self.store))?;
        partitions
            .partitions
            .into_iter()
            .try_for_each(|partition| self.partition(reduction, partition, partitions.level))
    }
}
