//! Results as CF NetCDF-4.
//!
//! ```text
//! ┌ header: all that libnetcdf wrote ┬ variable 0 ┬ variable 1 ┬ … each row-major, from a page boundary
//! ```
//!
//! The library writes the metadata and short coordinates; the cells go straight to their bytes. So no cell is written
//! twice, the library's global lock is not taken for blocks, and a full disk is an error of the operating system's.
//! HDF5 would keep a file that it cannot close, and crash on it when the process exits.

mod column;
mod coordinate;
mod extents;
mod header;
mod scatter;

use arrayjob_array::{ResultBlock, ResultSchema, ResultVariable, Transfer};

use self::column::Column;
use self::coordinate::Streamed;
use crate::cut::with_transfer;
use crate::encoder::{Encoder, Stored};
use crate::error::WriteFailure;
use crate::publish::staged::Staged;
use crate::streamed::new_parts;

const PAGE: u64 = 4096;

pub(crate) struct Netcdf {
    file: Staged,
    schema: ResultSchema,
    columns: Vec<Column>,
    streamed: Vec<Streamed>,
    /// Where the header's room ends, and where the file does.
    ends: [u64; 2],
}

impl Netcdf {
    pub(crate) fn new(file: Staged, schema: &ResultSchema) -> Result<Self, WriteFailure> {
        let cells =
            |variable: &ResultVariable| schema.shape()[variable.lacks_first_dimension.into()..].iter().product();
        let mut columns: Vec<Column> = schema.variables.iter().map(|it| Column::new(it, cells(it))).collect();
        let header = header::build(schema, &columns, &file)?;
        let header_end = header.end;
        let mut end = header_end;
        for column in &mut columns {
            column.offset = end.next_multiple_of(PAGE);
            end = column.offset + column.bytes();
        }
        let streamed = Streamed::lay_out(schema, &mut end);
        file.reserve(end)?;
        let mut sink = Self { file, schema: schema.clone(), columns, streamed, ends: [header_end, end] };
        sink.put_header(header)?;
        Ok(sink)
    }

    fn put_header(&mut self, mut header: header::Header) -> Result<(), WriteFailure> {
        let [room, end] = self.ends;
        let stored = header.names.iter().zip(&self.columns).filter(|(_, column)| column.bytes() > 0);
        let mut offsets: Vec<(&str, u64)> = stored.map(|(name, column)| (name.as_str(), column.offset)).collect();
        offsets.extend(header.streamed.iter().zip(&self.streamed).map(|(name, it)| (name.as_str(), it.offset)));
        offsets.extend(header.labels.iter().map(|(name, offset)| (name.as_str(), *offset)));
        offsets.extend(header.long.iter().map(|(name, offset, _)| (name.as_str(), *offset)));
        if header.end > room || extents::assign(&mut header.bytes, &offsets, end).is_none() {
            return Err(WriteFailure::Unrepresentable(
                "this build of libnetcdf lays out its files in an unknown way".into(),
            ));
        }
        for (_, offset, cells) in &header.long {
            self.file.write_at(cells.bytes(), *offset)?;
        }
        Ok(self.file.write_at(&header.bytes, 0)?)
    }
}

impl Encoder for Netcdf {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteFailure> {
        for (coordinate, part) in self.streamed.iter().zip(new_parts(&self.schema, block)) {
            part.map_or(Ok(()), |(start, values)| coordinate.write(start, values, &mut self.file))?;
        }
        with_transfer(block, &self.schema.shape(), |transfer| {
            for ((column, values), variable) in self.columns.iter_mut().zip(&block.columns).zip(&self.schema.variables)
            {
                if !variable.lacks_first_dimension {
                    column.write(values, &transfer, &mut self.file)?;
                } else if block.cells.0[0].start == 0 {
                    column.write(values, &first_layer(&transfer), &mut self.file)?;
                }
            }
            Ok(())
        })
    }

    fn finish(mut self: Box<Self>, _: Stored) -> Result<u64, WriteFailure> {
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

fn first_layer<'a>(transfer: &Transfer<'a>) -> Transfer<'a> {
    Transfer {
        shape: &transfer.shape[1..],
        source_shape: &transfer.source_shape[1..],
        source_corner: &transfer.source_corner[1..],
        target_shape: &transfer.target_shape[1..],
        target_corner: &transfer.target_corner[1..],
    }
}
