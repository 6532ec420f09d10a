//! Results as tables: a column for each dimension, coordinate and variable, and a row for each cell with a value.
//!
//! ```text
//! blocks, in any order ─ Order ─ Rows, row-major ─ RowWriter: csv, parquet or terminal
//! ```

mod column;
mod csv;
mod order;
mod parquet;
mod terminal;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::path::PathBuf;

use arrayjob_array::{Lane, ResultBlock, ResultSchema, Values};

use self::column::columns;
use self::csv::Csv;
use self::order::{HELD_BYTES, Order};
use self::parquet::Parquet;
use self::terminal::Terminal;
use super::destination::Destination;
use super::error::Fault;
use super::sink::{Encoder, Stored};
use super::spool::Spool;
use super::stream;

/// Some of a table's rows.
#[derive(Clone)]
struct Rows {
    /// Each one's row-major number in the result, from which its coordinates follow.
    cells: Vec<usize>,
    /// Each variable's values in those cells.
    values: Vec<Values>,
}

impl Rows {
    fn empty(lanes: &[Lane]) -> Self {
        Self { cells: Vec::new(), values: lanes.iter().copied().map(Values::empty).collect() }
    }

    fn clear(&mut self) {
        self.cells.clear();
        self.values.iter_mut().for_each(|values| values.resize(0));
    }
}

/// One format of table. It writes rows in the order in which it gets them.
trait RowWriter: Send {
    /// Called at least once, if only with no rows.
    fn write(&mut self, rows: &Rows) -> Result<(), Fault>;

    /// Returns the table's size in bytes.
    fn finish(self: Box<Self>) -> Result<u64, Fault>;
}

pub(super) struct Table {
    order: Order,
    writer: Box<dyn RowWriter>,
}

impl Table {
    pub(super) fn csv(destination: &Destination, schema: &ResultSchema) -> Result<Self, Fault> {
        let writer = Csv::new(columns(schema), stream::open(destination)?)?;
        Ok(Self::new(schema, destination.scratch(), Box::new(writer)))
    }

    pub(super) fn parquet(destination: &Destination, schema: &ResultSchema) -> Result<Self, Fault> {
        let writer = Parquet::new(schema, columns(schema), stream::open(destination)?)?;
        Ok(Self::new(schema, destination.scratch(), Box::new(writer)))
    }

    pub(super) fn terminal(schema: &ResultSchema, out: Box<dyn Write + Send>) -> Self {
        Self::new(schema, tempfile::env::temp_dir(), Box::new(Terminal::new(columns(schema), out)))
    }

    fn new(schema: &ResultSchema, scratch: PathBuf, writer: Box<dyn RowWriter>) -> Self {
        Self { order: Order::new(schema.shape(), &lanes(schema), Spool::new(scratch), HELD_BYTES), writer }
    }
}

fn lanes(schema: &ResultSchema) -> Vec<Lane> {
    schema.variables.iter().map(|variable| variable.element.lane()).collect()
}

impl Encoder for Table {
    fn write(&mut self, block: &ResultBlock) -> Result<(), Fault> {
        self.order.push(block, &mut |rows| self.writer.write(rows))
    }

    fn finish(self: Box<Self>, _: Stored) -> Result<u64, Fault> {
        let Self { order, mut writer } = *self;
        order.finish(&mut |rows| writer.write(rows))?;
        writer.finish()
    }
}
