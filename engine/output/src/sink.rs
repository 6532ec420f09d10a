//! A result that is being written, whatever its format.

use std::io::Write;
use std::path::PathBuf;

use arrayjob_array::{CellBox, DataType, ResultBlock, ResultSchema, SparseBlock};
use bytes::Bytes;

use crate::budget::MemoryBudget;
use crate::encoder::{Encoder, Stored};
use crate::error::{WriteError, WriteFailure};
use crate::netcdf4::Netcdf;
use crate::picture::Picture;
use crate::publish::destination::{Destination, Format};
use crate::publish::staged::Staged;
use crate::streamed;
use crate::table::{RowPlan, Table};
use crate::zarr::{ChunkPlan, Zarr};

/// So many cells of eight bytes make a pebibyte.
const MOST_CELLS: u64 = 1 << 47;

/// A result that is being written. Nothing appears until it is finished, and dropping it leaves no file behind.
pub struct Sink {
    name: PathBuf,
    encoder: Box<dyn Encoder>,
    chunk_plan: Option<ChunkPlan>,
    row_plan: Option<RowPlan>,
    shape: Vec<usize>,
    /// Each column's type, and its dimension if it is a coordinate.
    columns: Vec<(DataType, Option<usize>)>,
    cells: u64,
}

impl Sink {
    /// Starts a file or a store. `edges` has, for each dimension, the ascending positions at which blocks start or end.
    pub fn create(destination: &Destination, schema: &ResultSchema, edges: &[Vec<usize>]) -> Result<Self, WriteError> {
        if schema.rows.is_some() {
            destination.check_has_rows()?;
        }
        let mut chunk_plan = None;
        let sink = Self::new(destination.name().to_owned(), schema, || {
            destination.prepare_scratch()?;
            Ok(match destination.format {
                Format::Netcdf => Box::new(Netcdf::new(Staged::new(destination)?, schema)?),
                Format::Zarr => {
                    let zarr = Zarr::new(destination, schema, edges)?;
                    chunk_plan = Some(zarr.chunk_plan().clone());
                    Box::new(zarr)
                }
                Format::Csv => Box::new(Table::csv(destination, schema)?),
                Format::Parquet => Box::new(Table::parquet(destination, schema)?),
                Format::Png => Box::new(Picture::new(destination, schema)?),
            })
        })?;
        let is_table = matches!(destination.format, Format::Csv | Format::Parquet);
        let row_plan = is_table.then(|| RowPlan::new(schema, matches!(destination.format, Format::Csv))).flatten();
        Ok(Self { chunk_plan, row_plan, ..sink })
    }

    /// Prints a result as an aligned table. A short one is printed only when it is finished.
    ///
    /// `memory` is as in [`Destination::with_memory`].
    pub fn terminal(schema: &ResultSchema, out: Box<dyn Write + Send>, memory: usize) -> Result<Self, WriteError> {
        Self::new("the table".into(), schema, || Ok(Box::new(Table::terminal(schema, out, MemoryBudget(memory)))))
    }

    fn new(
        name: PathBuf,
        schema: &ResultSchema,
        open: impl FnOnce() -> Result<Box<dyn Encoder>, WriteFailure>,
    ) -> Result<Self, WriteError> {
        let shape = schema.shape();
        if shape.iter().fold(1, |cells: u64, &len| cells.saturating_mul(len as u64)) > MOST_CELLS {
            return Err(WriteFailure::Unrepresentable("the result has more than 2^47 cells".into()).at(&name));
        }
        let variables = schema.variables.iter().map(|variable| (variable.element.data_type(), None));
        let columns =
            variables.chain(streamed::coordinates(schema).map(|(at, it)| (it.element.data_type(), Some(at)))).collect();
        Ok(Self {
            encoder: open().map_err(|failure| failure.at(&name))?,
            name,
            chunk_plan: None,
            row_plan: None,
            shape,
            columns,
            cells: 0,
        })
    }

    /// How others can write their own parts of the result, if its format has parts.
    pub fn chunk_plan(&self) -> Option<ChunkPlan> {
        self.chunk_plan.clone()
    }

    /// How others can encode their own rows of the result, if it is a table that allows that.
    pub fn row_plan(&self) -> Option<RowPlan> {
        self.row_plan.clone()
    }

    /// Takes one block. They may come in any order, unless the schema leaves out the values of a coordinate. Then they
    /// come in row-major order, and each has its stretch of that coordinate as one more column.
    pub fn write(&mut self, block: &ResultBlock) -> Result<(), WriteError> {
        let cells = block.cells.cells();
        let expected = |&(data_type, along): &(DataType, Option<usize>)| {
            (data_type, along.map_or(cells, |at| block.cells.0[at].len()))
        };
        let has_columns =
            block.columns.iter().map(|it| (it.data_type(), it.len())).eq(self.columns.iter().map(expected));
        self.admit(&block.cells, has_columns, |encoder| encoder.write(block))
    }

    /// The same for a sparse block, which costs a table only what its rows do. The schema must have its coordinates.
    pub fn write_sparse(&mut self, block: &SparseBlock) -> Result<(), WriteError> {
        let has_columns = block.columns.iter().map(|it| (it.data_type(), None)).eq(self.columns.iter().copied());
        self.admit(&block.cells, has_columns && block.is_sound(), |encoder| encoder.write_sparse(block))
    }

    /// The same for a block that a [`RowEncoder`](crate::RowEncoder) has encoded.
    pub fn write_encoded(&mut self, cells: &CellBox, rows: Bytes) -> Result<(), WriteError> {
        self.admit(cells, self.row_plan.is_some(), |encoder| encoder.write_encoded(cells, rows))
    }

    fn admit(
        &mut self,
        cells: &CellBox,
        has_columns: bool,
        write: impl FnOnce(&mut dyn Encoder) -> Result<(), WriteFailure>,
    ) -> Result<(), WriteError> {
        let is_inside =
            cells.0.len() == self.shape.len() && cells.0.iter().zip(&self.shape).all(|(at, &len)| at.end <= len);
        if !is_inside || !has_columns {
            return Err(
                WriteFailure::BadBlocks(format!("the block {:?} does not fit the result", cells.0)).at(&self.name)
            );
        }
        self.cells += cells.cells() as u64;
        if cells.cells() == 0 { Ok(()) } else { write(&mut *self.encoder).map_err(|failure| failure.at(&self.name)) }
    }

    /// Makes the result durable, publishes it, and returns its size in bytes.
    pub fn finish(self, by_workers: Stored) -> Result<u64, WriteError> {
        let (arrived, all) = (self.cells + by_workers.cells, self.shape.iter().product::<usize>() as u64);
        if arrived != all {
            return Err(WriteFailure::BadBlocks(format!("{arrived} of its {all} cells arrived")).at(&self.name));
        }
        self.encoder.finish(by_workers).map_err(|failure| failure.at(&self.name))
    }
}
