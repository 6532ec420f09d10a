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
use super::sink::{Encoder, Stored};
use super::staged::Staged;

const PAGE: u64 = 4096;

pub(super) struct Netcdf {
    file: Staged,
    schema: ResultSchema,
    columns: Vec<Column>,
    /// Where the header's room ends, and where the file does.
    ends: [u64; 2],
}

impl Netcdf {
    pub(super) fn new(file: Staged, schema: &ResultSchema) -> Result<Self, Fault> {
        let cells = schema.shape().into_iter().product();
        let mut columns: Vec<Column> = schema.variables.iter().map(|variable| Column::new(variable, cells)).collect();
        let header = header::build(schema, &columns, &file)?;
        let header_end = (header.bytes.len() as u64).next_multiple_of(PAGE);
        let mut end = header_end;
        for column in &mut columns {
            column.offset = end.next_multiple_of(PAGE);
            end = column.offset + column.bytes();
        }
        file.reserve(end)?;
        let mut sink = Self { file, schema: schema.clone(), columns, ends: [header_end, end] };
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
}

impl Encoder for Netcdf {
    fn write(&mut self, block: &ResultBlock) -> Result<(), Fault> {
        with_transfer(block, &self.schema.shape(), |transfer| {
            let mut columns = self.columns.iter_mut().zip(&block.columns);
            columns.try_for_each(|(column, values)| column.write(values, &transfer, &mut self.file))
        })
    }

    fn finish(mut self: Box<Self>, _: Stored) -> Result<u64, Fault> {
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
