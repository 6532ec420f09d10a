//! A short table in memory.

use arrayjob_array::{ResultBlock, ResultSchema, SparseBlock, Values};

use super::column::{Column, columns};
use super::sequence::Sequence;
use super::{Rows, types};
use crate::WriteError;
use crate::error::WriteFailure;
use crate::spool::Spool;

/// How many bytes of rows wait in memory for their turn.
const HELD_BYTES: usize = 256 << 10;

/// The rows of a result that its ORDER BY and LIMIT leave, which are all kept in memory.
pub struct Listing {
    sequence: Sequence,
    columns: Vec<Column>,
    rows: Rows,
}

/// One column of a [`Listing`].
#[derive(Clone, Debug, PartialEq)]
pub enum Entries {
    /// A variable, or a coordinate that is a plain number.
    Numbers(Values),
    /// A coordinate's dates or labels.
    Text(Vec<String>),
}

impl Listing {
    /// One with no rows yet.
    pub fn new(schema: &ResultSchema) -> Self {
        let sequence = Sequence::new(schema, Spool::new(tempfile::env::temp_dir()), HELD_BYTES);
        Self { sequence, columns: columns(schema), rows: Rows::empty(&types(schema)) }
    }

    /// Takes one block. They may come in any order.
    pub fn add(&mut self, block: &ResultBlock) -> Result<(), WriteError> {
        self.sequence.push(block, &mut |rows| keep(rows, &mut self.rows)).map_err(named)
    }

    /// The same for a sparse block.
    pub fn add_sparse(&mut self, block: &SparseBlock) -> Result<(), WriteError> {
        self.sequence.push_sparse(block, &mut |rows| keep(rows, &mut self.rows)).map_err(named)
    }

    /// Each column with its name, once all the blocks have come.
    pub fn finish(self) -> Result<Vec<(String, Entries)>, WriteError> {
        let Self { sequence, columns, mut rows } = self;
        sequence.finish(&mut |batch| keep(batch, &mut rows)).map_err(named)?;
        let list = |column: Column| {
            let listed = if !column.is_variable() && (column.time.is_some() || column.is_labelled) {
                Entries::Text((0..rows.cells.len()).map(|row| column.text(&rows, row)).collect())
            } else {
                Entries::Numbers(column.values(&rows))
            };
            (column.name, listed)
        };
        Ok(columns.into_iter().map(list).collect())
    }
}

fn keep(rows: &Rows, kept: &mut Rows) -> Result<(), WriteFailure> {
    kept.extend(rows, 0..rows.cells.len());
    Ok(())
}

fn named(failure: WriteFailure) -> WriteError {
    failure.at("the table".as_ref())
}
