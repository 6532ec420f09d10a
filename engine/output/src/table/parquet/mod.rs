//! A table as Parquet, compressed with Snappy, which every reader has.
//!
//! ```text
//! a batch of a column ─┬ Kind: plain values ─┬─ a page ─ Pages ─ Chunk, at the end of a row group
//!                      └ codes, hybrid ──────┘
//! ```
//!
//! The `parquet` crate writes the headers and the footer. The pages are encoded here, since its writer would hash each
//! row's coordinates to find their codes, which follow from the row's place.

mod chunk;
mod encoding;
mod hybrid;
mod kind;
mod pages;

use std::io::{self, BufWriter, IntoInnerError};
use std::sync::Arc;

use arrayjob_array::{Attribute, Attributes, ResultSchema};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use self::chunk::Chunk;
use self::encoding::Field;
pub(super) use self::encoding::ParquetEncoding;
use self::pages::Pages;
use super::column::Column;
use super::{LEAST_RUN_ROWS, RowEncoding, RowWriter, Rows, types};
use crate::error::WriteFailure;
use crate::json::attribute_json;
use crate::publish::destination::Destination;
use crate::publish::stream::{self, Stream};
use crate::spool::Spool;

/// A row group is written column by column, so its pages wait until its rows have this much.
const GROUP_BYTES: usize = 8 << 20;
/// The footer describes each group and stays in memory. So after every so many they grow, to eight times the size.
const GROWTH_GROUPS: usize = 32;
/// The memory for the index entries of one page, which wait for the footer too.
const PAGE_INDEX_BYTES: usize = 64;
/// The crate copies pages in pieces of 8 KiB.
const WRITE_BYTES: usize = 256 << 10;

pub(super) struct Parquet {
    encoding: ParquetEncoding,
    chunks: Vec<Chunk>,
    pages: Pages,
    /// Of the rows in those.
    group_bytes: usize,
    row_bytes: usize,
    file: SerializedFileWriter<BufWriter<Box<dyn Stream>>>,
}

impl Parquet {
    pub(super) fn new(
        schema: &ResultSchema,
        columns: Vec<Column>,
        destination: &Destination,
    ) -> Result<Self, WriteFailure> {
        let encoding = ParquetEncoding::new(columns);
        let (mut metadata, mut fields) = (Vec::from_iter(key_values("", &schema.attributes)), Vec::new());
        for Field { kind, column, .. } in &encoding.0 {
            metadata.extend(key_values(&format!("{}:", column.name), &column.attributes));
            fields.push(Arc::new(kind.field(column)?));
        }
        let fields = Arc::new(Type::group_type_builder("result").with_fields(fields).build()?);
        let properties = Arc::new(WriterProperties::builder().set_key_value_metadata(Some(metadata)).build());
        let out = BufWriter::with_capacity(WRITE_BYTES, stream::open(destination)?);
        let (file, memory) = (SerializedFileWriter::new(out, fields, properties)?, destination.budget.row_group());
        let has_index =
            schema.shape().iter().product::<usize>() / LEAST_RUN_ROWS * encoding.0.len() * PAGE_INDEX_BYTES <= memory;
        let chunks = file.schema_descr().columns().iter().map(|field| Chunk::new(field.clone(), has_index)).collect();
        let row_bytes = size_of::<usize>() + types(schema).iter().map(|data_type| data_type.size()).sum::<usize>();
        let pages = Pages::new(Spool::new(destination.scratch()), memory);
        Ok(Self { encoding, chunks, pages, group_bytes: 0, row_bytes, file })
    }

    /// Takes a page for each column.
    fn add(&mut self, mut batch: &[u8]) -> Result<(), WriteFailure> {
        if self.group_bytes >= GROUP_BYTES * (1 + self.file.flushed_row_groups().len() / GROWTH_GROUPS).min(8) {
            self.write_group()?;
        }
        let rows = self.chunks.iter_mut().try_fold(0, |_, chunk| chunk.add(&mut batch, &mut self.pages))?;
        self.group_bytes += rows * self.row_bytes;
        Ok(())
    }

    fn write_group(&mut self) -> Result<(), WriteFailure> {
        let mut group = self.file.next_row_group()?;
        for (chunk, field) in self.chunks.iter_mut().zip(&self.encoding.0) {
            let (pages, description) = chunk.close(field, &mut self.pages)?;
            group.append_column(&self.pages.joined(&pages), description)?;
        }
        group.close()?;
        self.pages.clear();
        self.group_bytes = 0;
        // The disk can start on it. And the writer keeps the cause of a failure only when it is flushed by itself.
        Ok(self.file.flush()?)
    }
}

impl RowWriter for Parquet {
    fn write(&mut self, rows: &Rows) -> Result<(), WriteFailure> {
        if !rows.cells.is_empty() {
            let mut batch = Vec::new();
            self.encoding.encode(rows, &mut batch)?;
            self.add(&batch)?;
        }
        if rows.encoded.is_empty() { Ok(()) } else { self.add(&rows.encoded) }
    }

    fn finish(mut self: Box<Self>) -> Result<u64, WriteFailure> {
        if self.group_bytes > 0 {
            self.write_group()?;
        }
        self.file.into_inner()?.into_inner().map_err(IntoInnerError::into_error)?.publish()
    }
}

/// Attributes as `ncdump` names them, `tas:units`, with numbers as JSON.
fn key_values(prefix: &str, attributes: &Attributes) -> impl Iterator<Item = KeyValue> {
    attributes.0.iter().map(move |(name, value)| {
        let text = if let Attribute::Text(text) = value { text.clone() } else { attribute_json(value).to_string() };
        KeyValue::new(format!("{prefix}{name}"), text)
    })
}

impl From<ParquetError> for WriteFailure {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(cause) => {
                cause.downcast::<io::Error>().map_or_else(io::Error::other, |it| *it).into()
            }
            other => Self::Unrepresentable(other.to_string()),
        }
    }
}
