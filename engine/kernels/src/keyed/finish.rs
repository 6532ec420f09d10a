//! Turns a bucket's rows into the aggregates of its groups, in the order of the result.

use arrayjob_array::{Grouping, Values};
use serde::{Deserialize, Serialize};

use super::ragged::Ragged;
use super::{Batch, KeyTable, KeyedReduction, WholeRows};
use crate::holistic::for_each_group;
use crate::{KernelError, Scratch};

/// About so many bytes of groups are finished at a time.
const STEP_BYTES: usize = 256 << 10;

/// Finished groups, ascending by their keys and then by their numbers. A group that is left out is empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rows {
    /// For each group, a word for each key. [`key_values`](crate::key_values) tells what they stand for.
    pub keys: Vec<i64>,
    /// Each group's row-major number among the groups of the axes.
    pub groups: Vec<usize>,
    /// A column for each aggregate.
    pub columns: Vec<Values>,
}

impl KeyedReduction {
    /// Finishes a table that has every row of its keys, a part at a time.
    ///
    /// # Errors
    /// A part fails if a sum of integers overflows.
    pub fn finish<'a>(
        &'a self,
        table: KeyTable,
        scratch: &'a mut Scratch,
    ) -> impl Iterator<Item = Result<Rows, KernelError>> + 'a {
        let (batch, mut done) = (table.into_sorted(self), 0);
        std::iter::from_fn(move || {
            let finish = if self.is_flat { Self::finish_rows } else { Self::finish_keys };
            (done < batch.rows).then(|| finish(self, &batch, &mut done, scratch))
        })
    }

    /// Each aggregate's one value for a group that has no cells.
    ///
    /// # Errors
    /// As [`finish`](Self::finish).
    pub fn of_empty_group(&self) -> Result<Vec<Values>, KernelError> {
        let (one, scratch) = (&[Grouping::each(1)], &mut Scratch::default());
        let held: Vec<_> = self.holistic.held().iter().map(|&(_, data_type)| Values::nulls(data_type, 1)).collect();
        let holistic = self.holistic.finish(one, None, &held, scratch)?;
        Ok(self.interleave(self.algebraic.finish(one, None, &[], scratch)?, holistic))
    }

    /// How many finished groups make a part of about 256 KiB.
    pub fn step(&self) -> usize {
        (STEP_BYTES / (8 * (self.keys + 1 + self.is_holistic.len()))).max(1)
    }

    /// Finishes the next rows, each of which is a group.
    fn finish_rows(&self, batch: &Batch, done: &mut usize, scratch: &mut Scratch) -> Result<Rows, KernelError> {
        let rows = *done..batch.rows.min(*done + self.step());
        *done = rows.end;
        let groupings = &[Grouping::each(rows.len())];
        let mut states = self.algebraic.states(groupings);
        states.merge_at(&batch.states, rows.clone().enumerate());
        let algebraic = self.algebraic.finish(groupings, Some(&states), &[], scratch)?;
        let mut ragged = Ragged::new(&self.holistic, &batch.held, scratch);
        if !batch.held.is_empty() {
            rows.clone().try_for_each(|row| ragged.push(std::iter::once(batch.span(row))))?;
        }
        Ok(Rows {
            keys: rows.clone().flat_map(|row| self.name(batch, row).0).copied().collect(),
            groups: rows.map(|row| self.name(batch, row).1).collect(),
            columns: self.interleave(algebraic, ragged.finish()?),
        })
    }

    /// Finishes all the groups of the next keys. Those become a first axis, on which groups can share their atoms
    /// just as they do without keys.
    fn finish_keys(&self, batch: &Batch, done: &mut usize, scratch: &mut Scratch) -> Result<Rows, KernelError> {
        let (atoms, groups) = (self.layout.atoms, self.layout.groups);
        let (mut keys, mut places) = (Vec::new(), Vec::new());
        while *done < batch.rows {
            let (key, atom) = self.name(batch, *done);
            if keys.last() != Some(&key) {
                if keys.len() * atoms.max(groups) >= self.step() {
                    break;
                }
                keys.push(key);
            }
            places.push(((keys.len() - 1) * atoms + atom, *done));
            *done += 1;
        }
        let below_keys = |groupings: Vec<Grouping>| [vec![Grouping::each(keys.len())], groupings].concat();
        let groupings = below_keys(self.layout.groupings.clone());
        let mut states = self.algebraic.states(&groupings);
        states.merge_at(&batch.states, places.iter().copied());
        let algebraic = self.algebraic.finish(&groupings, Some(&states), &[], scratch)?;
        let (mut ragged, mut outcome) = (Ragged::new(&self.holistic, &batch.held, scratch), Ok(()));
        if !batch.held.is_empty() {
            let mut spans = vec![0..0; keys.len() * atoms];
            places.iter().for_each(|&(place, row)| spans[place] = batch.span(row));
            for_each_group(&below_keys(self.layout.groupings_of_atoms()), 1, |places| {
                outcome = outcome.clone().and_then(|()| ragged.push(places.iter().map(|&place| spans[place].clone())));
            });
        }
        outcome?;
        let (keys, columns) =
            (keys.into_iter().map(<[i64]>::to_vec).collect(), self.interleave(algebraic, ragged.finish()?));
        Ok(WholeRows { keys, columns }.into_rows())
    }

    /// A row's keys and its atom.
    pub(super) fn name<'a>(&self, batch: &'a Batch, row: usize) -> (&'a [i64], usize) {
        let (keys, atom) = batch.names[row * self.width()..][..self.width()].split_at(self.keys);
        (keys, atom.first().map_or(0, |&atom| atom as usize))
    }

    /// Puts the columns back in the order of the aggregates.
    pub(super) fn interleave(&self, algebraic: Vec<Values>, holistic: Vec<Values>) -> Vec<Values> {
        let mut columns = [algebraic.into_iter(), holistic.into_iter()];
        self.is_holistic.iter().filter_map(|&is_holistic| columns[usize::from(is_holistic)].next()).collect()
    }
}
