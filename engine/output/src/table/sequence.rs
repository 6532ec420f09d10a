//! The rows that a query asks for, in the order in which it asks for them.

use std::ops::Range;

use arrayjob_array::{CellBox, ResultBlock, ResultSchema, SparseBlock};
use bytes::Bytes;

use super::carried::Carried;
use super::order_by::OrderBy;
use super::row_major::RowMajor;
use super::{Emit, Rows, types};
use crate::error::WriteFailure;
use crate::spool::Spool;

pub(super) struct Sequence {
    carried: Carried,
    arrangement: Arrangement,
    window: Window,
    no_rows: Rows,
}

enum Arrangement {
    RowMajor(RowMajor),
    Sorted(OrderBy),
}

/// OFFSET and LIMIT.
struct Window {
    rows: Range<usize>,
    seen: usize,
}

impl Sequence {
    pub(super) fn new(schema: &ResultSchema, spool: Spool, most_held_bytes: usize) -> Self {
        let (carried, schema) = Carried::new(schema);
        let schema = &*schema;
        let asked = schema.rows.clone().unwrap_or_default();
        let rows = asked.offset..asked.offset.saturating_add(asked.limit.unwrap_or(usize::MAX));
        let arrangement = if asked.keys.is_empty() {
            Arrangement::RowMajor(RowMajor::new(schema.shape(), &types(schema), spool, most_held_bytes))
        } else {
            Arrangement::Sorted(OrderBy::new(schema, &asked.keys, rows.end, spool, most_held_bytes))
        };
        Self { carried, arrangement, window: Window { rows, seen: 0 }, no_rows: Rows::empty(&types(schema)) }
    }

    pub(super) fn push(&mut self, block: &ResultBlock, emit: Emit) -> Result<(), WriteFailure> {
        let block = &*self.carried.spread(block);
        match &mut self.arrangement {
            Arrangement::RowMajor(_) if self.window.is_past() => Ok(()),
            Arrangement::RowMajor(order) => order.push(block, &mut |rows| self.window.pass_on(rows, emit)),
            Arrangement::Sorted(sorter) => sorter.push(block),
        }
    }

    pub(super) fn push_sparse(&mut self, block: &SparseBlock, emit: Emit) -> Result<(), WriteFailure> {
        match &mut self.arrangement {
            Arrangement::RowMajor(_) if self.window.is_past() => Ok(()),
            Arrangement::RowMajor(order) => order.push_sparse(block, &mut |rows| self.window.pass_on(rows, emit)),
            Arrangement::Sorted(_) if block.runs.is_empty() => Ok(()),
            Arrangement::Sorted(_) => self.push(&block.to_dense(), emit),
        }
    }

    pub(super) fn push_encoded(&mut self, cells: &CellBox, frames: Bytes, emit: Emit) -> Result<(), WriteFailure> {
        match &mut self.arrangement {
            Arrangement::RowMajor(order) if self.window.rows == (0..usize::MAX) => {
                order.push_encoded(cells, frames, emit)
            }
            _ => Err(WriteFailure::BadBlocks("encoded rows cannot be sorted or limited".into())),
        }
    }

    pub(super) fn finish(mut self, emit: Emit) -> Result<(), WriteFailure> {
        match self.arrangement {
            Arrangement::RowMajor(_) if self.window.is_past() => {}
            Arrangement::RowMajor(order) => order.finish(&mut |rows| self.window.pass_on(rows, emit))?,
            Arrangement::Sorted(sorter) => sorter.finish(&mut |rows| self.window.pass_on(rows, emit))?,
        }
        // A table with no rows still has a header.
        emit(&self.no_rows)
    }
}

impl Window {
    fn is_past(&self) -> bool {
        self.seen >= self.rows.end
    }

    fn pass_on(&mut self, rows: &Rows, emit: Emit) -> Result<(), WriteFailure> {
        let len = rows.cells.len();
        let [start, end] = [self.rows.start, self.rows.end].map(|row| row.saturating_sub(self.seen).min(len));
        self.seen += len;
        match end - start {
            0 if rows.encoded.is_empty() => Ok(()),
            kept if kept == len => emit(rows),
            _ => {
                let values = rows.values.iter().map(|values| values.take(start..end)).collect();
                emit(&Rows { cells: rows.cells[start..end].to_vec(), values, ..Rows::empty(&[]) })
            }
        }
    }
}
