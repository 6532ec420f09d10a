//! Puts blocks that come in any order into rows in row-major order.
//!
//! A block is a series of runs of consecutive cells. The blocks wait by the start of their next run, and
//! the first gives up its rows whenever that run is the next of the result. Rows that have no room to wait are spooled
//! as records: the cell's number, then its values.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{CellBox, DataType, ResultBlock, SparseBlock, Values, stretches, strides, with_values};

use super::{BATCH_ROWS, Emit, Rows, has_row, mark_rows};
use crate::error::WriteFailure;
use crate::spool::Spool;

const MOST_READ_BYTES: usize = 64 << 10;

pub(super) struct RowMajor {
    shape: Vec<usize>,
    strides: Vec<usize>,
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
    /// The rows that are in memory, and how many of them have been passed on.
    rows: Rows,
    used: usize,
    /// Where the others are.
    spooled: Range<u64>,
    held_bytes: usize,
}

/// A box, as runs of cells that are consecutive in the result.
struct Runs {
    first: usize,
    len: usize,
    /// The length and the stride of each dimension that the runs repeat along, innermost first.
    repeats: Vec<(usize, usize)>,
}

impl Runs {
    fn new(cells: &CellBox, shape: &[usize], strides: &[usize]) -> Self {
        let sides = cells.shape();
        let outer = (0..shape.len()).rfind(|&d| sides[d] != shape[d]).unwrap_or(0);
        Self {
            first: cells.0.iter().zip(strides).map(|(range, stride)| range.start * stride).sum(),
            len: sides[outer..].iter().product(),
            repeats: (0..outer).rev().map(|d| (sides[d], strides[d])).collect(),
        }
    }

    /// Where a run starts, if there are that many.
    fn start(&self, run: usize) -> Option<usize> {
        let step =
            |(start, run): (usize, usize), &(len, stride): &(usize, usize)| (start + run % len * stride, run / len);
        let (start, beyond) = self.repeats.iter().fold((self.first, run), step);
        (beyond == 0).then_some(start)
    }

    /// Appends the numbers in the result of some cells of the box.
    fn number(&self, mut cells: Range<usize>, numbers: &mut Vec<usize>) {
        while !cells.is_empty() {
            let (run, at) = if cells.start < self.len {
                (0, cells.start)
            } else {
                (cells.start / self.len, cells.start % self.len)
            };
            let (start, len) = (self.start(run).expect("the sink has checked it") + at, cells.len().min(self.len - at));
            numbers.extend(start..start + len);
            cells.start += len;
        }
    }
}

impl RowMajor {
    pub(super) fn new(shape: Vec<usize>, types: &[DataType], spool: Spool, most_held_bytes: usize) -> Self {
        Self {
            strides: strides(&shape),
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
        let (runs, all) = (Runs::new(&block.cells, &self.shape, &self.strides), 0..block.cells.cells());
        let has_value = has_row(block, self.batch.values.len(), all.clone());
        let rows = self.rows(&runs, (&[all], &block.columns), &has_value);
        self.queue(runs, rows, emit)
    }

    pub(super) fn push_sparse(&mut self, block: &SparseBlock, emit: Emit) -> Result<(), WriteFailure> {
        let (runs, mut has_value) = (Runs::new(&block.cells, &self.shape, &self.strides), vec![false; block.rows()]);
        mark_rows(&block.columns, self.batch.values.len(), 0..has_value.len(), &mut has_value);
        let rows = self.rows(&runs, (&block.runs, &block.columns), &has_value);
        self.queue(runs, rows, emit)
    }

    fn queue(&mut self, runs: Runs, mut rows: Rows, emit: Emit) -> Result<(), WriteFailure> {
        let first = runs.first;
        let is_passing = first == self.next && runs.start(1).is_none();
        let (mut held_bytes, mut spooled) = (rows.cells.len() * self.record_bytes, 0..0);
        if !is_passing && held_bytes > 0 && self.held_bytes + held_bytes > self.most_held_bytes {
            spooled = self.spool.put(&records(&rows))?;
            (rows, held_bytes) = (Rows::empty(&Vec::from_iter(rows.values.iter().map(Values::data_type))), 0);
        }
        self.held_bytes += held_bytes;
        self.waiting.insert(first, Box::new(Waiting { runs, run: 0, rows, used: 0, spooled, held_bytes }));

        while let Some(mut block) = self.waiting.remove(&self.next) {
            self.next += block.runs.len;
            self.pass_on(&mut block, emit)?;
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

    /// Those cells of a box that have a value, out of some that are `given` with their `columns`.
    fn rows(&self, runs: &Runs, (given, columns): (&[Range<usize>], &[Values]), has_value: &[bool]) -> Rows {
        let mut kept = Vec::new();
        stretches(has_value, std::convert::identity, |some| kept.push(some));
        let mut cells = Vec::with_capacity(kept.iter().map(Range::len).sum());
        let (mut given, mut before) = (given, 0);
        for mut some in kept.iter().cloned() {
            while let Some((run, rest)) = given.split_first().filter(|_| !some.is_empty()) {
                let end = some.end.min(before + run.len()).max(some.start);
                runs.number(run.start + some.start - before..run.start + end - before, &mut cells);
                some.start = end;
                if end >= before + run.len() {
                    (given, before) = (rest, before + run.len());
                }
            }
        }
        Rows { cells, values: columns[..self.batch.values.len()].iter().map(|it| it.take_runs(&kept)).collect() }
    }

    /// Passes on the block's rows that lie before `self.next`.
    fn pass_on(&mut self, block: &mut Waiting, emit: Emit) -> Result<(), WriteFailure> {
        loop {
            if block.used == block.rows.cells.len() && !block.spooled.is_empty() {
                let share = (self.most_held_bytes / (self.waiting.len() + 1)).min(MOST_READ_BYTES);
                let len = (share.max(1).next_multiple_of(self.record_bytes) as u64)
                    .min(block.spooled.end - block.spooled.start);
                let mut records = vec![0; len as usize];
                self.spool.take(block.spooled.start, &mut records)?;
                refill(&mut block.rows, &records);
                (block.spooled.start, block.used) = (block.spooled.start + len, 0);
            }
            let due = block.rows.cells[block.used..].partition_point(|&cell| cell < self.next);
            let end = block.used + due.min(BATCH_ROWS - self.batch.cells.len());
            if due == 0 {
                return Ok(());
            }
            self.batch.extend(&block.rows, std::mem::replace(&mut block.used, end)..end);
            if self.batch.cells.len() == BATCH_ROWS {
                emit(&self.batch)?;
                self.batch.clear();
            }
        }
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
