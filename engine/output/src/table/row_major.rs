//! Puts blocks that come in any order into rows in row-major order.
//!
//! A block is a series of runs of consecutive cells. The blocks wait by the start of their next run, and
//! the first gives up its rows whenever that run is the next of the result. Rows that have no room to wait are spooled
//! as records: the cell's number, then its values. Rows that come [encoded](super::encoded) wait as they are.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{CellBox, DataType, ResultBlock, SparseBlock, Values, with_values};
use bytes::Bytes;

use super::encoded::{HEADER_BYTES, parse_header};
use super::runs::Runs;
use super::{BATCH_ROWS, Emit, Rows, has_row, mark_rows};
use crate::error::WriteFailure;
use crate::spool::Spool;

const MOST_READ_BYTES: usize = 64 << 10;

pub(super) struct RowMajor {
    shape: Vec<usize>,
    record_bytes: usize,
    /// The first cell whose turn has not come.
    next: usize,
    waiting: BTreeMap<usize, Box<Waiting>>,
    held_bytes: usize,
    most_held_bytes: usize,
    spool: Spool,
    batch: Rows,
}

struct Waiting {
    runs: Runs,
    run: usize,
    content: Content,
    /// Where the part is that is not in memory.
    spooled: Range<u64>,
    held_bytes: usize,
}

/// The part of a block that is in memory.
enum Content {
    /// With how many of them have been passed on.
    Rows(Rows, usize),
    /// Those that have not been passed on.
    Frames(Bytes),
}

impl RowMajor {
    pub(super) fn new(shape: Vec<usize>, types: &[DataType], spool: Spool, most_held_bytes: usize) -> Self {
        Self {
            shape,
            record_bytes: size_of::<usize>() + types.iter().map(|data_type| data_type.size()).sum::<usize>(),
            next: 0,
            waiting: BTreeMap::new(),
            held_bytes: 0,
            most_held_bytes,
            spool,
            batch: Rows::empty(types),
        }
    }

    pub(super) fn push(&mut self, block: &ResultBlock, emit: Emit) -> Result<(), WriteFailure> {
        let (runs, all) = (Runs::new(&block.cells, &self.shape), 0..block.cells.cells());
        let has_value = has_row(block, self.batch.values.len(), all.clone());
        let rows = runs.rows((&[all], &block.columns[..self.batch.values.len()]), &has_value);
        self.queue(runs, rows, emit)
    }

    pub(super) fn push_sparse(&mut self, block: &SparseBlock, emit: Emit) -> Result<(), WriteFailure> {
        let (runs, mut has_value) = (Runs::new(&block.cells, &self.shape), vec![false; block.rows()]);
        mark_rows(&block.columns, self.batch.values.len(), 0..has_value.len(), &mut has_value);
        let rows = runs.rows((&block.runs, &block.columns[..self.batch.values.len()]), &has_value);
        self.queue(runs, rows, emit)
    }

    pub(super) fn push_encoded(&mut self, cells: &CellBox, mut frames: Bytes, emit: Emit) -> Result<(), WriteFailure> {
        let (runs, mut spooled) = (Runs::new(cells, &self.shape), 0..0);
        if self.must_spool(&runs, frames.len()) {
            spooled = self.spool.put(&std::mem::take(&mut frames))?;
        }
        self.wait(Waiting { runs, run: 0, held_bytes: frames.len(), content: Content::Frames(frames), spooled }, emit)
    }

    fn queue(&mut self, runs: Runs, mut rows: Rows, emit: Emit) -> Result<(), WriteFailure> {
        let mut spooled = 0..0;
        if self.must_spool(&runs, rows.cells.len() * self.record_bytes) {
            spooled = self.spool.put(&records(&rows))?;
            rows = Rows::empty(&Vec::from_iter(rows.values.iter().map(Values::data_type)));
        }
        let held_bytes = rows.cells.len() * self.record_bytes;
        self.wait(Waiting { runs, run: 0, content: Content::Rows(rows, 0), spooled, held_bytes }, emit)
    }

    fn must_spool(&self, runs: &Runs, bytes: usize) -> bool {
        let is_passing = runs.first == self.next && runs.start(1).is_none();
        !is_passing && bytes > 0 && self.held_bytes + bytes > self.most_held_bytes
    }

    /// Adds a block to those that wait, and passes on all the rows whose turn has come.
    fn wait(&mut self, block: Waiting, emit: Emit) -> Result<(), WriteFailure> {
        self.held_bytes += block.held_bytes;
        self.waiting.insert(block.runs.first, Box::new(block));
        while let Some(mut block) = self.waiting.remove(&self.next) {
            self.next += block.runs.len;
            match &mut block.content {
                Content::Rows(rows, used) => self.pass_on(rows, used, &mut block.spooled, emit)?,
                Content::Frames(frames) => self.pass_on_frames(frames, &mut block.spooled, emit)?,
            }
            block.run += 1;
            match block.runs.start(block.run) {
                Some(start) => _ = self.waiting.insert(start, block),
                None => self.held_bytes -= block.held_bytes,
            }
        }
        Ok(())
    }

    pub(super) fn finish(self, emit: Emit) -> Result<(), WriteFailure> {
        if self.next != self.shape.iter().product::<usize>() {
            return Err(WriteFailure::BadBlocks(format!("no block starts at cell {}", self.next)));
        }
        emit(&self.batch)
    }

    /// Passes on the block's rows that lie before `self.next`.
    fn pass_on(
        &mut self,
        rows: &mut Rows,
        used: &mut usize,
        spooled: &mut Range<u64>,
        emit: Emit,
    ) -> Result<(), WriteFailure> {
        loop {
            if *used == rows.cells.len() && !spooled.is_empty() {
                let share = (self.most_held_bytes / (self.waiting.len() + 1)).min(MOST_READ_BYTES);
                let len = (share.max(1).next_multiple_of(self.record_bytes) as u64).min(spooled.end - spooled.start);
                let mut records = vec![0; len as usize];
                self.spool.take(spooled.start, &mut records)?;
                refill(rows, &records);
                (spooled.start, *used) = (spooled.start + len, 0);
            }
            let due = rows.cells[*used..].partition_point(|&cell| cell < self.next);
            let end = *used + due.min(BATCH_ROWS - self.batch.cells.len());
            if due == 0 {
                return Ok(());
            }
            self.batch.extend(rows, std::mem::replace(used, end)..end);
            if self.batch.cells.len() == BATCH_ROWS {
                emit(&self.batch)?;
                self.batch.clear();
            }
        }
    }

    /// The same for its frames. Each goes after the rows that the batch has so far.
    fn pass_on_frames(&mut self, held: &mut Bytes, spooled: &mut Range<u64>, emit: Emit) -> Result<(), WriteFailure> {
        while !held.is_empty() || !spooled.is_empty() {
            let (mut header, left) = ([0; HEADER_BYTES], held.len() + (spooled.end - spooled.start) as usize);
            match held.first_chunk() {
                Some(first) => header = *first,
                None => self.spool.peek(spooled.start, &mut header)?,
            }
            let [last, len] = parse_header(&header);
            if last >= self.next {
                break;
            }
            let len = len.checked_add(HEADER_BYTES).filter(|&len| len <= left);
            let len = len.ok_or_else(|| WriteFailure::BadBlocks("some encoded rows are cut short".into()))?;
            let frame = if held.is_empty() {
                let mut frame = vec![0; len];
                self.spool.take(spooled.start, &mut frame)?;
                spooled.start += len as u64;
                frame.into()
            } else {
                held.split_to(len)
            };
            self.batch.encoded = frame.slice(HEADER_BYTES..);
            emit(&self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }
}

fn records(rows: &Rows) -> Vec<u8> {
    let columns: Vec<_> = rows.values.iter().map(|column| (column.bytes(), column.data_type().size())).collect();
    let mut records = Vec::with_capacity(rows.bytes());
    for (at, cell) in rows.cells.iter().enumerate() {
        records.extend(cell.to_ne_bytes());
        columns.iter().for_each(|(bytes, size)| records.extend_from_slice(&bytes[at * size..][..*size]));
    }
    records
}

fn refill(rows: &mut Rows, mut records: &[u8]) {
    rows.clear();
    while let Some((cell, rest)) = records.split_first_chunk() {
        rows.cells.push(usize::from_ne_bytes(*cell));
        records = rest;
        for column in &mut rows.values {
            let bytes;
            (bytes, records) = records.split_at(column.data_type().size());
            with_values!(column, cells => cells.push(bytemuck::pod_read_unaligned(bytes)));
        }
    }
}
