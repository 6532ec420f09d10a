//! Sorted runs, and the cursors that read them a page at a time.

use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{Cell, Values, with_values};

use crate::holistic::sort_present;
use crate::spill::{SpillFile, SpillStore};

/// Prepares cells to be a run: drops the missing ones and sorts the rest.
pub fn sort_cells(cells: &mut Values) {
    with_values!(cells, cells => {
        cells.retain(|cell| !cell.is_null());
        sort_present(cells);
    });
}

/// Records in ascending order. Clones share the same storage.
pub struct Run<F> {
    storage: Storage<F>,
    /// The number of values, not of records.
    len: usize,
}

enum Storage<F> {
    Memory(Arc<Values>),
    File { file: Arc<F>, offset: u64 },
}

impl<F> Clone for Run<F> {
    fn clone(&self) -> Self {
        let storage = match &self.storage {
            Storage::Memory(values) => Storage::Memory(values.clone()),
            Storage::File { file, offset } => Storage::File { file: file.clone(), offset: *offset },
        };
        Self { storage, len: self.len }
    }
}

impl<F: SpillFile> Run<F> {
    /// Keeps sorted values in memory.
    pub fn in_memory(sorted: Values) -> Self {
        Self { len: sorted.len(), storage: Storage::Memory(Arc::new(sorted)) }
    }

    /// Writes sorted values to the store.
    pub fn spill(sorted: &Values, store: &impl SpillStore<File = F, Error = F::Error>) -> Result<Self, F::Error> {
        let file = store.current_file()?;
        let offset = file.append(sorted.bytes())?;
        Ok(Self::in_file(file, offset, sorted.len()))
    }

    pub(super) fn in_file(file: Arc<F>, offset: u64, len: usize) -> Self {
        Self { storage: Storage::File { file, offset }, len }
    }

    /// The number of values in all its records.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no records.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The values at these positions.
    pub fn read<T: Cell>(&self, range: Range<usize>) -> Result<Vec<T>, F::Error> {
        let mut values = Vec::new();
        self.append_to(&mut values, range).map(|()| values)
    }

    fn append_to<T: Cell>(&self, values: &mut Vec<T>, range: Range<usize>) -> Result<(), F::Error> {
        let start = values.len();
        match &self.storage {
            Storage::Memory(all) => values.extend_from_slice(&T::of(all)[range]),
            Storage::File { file, offset } => {
                values.resize(start + range.len(), T::zeroed());
                let offset = offset + (range.start * size_of::<T>()) as u64;
                file.read(offset, bytemuck::cast_slice_mut(&mut values[start..]))?;
            }
        }
        Ok(())
    }
}

/// Reads a run once, from its start.
pub struct Cursor<T, F> {
    run: Run<F>,
    /// The number of values in a record.
    width: usize,
    page_len: usize,
    /// The positions of the values that are at hand and have not been taken.
    ahead: Range<usize>,
    /// Ends with those values, if the run is in a file. A run in memory is not copied.
    page: Vec<T>,
}

impl<T: Cell, F: SpillFile> Cursor<T, F> {
    pub(crate) fn new(run: Run<F>, width: usize, page_bytes: usize) -> Self {
        let page_len = (page_bytes / size_of::<T>() / width).max(1) * width;
        Self { run, width, page_len, ahead: 0..0, page: Vec::new() }
    }

    /// Takes some of the next records whose first values are at most `last`. It takes none only if there are no more.
    pub fn take_through(&mut self, last: &[T]) -> Result<&[T], F::Error> {
        if self.ahead.is_empty() {
            self.fill()?;
        }
        Ok(self.take_at_hand(last))
    }

    /// Tops the page up with whole records.
    fn fill(&mut self) -> Result<(), F::Error> {
        let end = self.run.len.min(self.ahead.start + self.page_len);
        if end > self.ahead.end && matches!(self.run.storage, Storage::File { .. }) {
            self.page.drain(..self.page.len() - self.ahead.len());
            self.run.append_to(&mut self.page, self.ahead.end..end)?;
        }
        self.ahead.end = end;
        Ok(())
    }

    /// The values from position `start` to the end of those at hand.
    fn values_from(&self, start: usize) -> &[T] {
        match &self.run.storage {
            Storage::Memory(all) => &T::of(all)[start..self.ahead.end],
            Storage::File { .. } => &self.page[self.page.len() - (self.ahead.end - start)..],
        }
    }

    fn take_at_hand(&mut self, last: &[T]) -> &[T] {
        let (start, width) = (self.ahead.start, self.width);
        let values = self.values_from(start);
        let is_due = |record: usize| values[record * width..][..last.len()] <= *last;
        // Most cursors have nothing to give when the runs hardly overlap, so the first record is tried first.
        let mut due = if !values.is_empty() && is_due(0) { 1..values.len() / width } else { 0..0 };
        while !due.is_empty() {
            let middle = due.start.midpoint(due.end);
            if is_due(middle) { due.start = middle + 1 } else { due.end = middle }
        }
        self.ahead.start += due.start * width;
        &self.values_from(start)[..due.start * width]
    }
}

/// The next round of a merge, as one ascending part from each run that has any of it, or no part at the end.
///
/// A round has all the records at hand up to the least one that ends a page, so no later record comes before them.
pub(crate) fn next_round<T: Cell, F: SpillFile>(cursors: &mut Vec<Cursor<T, F>>) -> Result<Vec<&[T]>, F::Error> {
    // A page that was left to run dry would keep the rounds short.
    cursors.iter_mut().filter(|cursor| cursor.ahead.len() <= cursor.page_len / 2).try_for_each(Cursor::fill)?;
    cursors.retain(|cursor| !cursor.ahead.is_empty());
    let ends = cursors.iter().map(|cursor| cursor.values_from(cursor.ahead.end - cursor.width));
    let last = ends.reduce(|least, end| if end < least { end } else { least }).unwrap_or_default().to_vec();
    Ok(cursors.iter_mut().map(|cursor| cursor.take_at_hand(&last)).filter(|part| !part.is_empty()).collect())
}
