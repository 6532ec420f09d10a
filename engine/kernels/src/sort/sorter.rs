//! Sorts any number of records of integers in bounded memory.
//!
//! Records that outgrow the memory are spilled as one run. Runs are merged into longer ones only if there are too many
//! to hold a page of each.

use std::collections::VecDeque;

use arrayjob_array::Values;

use super::run::{Cursor, Run, next_round};
use crate::spill::{SpillFile, SpillStore};

/// What a record takes beside its words while it is sorted, and a batch while it is held.
const SORTING_BYTES: usize = size_of::<Entry>();
const BATCH_BYTES: usize = 128;
/// While runs are merged, each record of a page may also have an [`Entry`], and another in the sort's own buffer.
const PAGE_COPIES: usize = 4;
const LEAST_PAGE_BYTES: usize = 4 << 10;
const MOST_PAGE_BYTES: usize = 256 << 10;
/// With a limit, at least this many records gather before the unwanted ones are dropped.
const LEAST_GATHERED: usize = 1 << 10;

/// A record's first word, the part that holds it, and its row there. Most comparisons need only the word.
type Entry = (i64, u32, u32);

/// Records of one word are a set: each is kept once. Wider ones must all differ.
pub struct Sorter<S: SpillStore> {
    width: usize,
    memory: usize,
    store: S,
    limit: usize,
    cutoff: i64,
    held: Vec<Vec<i64>>,
    held_records: usize,
    runs: VecDeque<Run<S::File>>,
}

impl<S: SpillStore> Sorter<S> {
    /// Sorts records of `width` words in about `memory` bytes. Nothing else may append to the store during a call.
    pub fn new(width: usize, memory: usize, store: S) -> Self {
        let (held, runs) = (Vec::new(), VecDeque::new());
        Self { width, memory, store, limit: usize::MAX, cutoff: i64::MAX, held, held_records: 0, runs }
    }

    /// Says that only the first `limit` records are wanted, so that the others may be dropped early.
    #[must_use]
    pub fn with_limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// A record whose first word is greater than this is beyond the limit, and need not be pushed.
    pub fn cutoff(&self) -> i64 {
        self.cutoff
    }

    /// Adds records, in any order.
    pub fn push(&mut self, batch: Vec<i64>) -> Result<(), S::Error> {
        self.hold(batch);
        let mut room = self.memory;
        let (is_full, has_surplus) = (self.held_bytes() > room, self.held_records / 2 >= self.limit);
        let may_shrink = has_surplus || self.width == 1;
        if (is_full && may_shrink) || (has_surplus && self.held_records >= LEAST_GATHERED) {
            let kept = self.take_held();
            self.hold(kept);
            // What would soon fill the memory again is better spilled.
            room /= 2;
        }
        if self.held_bytes() > room { self.spill() } else { Ok(()) }
    }

    /// Visits the records in order, up to the limit.
    pub fn for_each(mut self, mut visit: impl FnMut(&[i64]) -> Result<(), S::Error>) -> Result<(), S::Error> {
        if self.runs.is_empty() {
            return self.drain_held(&mut visit);
        }
        self.merge_down_to(self.most_cursors())?;
        self.drain_runs(self.runs.len(), &mut visit)
    }

    /// The records as several runs that can be read side by side. Between them they may repeat a word of a set.
    pub fn into_cursors(mut self) -> Result<Vec<Cursor<i64, S::File>>, S::Error> {
        if !self.runs.is_empty() {
            self.merge_down_to(self.most_cursors())?;
            return Ok(self.take_cursors(self.runs.len()));
        }
        if !self.held.iter().all(|batch| batch.chunks_exact(self.width).is_sorted()) {
            self.held = vec![self.take_held()];
        }
        let runs = self.held.into_iter().map(|batch| Run::in_memory(Values::I64(batch)));
        Ok(runs.map(|run| Cursor::new(run, self.width, MOST_PAGE_BYTES)).collect())
    }

    /// The records as one run.
    pub fn into_run(mut self) -> Result<Run<S::File>, S::Error> {
        if !self.runs.is_empty() {
            self.merge_down_to(1)?;
        }
        Ok(self.runs.pop_front().unwrap_or_else(|| Run::in_memory(Values::I64(self.take_held()))))
    }

    fn hold(&mut self, mut batch: Vec<i64>) {
        batch.shrink_to_fit();
        self.held_records += batch.len() / self.width;
        self.held.extend((!batch.is_empty()).then_some(batch));
    }

    fn held_bytes(&self) -> usize {
        self.held_records * (self.width * size_of::<i64>() + SORTING_BYTES) + self.held.len() * BATCH_BYTES
    }

    fn take_held(&mut self) -> Vec<i64> {
        let mut sorted = Vec::new();
        let Ok(()) = self.drain_held::<std::convert::Infallible>(&mut |record| {
            sorted.extend_from_slice(record);
            Ok(())
        });
        sorted
    }

    /// Visits the records that are in memory, in order and up to the limit.
    fn drain_held<E>(&mut self, visit: &mut impl FnMut(&[i64]) -> Result<(), E>) -> Result<(), E> {
        let held = std::mem::take(&mut self.held);
        self.held_records = 0;
        if self.width == 1 {
            return distinct_words(held.concat()).chunks(1).take(self.limit).try_for_each(visit);
        }
        let parts = Parts { parts: held.iter().map(Vec::as_slice).collect(), width: self.width };
        let mut entries = parts.entries();
        if entries.len() > self.limit {
            let (_, first_dropped, _) = entries.select_nth_unstable_by(self.limit, |a, b| parts.compare(a, b));
            self.cutoff = self.cutoff.min(first_dropped.0);
            entries.truncate(self.limit);
        }
        entries.sort_unstable_by(|a, b| parts.compare(a, b));
        entries.iter().try_for_each(|entry| visit(parts.record(entry)))
    }

    /// Visits the records of the `count` oldest runs, in order and up to the limit.
    fn drain_runs(
        &mut self,
        count: usize,
        visit: &mut impl FnMut(&[i64]) -> Result<(), S::Error>,
    ) -> Result<(), S::Error> {
        let (mut cursors, mut wanted) = (self.take_cursors(count), self.limit);
        while wanted > 0 {
            let round = Parts { parts: next_round(&mut cursors)?, width: self.width };
            if round.parts.is_empty() {
                break;
            }
            let mut entries = round.entries();
            // Unlike the unstable sort, this one merges the stretches that ascend already.
            entries.sort_by(|a, b| round.compare(a, b));
            if self.width == 1 {
                entries.dedup_by_key(|entry| entry.0);
            }
            entries.truncate(wanted);
            wanted -= entries.len();
            entries.iter().try_for_each(|entry| visit(round.record(entry)))?;
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<(), S::Error> {
        if self.held.is_empty() { Ok(()) } else { self.write_run(None) }
    }

    /// Leaves every record in one of at most `most` spilled runs.
    fn merge_down_to(&mut self, most: usize) -> Result<(), S::Error> {
        self.spill()?;
        while self.runs.len() > most {
            self.write_run(Some(self.most_cursors().min(self.runs.len() - most + 1)))?;
        }
        Ok(())
    }

    /// Makes a new run out of the oldest `merged_runs`, or else out of the records in memory.
    fn write_run(&mut self, merged_runs: Option<usize>) -> Result<(), S::Error> {
        let (file, mut page, mut len) = (self.store.current_file()?, Vec::new(), 0);
        let mut write = |record: &[i64]| {
            if size_of_val(&page[..]) >= MOST_PAGE_BYTES {
                file.append(bytemuck::cast_slice(&page))?;
                len += page.len();
                page.clear();
            }
            page.extend_from_slice(record);
            Ok(())
        };
        match merged_runs {
            Some(count) => self.drain_runs(count, &mut write)?,
            None => self.drain_held(&mut write)?,
        }
        let offset = file.append(bytemuck::cast_slice(&page))? - (len * size_of::<i64>()) as u64;
        self.runs.push_back(Run::in_file(file, offset, len + page.len()));
        Ok(())
    }

    fn most_cursors(&self) -> usize {
        (self.memory / PAGE_COPIES / LEAST_PAGE_BYTES).max(2)
    }

    fn take_cursors(&mut self, count: usize) -> Vec<Cursor<i64, S::File>> {
        let page_bytes = (self.memory / PAGE_COPIES / count).min(MOST_PAGE_BYTES);
        self.runs.drain(..count).map(|run| Cursor::new(run, self.width, page_bytes)).collect()
    }
}

/// Slices of records, which are put in order by sorting an [`Entry`] for each.
struct Parts<'a> {
    parts: Vec<&'a [i64]>,
    width: usize,
}

impl Parts<'_> {
    fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(self.parts.iter().map(|part| part.len() / self.width).sum());
        for (part, records) in (0..).zip(&self.parts) {
            entries.extend((0..).zip(records.chunks_exact(self.width)).map(|(row, record)| (record[0], part, row)));
        }
        entries
    }

    #[inline]
    fn record(&self, &(_, part, row): &Entry) -> &[i64] {
        &self.parts[part as usize][row as usize * self.width..][..self.width]
    }

    #[inline]
    fn compare(&self, a: &Entry, b: &Entry) -> std::cmp::Ordering {
        a.0.cmp(&b.0).then_with(|| self.record(a).cmp(self.record(b)))
    }
}

/// The words in ascending order, each once.
pub fn distinct_words(mut words: Vec<i64>) -> Vec<i64> {
    words.dedup();
    // This sort merges the stretches that ascend already.
    words.sort();
    words.dedup();
    words
}
