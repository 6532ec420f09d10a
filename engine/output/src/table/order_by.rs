//! Puts the rows of blocks that come in any order into the order of ORDER BY, in bounded memory.
//!
//! A row is sorted as a record of words: its ranks, its cell's number, which settles ties, and then its values.

use std::ops::Range;

use arrayjob_array::{DataType, ResultBlock, ResultSchema, SortKey, Values, strides};
use arrayjob_kernels::sort::Sorter;

use super::rank::Ranker;
use super::{BATCH_ROWS, Emit, Rows, has_row, types};
use crate::error::WriteFailure;
use crate::spool::{SharedSpool, Spool};

/// Cells are ranked this many at a time, or fewer if their records would have more than `BATCH_WORDS`.
const BATCH_CELLS: usize = 1 << 10;
const BATCH_WORDS: usize = 1 << 13;

pub(super) struct OrderBy {
    rankers: Vec<Ranker>,
    strides: Vec<usize>,
    /// Of the variables that are shown.
    types: Vec<DataType>,
    sorter: Sorter<SharedSpool>,
}

impl OrderBy {
    /// Only the first `limit` rows are wanted. It holds about `row_bytes` of rows, and as much again to sort them.
    pub(super) fn new(schema: &ResultSchema, keys: &[SortKey], limit: usize, spool: Spool, row_bytes: usize) -> Self {
        let types = types(schema);
        Self {
            rankers: keys.iter().map(|&key| Ranker::new(schema, key)).collect(),
            strides: strides(&schema.shape()),
            sorter: Sorter::new(keys.len() + 1 + types.len(), 2 * row_bytes, spool.shared()).with_limit(limit),
            types,
        }
    }

    pub(super) fn push(&mut self, block: &ResultBlock) -> Result<(), WriteFailure> {
        let (cells, mut ranks) = (block.cells.cells(), vec![Vec::new(); self.rankers.len()]);
        let width = self.rankers.len() + 1 + self.types.len();
        let step = (BATCH_WORDS / width).clamp(1, BATCH_CELLS);
        for start in (0..cells).step_by(step) {
            let (batch, cutoff) = (start..cells.min(start + step), self.sorter.cutoff());
            self.rankers[0].rank(block, batch.clone(), &mut ranks[0]);
            if ranks[0].iter().all(|&rank| rank > cutoff) {
                continue;
            }
            for (ranker, ranks) in self.rankers.iter().zip(&mut ranks).skip(1) {
                ranker.rank(block, batch.clone(), ranks);
            }
            let mut records = Vec::with_capacity(batch.len() * width);
            for (row, has_row) in has_row(block, self.types.len(), batch).into_iter().enumerate() {
                if has_row && ranks[0][row] <= cutoff {
                    records.extend(ranks.iter().map(|ranks| ranks[row]));
                    self.complete_record(block, start + row, &mut records);
                }
            }
            self.sorter.push(records)?;
        }
        Ok(())
    }

    fn complete_record(&self, block: &ResultBlock, at: usize, records: &mut Vec<i64>) {
        let step = |(cell, rest): (usize, usize), (along, stride): (&Range<usize>, &usize)| {
            (cell + (along.start + rest % along.len()) * stride, rest / along.len())
        };
        let (cell, _) = block.cells.0.iter().zip(&self.strides).rfold((0, at), step);
        records.push(cell as i64);
        records.extend(block.columns[..self.types.len()].iter().map(|column| match column {
            Values::F32(cells) => cells[at].to_bits().into(),
            Values::F64(cells) => cells[at].to_bits().cast_signed(),
            Values::I64(cells) => cells[at],
        }));
    }

    /// Passes on the wanted rows.
    pub(super) fn finish(self, emit: Emit) -> Result<(), WriteFailure> {
        let mut batch = Rows::empty(&self.types);
        self.sorter.for_each(|record| {
            append(&record[self.rankers.len()..], &mut batch);
            if batch.cells.len() == BATCH_ROWS {
                emit(&batch)?;
                batch.clear();
            }
            Ok(())
        })?;
        emit(&batch)
    }
}

/// Takes a record without its ranks.
fn append(record: &[i64], rows: &mut Rows) {
    rows.cells.push(record[0] as usize);
    for (column, &word) in rows.values.iter_mut().zip(&record[1..]) {
        match column {
            Values::F32(cells) => cells.push(f32::from_bits(word as u32)),
            Values::F64(cells) => cells.push(f64::from_bits(word.cast_unsigned())),
            Values::I64(cells) => cells.push(word),
        }
    }
}
