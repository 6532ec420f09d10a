//! One column of a row group: its pages, and what the footer says of them.

use parquet::basic::{BoundaryOrder, Compression, Encoding, Type as Physical};
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnIndexBuilder, OffsetIndexBuilder};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescPtr;

use super::encoding::{Contents, Field};
use super::kind::Bound;
use super::pages::{Page, Pages};
use crate::error::WriteFailure;

pub(super) struct Chunk {
    field: ColumnDescPtr,
    /// Whether the footer describes each page.
    has_index: bool,
    pages: Vec<(Page, Contents)>,
}

impl Chunk {
    pub(super) const fn new(field: ColumnDescPtr, has_index: bool) -> Self {
        Self { field, has_index, pages: Vec::new() }
    }

    /// Takes the page at the start of an encoded batch, and moves past it. Returns how many rows it has.
    pub(super) fn add(&mut self, batch: &mut &[u8], pages: &mut Pages) -> Result<usize, WriteFailure> {
        let malformed = || WriteFailure::BadBlocks("some encoded rows are malformed".into());
        let contents: Contents;
        (contents, *batch) = postcard::take_from_bytes(batch).map_err(|_| malformed())?;
        let (page, rows) =
            (pages.add(batch.split_off(..contents.len).ok_or_else(malformed)?, &contents)?, contents.rows);
        self.pages.push((page, contents));
        Ok(rows)
    }

    /// Its pages in order and their description, as if they began a file. It then starts afresh.
    pub(super) fn close(
        &mut self,
        field: &Field,
        pages: &mut Pages,
    ) -> Result<(Vec<Page>, ColumnCloseResult), WriteFailure> {
        let dictionary = field.dictionary(self.pages.iter().map(|(_, contents)| contents.codes).max().unwrap_or(0))?;
        let dictionary = dictionary.map(|(contents, page)| pages.add(&page, &contents)).transpose()?;
        let start = dictionary.as_ref().map_or(0, |page| page.len as i64);
        let (mut all, mut offsets, mut end, mut contents) =
            (Vec::from_iter(dictionary), OffsetIndexBuilder::new(), start, Vec::new());
        for (page, its) in self.pages.drain(..) {
            offsets.append_row_count(its.rows as i64);
            offsets.append_offset_and_size(end, page.len as i32);
            end += page.len as i64;
            all.push(page);
            contents.push(its);
        }
        let rows = contents.iter().map(|it| it.rows as u64).sum();
        let metadata = ColumnChunkMetaData::builder(self.field.clone())
            .set_compression(Compression::SNAPPY)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, field.encoding()])
            .set_total_compressed_size(end)
            .set_total_uncompressed_size(all.iter().map(|page| page.uncompressed_len as i64).sum())
            .set_num_values(rows as i64)
            .set_dictionary_page_offset((start > 0).then_some(0))
            .set_data_page_offset(start)
            .set_statistics(self.statistics(&contents))
            .build()?;
        let description = ColumnCloseResult {
            bytes_written: end as u64,
            rows_written: rows,
            metadata,
            bloom_filter: None,
            column_index: self.has_index.then(|| self.index(&contents)).transpose()?,
            offset_index: self.has_index.then(|| offsets.build()),
        };
        Ok((all, description))
    }

    /// A NaN is written as a null, so a column that could have some has none.
    fn nans(&self) -> Option<u8> {
        matches!(self.field.physical_type(), Physical::FLOAT | Physical::DOUBLE).then_some(0)
    }

    fn statistics(&self, pages: &[Contents]) -> Statistics {
        match self.field.physical_type() {
            Physical::FLOAT => self.statistics_of(pages, bytemuck::pod_read_unaligned::<f32>).into(),
            Physical::DOUBLE => self.statistics_of(pages, bytemuck::pod_read_unaligned::<f64>).into(),
            Physical::INT32 => self.statistics_of(pages, bytemuck::pod_read_unaligned::<i32>).into(),
            Physical::INT64 => self.statistics_of(pages, bytemuck::pod_read_unaligned::<i64>).into(),
            _ => self.statistics_of(pages, |bytes| ByteArray::from(bytes.to_vec())).into(),
        }
    }

    fn statistics_of<T>(&self, pages: &[Contents], value: impl Fn(&[u8]) -> T) -> ValueStatistics<T> {
        let bounds = || pages.iter().flat_map(|page| page.bounds.iter().flatten());
        let [least, greatest] = [bounds().min(), bounds().max()].map(|bound| bound.map(|it| value(&it.bytes)));
        ValueStatistics::new(least, greatest, None, Some(pages.iter().map(|it| it.nulls as u64).sum()), false)
            .with_nan_count(self.nans().map(u64::from))
            .with_backwards_compatible_min_max(self.field.sort_order().is_signed())
    }

    fn index(&self, pages: &[Contents]) -> Result<ColumnIndexMetaData, ParquetError> {
        let mut index = ColumnIndexBuilder::new(self.field.physical_type());
        for Contents { nulls, bounds, .. } in pages {
            let [least, greatest] = bounds.clone().map(|it| it.map(|bound| bound.bytes)).unwrap_or_default();
            index.append(bounds.is_none(), least, greatest, *nulls as i64, self.nans().map(i64::from));
        }
        let bounds = || pages.iter().filter_map(|page| page.bounds.as_ref());
        let ascends = |a: &[Bound; 2], b: &[Bound; 2]| a[0] <= b[0] && a[1] <= b[1];
        index.set_boundary_order(match () {
            () if bounds().is_sorted_by(|a, b| ascends(a, b)) => BoundaryOrder::ASCENDING,
            () if bounds().is_sorted_by(|a, b| ascends(b, a)) => BoundaryOrder::DESCENDING,
            () => BoundaryOrder::UNORDERED,
        });
        index.build()
    }
}
