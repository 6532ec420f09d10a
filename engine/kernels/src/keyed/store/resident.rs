//! A table of states that may have only so many rows, and the choice of which.

use crate::States;
use crate::keyed::{Batch, KeyTable, KeyedReduction};

/// Rows leave a table in batches of so many.
const BATCH_ROWS: usize = 1 << 10;
/// A slot is asked for so many tuples before it is needed.
const AHEAD: usize = 12;

/// Rows with no held cells, each with its counter of the FREQUENT algorithm (Misra and Gries).
pub(super) struct Resident {
    pub(super) table: KeyTable,
    /// A row's counter is what this has above `floor`, so that all are lowered in one step.
    counts: Vec<u64>,
    floor: u64,
    /// No earlier row's counter is zero.
    cursor: usize,
}

impl Resident {
    pub(super) fn new(reduction: &KeyedReduction) -> Self {
        Self { table: KeyTable::new(reduction), counts: Vec::new(), floor: 0, cursor: 0 }
    }

    /// The memory for each row that a table has room for: its name and states, two slots and a counter.
    pub(super) fn row_bytes(reduction: &KeyedReduction) -> usize {
        reduction.row_bytes() + 24
    }

    /// Takes in the tuples whose rows it has, and new ones while `may_have` allows so many rows. Returns the others.
    pub(super) fn admit(
        &mut self,
        reduction: &KeyedReduction,
        batch: &Batch,
        mut may_have: impl FnMut(usize) -> bool,
    ) -> Vec<u32> {
        let (mut pairs, mut missed) = (Vec::with_capacity(batch.rows), Vec::new());
        let mut ahead = batch.names.chunks_exact(reduction.width()).skip(AHEAD);
        for (name, tuple) in batch.names.chunks_exact(reduction.width()).zip(0..) {
            ahead.next().inspect(|name| self.table.index.expect(name));
            let row = match self.table.index.find(name) {
                Some(row) => row,
                None if missed.is_empty() && may_have(self.counts.len() + 1) => {
                    self.counts.push(self.floor);
                    self.table.index.row(name)
                }
                None => {
                    missed.push(tuple);
                    continue;
                }
            };
            self.counts[row as usize] += 1;
            pairs.push((row as usize, tuple as usize));
        }
        self.table.make_room(reduction);
        self.table.states.merge_at(&batch.states, pairs.into_iter());
        missed
    }

    /// Each `missed` tuple changes places with a row whose counter is zero. If there is none, it stays in the batch and
    /// every counter falls by one.
    pub(super) fn evict(&mut self, reduction: &KeyedReduction, batch: &mut Batch, missed: &[u32]) {
        for tuple in missed.iter().map(|&tuple| tuple as usize) {
            let name = &mut batch.names[tuple * reduction.width()..][..reduction.width()];
            // An earlier tuple of this batch may have brought the name in.
            if self.table.index.find(name).is_some() {
                continue;
            }
            let Some(skipped) = self.counts[self.cursor..].iter().position(|&count| count == self.floor) else {
                (self.floor, self.cursor) = (self.floor + 1, 0);
                continue;
            };
            let row = self.cursor + skipped;
            (self.counts[row], self.cursor) = (self.floor + 1, row + 1);
            self.table.index.rename(row as u32, name);
            let ours = planes(&mut self.table.states, self.table.room);
            for (ours, theirs) in ours.zip(planes(&mut batch.states, batch.rows)) {
                std::mem::swap(&mut ours[row], &mut theirs[tuple]);
            }
        }
    }

    pub(super) fn into_batches(self, reduction: &KeyedReduction) -> impl Iterator<Item = Batch> {
        let (table, rows) = (self.table, self.counts.len());
        (0..rows).step_by(BATCH_ROWS).map(move |start| {
            table.deal(reduction, &[(start as u32..rows.min(start + BATCH_ROWS) as u32).collect()]).remove(0)
        })
    }
}

fn planes(states: &mut States, rows: usize) -> impl Iterator<Item = &mut [[u8; 8]]> {
    states.bytes_mut().as_chunks_mut().0.chunks_exact_mut(rows)
}
