//! One bucket: what it has in memory, and what each technique does when memory is full.

use super::finisher::{Check, Emit, Finisher};
use super::partition::{SpillPartition, SpillPartitions};
use super::resident::Resident;
use super::{KeySpill, Rules, Technique};
use crate::keyed::{Batch, KeyedReduction};

pub(super) struct Bucket<S: KeySpill> {
    memory: Memory<S>,
    /// What that has taken from the account.
    bytes: usize,
    spilled: Option<SpillPartitions<S>>,
}

enum Memory<S: KeySpill> {
    States(Box<Resident>),
    /// Held cells do not combine, so their tuples wait as they came.
    Tuples(SpillPartition<S>),
    /// The bucket has left memory for good.
    Nothing,
}

impl<S: KeySpill> Bucket<S> {
    pub(super) fn new(Rules { reduction, least_table_bytes, .. }: &Rules) -> Self {
        let memory = if reduction.holds_cells() {
            Memory::Tuples(SpillPartition::new())
        } else {
            Memory::States(Box::new(Resident::new(reduction)))
        };
        Self { memory, bytes: *least_table_bytes, spilled: None }
    }

    pub(super) fn add(&mut self, rules: &Rules, mut batch: Batch, store: &S) -> Result<(), S::Error> {
        let reduction = &rules.reduction;
        match &mut self.memory {
            Memory::States(resident) => {
                let row_bytes = Resident::row_bytes(reduction);
                let missed = resident.admit(reduction, &batch, |rows| {
                    let bytes = rows.next_power_of_two() * row_bytes;
                    if bytes > self.bytes
                        && bytes <= rules.most_table_bytes
                        && rules.account.try_take(bytes - self.bytes)
                    {
                        self.bytes = bytes;
                    }
                    bytes <= self.bytes
                });
                if missed.is_empty() {
                    return Ok(());
                }
                match rules.technique {
                    Technique::Basic => self.leave_memory(rules, store)?,
                    Technique::Incremental => {}
                    Technique::Dynamic => resident.evict(reduction, &mut batch, &missed),
                }
                batch = batch.select(reduction, &missed);
            }
            Memory::Tuples(partition) if rules.account.try_take(batch.size()) => {
                self.bytes += batch.size();
                partition.keep(reduction, batch);
                return Ok(());
            }
            Memory::Tuples(_) => self.leave_memory(rules, store)?,
            Memory::Nothing => {}
        }
        self.partitions(rules).write(reduction, batch, store)
    }

    fn leave_memory(&mut self, rules: &Rules, store: &S) -> Result<(), S::Error> {
        let memory = std::mem::replace(&mut self.memory, Memory::Nothing);
        memory.drain(&rules.reduction, |batch| self.partitions(rules).write(&rules.reduction, batch, store))?;
        rules.account.give_back(std::mem::take(&mut self.bytes));
        Ok(())
    }

    fn partitions(&mut self, rules: &Rules) -> &mut SpillPartitions<S> {
        self.spilled.get_or_insert_with(|| SpillPartitions::new(rules.partitions, 1, rules.buffer_bytes))
    }

    pub(super) fn finish(self, rules: &Rules, store: &S, check: Check<S>, emit: Emit<S>) -> Result<(), S::Error> {
        let reduction = &rules.reduction;
        let in_memory = match &self.memory {
            Memory::States(resident) => resident.table.cost(reduction),
            Memory::Tuples(partition) => partition.cost,
            Memory::Nothing => 0,
        };
        let largest = self.spilled.iter().flat_map(|spilled| &spilled.partitions).map(|partition| partition.cost).max();
        let wanted = (in_memory + largest.unwrap_or(0)).saturating_add(reduction.dense_cost());
        let grant = rules.account.grant(wanted);
        let mut finisher = Finisher { store, check, emit, bytes: grant.bytes };
        match (self.memory, self.spilled) {
            (Memory::States(resident), None) if wanted <= grant.bytes => finisher.table(reduction, resident.table)?,
            (Memory::Tuples(partition), None) => finisher.partition(reduction, partition, 0)?,
            (memory, spilled) => {
                // Unlike in the paper, the resident rows meet their partitions without going to the disk first.
                let mut partitions = spilled.unwrap_or_else(|| SpillPartitions::new(1, 1, 0));
                memory.drain(reduction, |batch| {
                    partitions.keep(reduction, batch);
                    Ok(())
                })?;
                partitions
                    .partitions
                    .into_iter()
                    .try_for_each(|partition| finisher.partition(reduction, partition, partitions.level))?;
            }
        }
        rules.account.give_back(self.bytes);
        Ok(())
    }
}

impl<S: KeySpill> Memory<S> {
    fn drain(
        self,
        reduction: &KeyedReduction,
        mut take: impl FnMut(Batch) -> Result<(), S::Error>,
    ) -> Result<(), S::Error> {
        match self {
            Self::States(resident) => resident.into_batches(reduction).try_for_each(take),
            Self::Tuples(mut partition) => {
                while let Some(batch) = partition.next(reduction)? {
                    take(batch)?;
                }
                Ok(())
            }
            Self::Nothing => Ok(()),
        }
    }
}
