//! Results as CF NetCDF-4.
//!
//! ```text
//! ┌ header: all that libnetcdf wrote ┬ variable 0 ┬ variable 1 ┬ … each row-major, from a page boundary
//! ```
//!
//! The library writes the metadata and the coordinates; the cells go straight to their bytes. So no cell is written
//! twice, the library's global lock is not taken for blocks, and a full disk is an error of the operating system's.
//! HDF5 would keep a file that it cannot close, and crash on it when the process exits.

mod column;
mod extents;
mod header;
mod scatter;

use arrayjob_array::{ResultBlock, ResultSchema};

use self::column::Column;
use super::collected::with_transfer;
use super::error::Fault;
use super::staged::Staged;
use super::{Sink, WriteError};

const PAGE: u64 = 4096;

/// The most bytes that a variable's cells may take.
const MAX_BYTES: u64 = 1 << 50;

pub(super) struct NetcdfSink {
    file: Staged,
    schema: ResultSchema,
    columns: Vec<Column>,
    cells: usize,
    written: usize,
    /// Where the header's room ends, and where the file does.
    ends: [u64; 2],
}

impl NetcdfSink {
    pub(super) fn new(file: Staged, schema: &ResultSchema) -> Result<Self, Fault> {
        let cells = schema.shape().into_iter().try_fold(1, usize::checked_mul).filter(|&n| n as u64 <= MAX_BYTES / 8);
        let cells = cells.ok_or_else(|| Fault::Unrepresentable("the result has more than 2^47 cells".into()))?;
        let mut columns: Vec<Column> = schema.variables.iter().map(|variable| Column::new(variable, cells)).collect();
        let header = header::build(schema, &columns, &file)?;
        let header_end = (header.bytes.len() as u64).next_multiple_of(PAGE);
        let mut end = header_end;
        for column in &mut columns {
            column.offset = end.next_multiple_of(PAGE);
            end = column.offset + column.bytes();
        }
        file.reserve(end)?;
        let mut sink = Self { file, schema: schema.clone(), columns, cells, written: 0, ends: [header_end, end] };
        sink.put_header(header)?;
        Ok(sink)
    }

    fn put_header(&mut self, mut header: header::Header) -> Result<(), Fault> {
        let [room, end] = self.ends;
        let stored = header.names.iter().zip(&self.columns).filter(|(_, column)| column.bytes() > 0);
        let offsets: Vec<(&str, u64)> = stored.map(|(name, column)| (name.as_str(), column.offset)).collect();
        if header.bytes.len() as u64 > room || extents::assign(&mut header.bytes, &offsets, end).is_none() {
            return Err(Fault::Unrepresentable("this build of libnetcdf lays out its files in an unknown way".into()));
        }
        Ok(self.file.write_at(&header.bytes, 0)?)
    }

    fn put_block(&mut self, block: &ResultBlock) -> Result<(), Fault> {
        let (shape, cells) = (self.schema.shape(), block.cells.cells());
        let lanes = self.schema.variables.iter().map(|variable| (variable.element.lane(), cells));
        let fits = block.cells.0.len() == shape.len()
            && block.cells.0.iter().zip(&shape).all(|(range, &len)| range.end <= len)
            && block.columns.iter().map(|values| (values.lane(), values.len())).eq(lanes);
        if !fits {
            return Err(Fault::BadBlocks(format!("the block {:?} does not fit the result", block.cells.0)));
        }
        with_transfer(block, &shape, |transfer| {
            let mut columns = self.columns.iter_mut().zip(&block.columns);
            columns.try_for_each(|(column, values)| column.write(values, &transfer, &mut self.file))
        })?;
        self.written += cells;
        Ok(())
    }

    fn publish(mut self) -> Result<u64, Fault> {
        if self.written != self.cells {
            return Err(Fault::BadBlocks(format!("{} of its {} cells arrived", self.written, self.cells)));
        }
        let mut is_stale = false;
        for column in &mut self.columns {
            is_stale |= column.settle_fill(&mut self.file)?;
        }
        if is_stale {
            self.put_header(header::build(&self.schema, &self.columns, &self.file)?)?;
        }
        self.file.publish()
    }
}

impl Sink for NetcdfSink {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteError> {
        self.put_block(block).map_err(|fault| fault.at(self.file.target()))
    }

    fn finish(self: Box<Self>) -> Result<u64, WriteError> {
        let path = self.file.target().to_owned();
        self.publish().map_err(|fault| fault.at(&path))
    }
}
