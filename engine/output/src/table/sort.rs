//! Puts the rows of blocks that come in any order into the order of ORDER BY, in bounded memory.
//!
//! A row is a record of words: its ranks, its cell's number, which settles ties, and then its values. With a LIMIT the
//! records are thinned to the best from time to time, and the last of those is the bar that later rows must pass.
//! Records that outgrow the memory go to the spool as sorted runs, which are merged at the end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;
use std::ops::Range;

use arrayjob_array::{Lane, ResultBlock, ResultSchema, SortKey, Values, strides};

use super::rank::Ranker;
use super::{BATCH_ROWS, Emit, Rows, has_row, lanes};
use crate::error::Fault;
use crate::spool::Spool;

const WORD: usize = size_of::<u64>();
const MOST_READ_BYTES: usize = 256 << 10;

/// Cells are ranked this many at a time.
const STRETCH: usize = 1 << 10;

pub(super) struct Sorter {
    rankers: Vec<Ranker>,
    strides: Vec<usize>,
    /// Of the variables that are shown.
    lanes: Vec<Lane>,
    /// How many of the first rows anyone will look at.
    wanted: usize,
    /// The greatest first rank that a wanted row can have.
    bar: u64,
    records: Vec<u64>,
    most_records: usize,
    most_held_bytes: usize,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

/// A sorted run that is being read back. Runs compare by their next records.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    next: Vec<u64>,
    buffer: Vec<u64>,
    used: usize,
    spooled: (u64, u64),
}

impl Sorter {
    pub(super) fn new(
        schema: &ResultSchema,
        keys: &[SortKey],
        wanted: usize,
        spool: Spool,
        most_held_bytes: usize,
    ) -> Self {
        let lanes = lanes(schema);
        let record_bytes = WORD * (keys.len() + 1 + lanes.len());
        Self {
            rankers: keys.iter().map(|&key| Ranker::new(schema, key)).collect(),
            strides: strides(&schema.shape()),
            lanes,
            wanted,
            bar: u64::MAX,
            records: Vec::new(),
            most_records: (most_held_bytes / record_bytes).min(wanted.saturating_mul(2).max(STRETCH)).max(1),
            most_held_bytes,
            spool,
            runs: Vec::new(),
        }
    }

    fn width(&self) -> usize {
        self.rankers.len() + 1 + self.lanes.len()
    }

    pub(super) fn push(&mut self, block: &ResultBlock) -> io::Result<()> {
        let (cells, mut ranks) = (block.cells.cells(), vec![Vec::new(); self.rankers.len()]);
        for start in (0..cells).step_by(STRETCH) {
            let stretch = start..cells.min(start + STRETCH);
            self.rankers[0].rank(block, stretch.clone(), &mut ranks[0]);
            if self.wanted == 0 || ranks[0].iter().all(|&rank| rank > self.bar) {
                continue;
            }
            for (ranker, ranks) in self.rankers.iter().zip(&mut ranks).skip(1) {
                ranker.rank(block, stretch.clone(), ranks);
            }
            for (row, has_row) in has_row(block, self.lanes.len(), stretch).into_iter().enumerate() {
                if has_row && ranks[0][row] <= self.bar {
                    self.records.extend(ranks.iter().map(|ranks| ranks[row]));
                    self.complete_record(block, start + row)?;
                }
            }
        }
        Ok(())
    }

    fn complete_record(&mut self, block: &ResultBlock, at: usize) -> io::Result<()> {
        let step = |(cell, rest): (usize, usize), (along, stride): (&Range<usize>, &usize)| {
            (cell + (along.start + rest % along.len()) * stride, rest / along.len())
        };
        let (cell, _) = block.cells.0.iter().zip(&self.strides).rfold((0, at), step);
        self.records.push(cell as u64);
        self.records.extend(block.columns[..self.lanes.len()].iter().map(|column| match column {
            Values::F32(cells) => cells[at].to_bits().into(),
            Values::F64(cells) => cells[at].to_bits(),
            Values::I64(cells) => cells[at].cast_unsigned(),
        }));
        if self.records.len() == self.most_records * self.width() {
            self.sort();
            // What would soon fill the memory again is better put aside.
            if self.wanted > self.most_records / 2 {
                self.runs.push(self.spool.put(bytemuck::cast_slice(&self.records))?);
                self.records.clear();
            }
        }
        Ok(())
    }

    /// Leaves the wanted records, in order.
    fn sort(&mut self) {
        // With the first word beside the reference, most comparisons need not follow it.
        let mut order: Vec<(u64, &[u64])> = self.records.chunks_exact(self.width()).map(|it| (it[0], it)).collect();
        if order.len() > self.wanted {
            let (_, &mut (first, _), _) = order.select_nth_unstable(self.wanted);
            self.bar = self.bar.min(first);
            order.truncate(self.wanted);
        }
        order.sort_unstable();
        let mut sorted = Vec::with_capacity(self.records.len());
        order.iter().for_each(|(_, record)| sorted.extend_from_slice(record));
        self.records = sorted;
    }

    /// Passes on the wanted rows.
    pub(super) fn finish(mut self, emit: Emit) -> Result<(), Fault> {
        self.sort();
        let share = (self.most_held_bytes / self.runs.len().max(1)).min(MOST_READ_BYTES);
        let read_bytes = share.max(1).next_multiple_of(WORD * self.width()) as u64;
        let spooled = std::mem::take(&mut self.runs).into_iter().map(|run| (Vec::new(), (run.start, run.end)));
        let mut heap = BinaryHeap::new();
        for (buffer, spooled) in spooled.chain([(std::mem::take(&mut self.records), (0, 0))]) {
            let mut run = Run { next: vec![0; self.width()], buffer, used: 0, spooled };
            if run.advance(&mut self.spool, read_bytes)? {
                heap.push(Reverse(run));
            }
        }
        let mut batch = Rows::empty(&self.lanes);
        for _ in 0..self.wanted {
            let Some(mut first) = heap.peek_mut() else { break };
            append(&first.0.next[self.rankers.len()..], &mut batch);
            if !first.0.advance(&mut self.spool, read_bytes)? {
                PeekMut::pop(first);
            }
            if batch.cells.len() == BATCH_ROWS {
                emit(&batch)?;
                batch.clear();
            }
        }
        emit(&batch)
    }
}

impl Run {
    /// Moves on to its next record, if there is one.
    fn advance(&mut self, spool: &mut Spool, read_bytes: u64) -> io::Result<bool> {
        let (start, end) = self.spooled;
        if self.used == self.buffer.len() && start < end {
            let len = read_bytes.min(end - start);
            self.buffer.resize(len as usize / WORD, 0);
            spool.take(start, bytemuck::cast_slice_mut(&mut self.buffer))?;
            (self.used, self.spooled) = (0, (start + len, end));
        }
        let Some(record) = self.buffer.get(self.used..self.used + self.next.len()) else { return Ok(false) };
        self.next.copy_from_slice(record);
        self.used += record.len();
        Ok(true)
    }
}

/// Takes a record without its ranks.
fn append(record: &[u64], rows: &mut Rows) {
    rows.cells.push(record[0] as usize);
    for (column, &word) in rows.values.iter_mut().zip(&record[1..]) {
        match column {
            Values::F32(cells) => cells.push(f32::from_bits(word as u32)),
            Values::F64(cells) => cells.push(f64::from_bits(word)),
            Values::I64(cells) => cells.push(word.cast_signed()),
        }
    }
}
