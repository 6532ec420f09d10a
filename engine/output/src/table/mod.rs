//! Results as tables: a column for each dimension, coordinate and variable, and a row for each cell with a value.
//!
//! ```text
//! blocks, in any order ─ Sequence ┬ RowMajor ┬ OFFSET, LIMIT ─ Rows ┬ RowWriter: csv, parquet or terminal
//!                                 └ OrderBy ─┘                      └ Listing
//! ```

mod carried;
mod column;
mod csv;
mod encoded;
mod listing;
mod order_by;
mod parquet;
mod rank;
mod row_major;
mod runs;
mod sequence;
mod terminal;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, CellBox, DataType, ResultBlock, ResultSchema, SparseBlock, Values, with_values};
use bytes::Bytes;

use self::column::columns;
use self::csv::Csv;
pub use self::encoded::{RowEncoder, RowPlan};
pub use self::listing::{Entries, Listing};
use self::parquet::Parquet;
use self::sequence::Sequence;
use self::terminal::Terminal;
use crate::budget::MemoryBudget;
use crate::encoder::{Encoder, Stored};
use crate::error::WriteFailure;
use crate::publish::destination::Destination;
use crate::publish::stream;
use crate::spool::Spool;
use crate::streamed;

/// Rows are passed on this many at a time.
const BATCH_ROWS: usize = 1 << 13;
/// Workers leave shorter runs of rows to the writer, since they would make pages that compress badly.
const LEAST_RUN_ROWS: usize = 1 << 10;

type Emit<'a> = &'a mut dyn FnMut(&Rows) -> Result<(), WriteFailure>;

/// Some of a table's rows.
#[derive(Clone)]
struct Rows {
    /// Each one's row-major number in the result, from which its coordinates follow.
    cells: Vec<usize>,
    /// Each shown variable's values in those cells, and then those of the coordinates that come with the blocks.
    values: Vec<Values>,
    /// A batch of further rows, as the [`RowEncoding`] of the table gives them.
    encoded: Bytes,
}

impl Rows {
    fn empty(types: &[DataType]) -> Self {
        Self { cells: Vec::new(), values: types.iter().copied().map(Values::empty).collect(), encoded: Bytes::new() }
    }

    fn extend(&mut self, rows: &Self, some: Range<usize>) {
        self.cells.extend(&rows.cells[some.clone()]);
        self.values.iter_mut().zip(&rows.values).for_each(|(values, more)| values.extend_from(more, [some.clone()]));
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + self.values.iter().map(|it| it.bytes().len()).sum::<usize>()
    }

    fn clear(&mut self) {
        self.cells.clear();
        self.encoded = Bytes::new();
        self.values.iter_mut().for_each(|values| values.resize(0));
    }
}

/// The part of a format that needs to know of no other rows, and so can be done anywhere.
trait RowEncoding: Send + Sync {
    /// Appends a batch, which has at least one row.
    fn encode(&self, rows: &Rows, out: &mut Vec<u8>) -> Result<(), WriteFailure>;
}

/// One format of table. It writes rows in the order in which it gets them.
trait RowWriter: Send {
    /// Called at least once, if only with no rows.
    fn write(&mut self, rows: &Rows) -> Result<(), WriteFailure>;

    /// Returns the table's size in bytes.
    fn finish(self: Box<Self>) -> Result<u64, WriteFailure>;
}

pub(crate) struct Table {
    sequence: Sequence,
    writer: Box<dyn RowWriter>,
}

impl Table {
    pub(crate) fn csv(destination: &Destination, schema: &ResultSchema) -> Result<Self, WriteFailure> {
        let writer = Csv::new(columns(schema), stream::open(destination)?)?;
        Ok(Self::new(schema, destination.scratch(), destination.budget, Box::new(writer)))
    }

    pub(crate) fn parquet(destination: &Destination, schema: &ResultSchema) -> Result<Self, WriteFailure> {
        let writer = Parquet::new(schema, columns(schema), destination)?;
        Ok(Self::new(schema, destination.scratch(), destination.budget, Box::new(writer)))
    }

    pub(crate) fn terminal(schema: &ResultSchema, out: Box<dyn Write + Send>, budget: MemoryBudget) -> Self {
        Self::new(schema, tempfile::env::temp_dir(), budget, Box::new(Terminal::new(columns(schema), out)))
    }

    fn new(schema: &ResultSchema, scratch: PathBuf, budget: MemoryBudget, writer: Box<dyn RowWriter>) -> Self {
        Self { sequence: Sequence::new(schema, Spool::new(scratch), budget.waiting_rows()), writer }
    }
}

fn types(schema: &ResultSchema) -> Vec<DataType> {
    let shown = schema.shown_variables().iter().map(|variable| variable.element.data_type());
    shown.chain(streamed::coordinates(schema).map(|(_, coordinate)| coordinate.element.data_type())).collect()
}

/// Which of these cells of a block have a value in one of the first `shown` variables, or in any if none is shown.
fn has_row(block: &ResultBlock, shown: usize, cells: Range<usize>) -> Vec<bool> {
    // A scalar result has its row even if it holds no value.
    let mut has_row = vec![block.cells.0.is_empty(); cells.len()];
    mark_rows(&block.columns, shown, cells, &mut has_row);
    has_row
}

fn mark_rows(columns: &[Values], shown: usize, cells: Range<usize>, has_row: &mut [bool]) {
    for column in if shown == 0 { columns } else { &columns[..shown] } {
        with_values!(column, all => vectorized(
            #[inline(always)]
            || has_row.iter_mut().zip(&all[cells.clone()]).for_each(|(has, cell)| *has |= !cell.is_null())
        ));
    }
}

impl Encoder for Table {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteFailure> {
        self.sequence.push(block, &mut |rows| self.writer.write(rows))
    }

    fn write_sparse(&mut self, block: &SparseBlock) -> Result<(), WriteFailure> {
        self.sequence.push_sparse(block, &mut |rows| self.writer.write(rows))
    }

    fn write_encoded(&mut self, cells: &CellBox, frames: Bytes) -> Result<(), WriteFailure> {
        self.sequence.push_encoded(cells, frames, &mut |rows| self.writer.write(rows))
    }

    fn finish(self: Box<Self>, _: Stored) -> Result<u64, WriteFailure> {
        let Self { sequence, mut writer } = *self;
        sequence.finish(&mut |rows| writer.write(rows))?;
        writer.finish()
    }
}
