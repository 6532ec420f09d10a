//! A table as Parquet, compressed with Snappy, which every reader has.
//!
//! ```text
//! a batch of a column ─┬ Kind: plain values ───────┬─ a page ─ Pages ─ Chunk, at the end of a row group
//!                      └ Dictionary: codes, hybrid ┘
//! ```
//!
//! The `parquet` crate writes the headers and the footer. The pages are encoded here, since its writer would hash each
//! row's coordinates to find their codes, which follow from the row's place.

mod chunk;
mod dictionary;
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
use self::kind::Kind;
use self::pages::Pages;
use super::column::Column;
use super::{BATCH_ROWS, RowWriter, Rows};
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
    chunks: Vec<Chunk>,
    pages: Pages,
    /// Of the rows in those.
    group_bytes: usize,
    file: SerializedFileWriter<BufWriter<Box<dyn Stream>>>,
}

impl Parquet {
    pub(super) fn new(
        schema: &ResultSchema,
        columns: Vec<Column>,
        destination: &Destination,
    ) -> Result<Self, WriteFailure> {
        let columns: Vec<_> = columns.into_iter().map(|column| (Kind::of(&column), column)).collect();
        let (mut metadata, mut fields) = (Vec::from_iter(key_values("", &schema.attributes)), Vec::new());
        for (kind, column) in &columns {
            metadata.extend(key_values(&format!("{}:", column.name), &column.attributes));
            fields.push(Arc::new(kind.field(column)?));
        }
        let fields = Arc::new(Type::group_type_builder("result").with_fields(fields).build()?);
        let properties = Arc::new(WriterProperties::builder().set_key_value_metadata(Some(metadata)).build());
        let out = BufWriter::with_capacity(WRITE_BYTES, stream::open(destination)?);
        let (file, memory) = (SerializedFileWriter::new(out, fields, properties)?, destination.budget.row_group());
        let has_index =
            schema.shape().iter().product::<usize>() / BATCH_ROWS * columns.len() * PAGE_INDEX_BYTES <= memory;
        let chunk = |((kind, column), field)| Chunk::new(column, kind, Arc::clone(field), has_index);
        let chunks = columns.into_iter().zip(file.schema_descr().columns()).map(chunk).collect();
        Ok(Self { chunks, pages: Pages::new(Spool::new(destination.scratch()), memory), group_bytes: 0, file })
    }

    fn write_group(&mut self) -> Result<(), WriteFailure> {
        let mut group = self.file.next_row_group()?;
        for chunk in &mut self.chunks {
            let (pages, description) = chunk.close(&mut self.pages)?;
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
        if rows.cells.is_empty() {
            return Ok(());
        }
        if self.group_bytes >= GROUP_BYTES * (1 + self.file.flushed_row_groups().len() / GROWTH_GROUPS).min(8) {
            self.write_group()?;
        }
        self.group_bytes += rows.bytes();
        self.chunks.iter_mut().try_for_each(|chunk| chunk.add(rows, &mut self.pages))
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
