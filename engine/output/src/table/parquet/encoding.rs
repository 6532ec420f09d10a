//! A batch of rows as one compressed page for each column.
//!
//! A coordinate's code in its dictionary is its position, so pages that were made apart can share a row group.

use std::collections::HashSet;
use std::io;

use arrayjob_array::stretches;
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page as Content, PageWriter};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use serde::{Deserialize, Serialize};

use super::hybrid;
use super::kind::{Bound, Kind, Plain};
use crate::error::WriteFailure;
use crate::table::column::Column;
use crate::table::{RowEncoding, Rows};

/// A longer coordinate is written plainly.
const MOST_CODES: usize = 1 << u16::BITS;

pub(in crate::table) struct ParquetEncoding(pub(super) Vec<Field>);

/// A column, and how it is written.
pub(super) struct Field {
    pub(super) column: Column,
    pub(super) kind: Kind,
    has_dictionary: bool,
}

/// What a page holds. In a batch, each page follows its own.
#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub(super) rows: usize,
    pub(super) nulls: usize,
    pub(super) bounds: Option<[Bound; 2]>,
    /// How much of the dictionary it needs.
    pub(super) codes: usize,
    /// The page's sizes, with its header.
    pub(super) len: usize,
    pub(super) uncompressed_len: usize,
}

impl ParquetEncoding {
    pub(in crate::table) fn new(columns: Vec<Column>) -> Self {
        Self(columns.into_iter().map(Field::new).collect())
    }
}

impl RowEncoding for ParquetEncoding {
    fn encode(&self, rows: &Rows, out: &mut Vec<u8>) -> Result<(), WriteFailure> {
        for field in &self.0 {
            let (contents, page) = field.page(rows)?;
            out.extend(postcard::to_stdvec(&contents).map_err(io::Error::other)?);
            out.extend(page);
        }
        Ok(())
    }
}

impl Field {
    /// A coordinate has a dictionary unless it lacks a value. Arrow misreads one that has a text twice.
    fn new(column: Column) -> Self {
        let kind = Kind::of(&column);
        let has_dictionary = column.grid_len().filter(|&len| len <= MOST_CODES).is_some_and(|len| {
            let is_distinct = || {
                let all = column.rows_at((0..len).collect());
                HashSet::<_>::from_iter((0..len).map(|row| column.text(&all, row))).len() == len
            };
            column.known_values().is_none_or(|values| !values.reals().any(f64::is_nan))
                && (!matches!(kind, Kind::Text) || is_distinct())
        });
        Self { column, kind, has_dictionary }
    }

    pub(super) const fn encoding(&self) -> Encoding {
        if self.has_dictionary { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN }
    }

    /// The page of the first so many codes, if it has a dictionary.
    pub(super) fn dictionary(&self, codes: usize) -> Result<Option<(Contents, Vec<u8>)>, WriteFailure> {
        if !self.has_dictionary {
            return Ok(None);
        }
        let (num_values, encoding) = (codes as u32, Encoding::PLAIN);
        let bytes = self.kind.plain(&self.column, &self.column.rows_at((0..codes).collect()))?.bytes;
        compress(&bytes, |buf| Content::DictionaryPage { buf, num_values, encoding, is_sorted: false }).map(Some)
    }

    fn page(&self, rows: &Rows) -> Result<(Contents, Vec<u8>), WriteFailure> {
        let len = rows.cells.len();
        let (bytes, nulls, bounds, codes) = if self.has_dictionary {
            let page = Vec::from_iter(self.column.positions(rows).into_iter().map(|position| position as u16));
            let (least, most) =
                page.iter().fold((u16::MAX, 0), |(least, most), &code| (least.min(code), most.max(code)));
            let (mut is_in_page, mut distinct) = (vec![false; usize::from(most - least) + 1], Vec::new());
            if least < most {
                page.iter().for_each(|code| is_in_page[usize::from(code - least)] = true);
            }
            is_in_page[0] = true;
            stretches(&is_in_page, std::convert::identity, |some| {
                distinct.extend(some.map(|at| at + usize::from(least)))
            });
            let (mut bytes, width) = (encode_levels(None, len), most.max(1).ilog2() + 1);
            bytes.push(width as u8);
            hybrid::encode(&page, width as usize, &mut bytes);
            (bytes, 0, self.kind.plain(&self.column, &self.column.rows_at(distinct))?.bounds, usize::from(most) + 1)
        } else {
            let Plain { levels, bytes, bounds } = self.kind.plain(&self.column, rows)?;
            let nulls = levels.iter().flatten().filter(|&&level| level == 0).count();
            ([encode_levels(levels.as_deref(), len), bytes].concat(), nulls, bounds, 0)
        };
        let (contents, page) = compress(&bytes, |buf| Content::DataPage {
            buf,
            num_values: len as u32,
            encoding: self.encoding(),
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        })?;
        Ok((Contents { rows: len, nulls, bounds, codes, ..contents }, page))
    }
}

/// A page with its header, and its sizes.
fn compress(bytes: &[u8], content: impl FnOnce(Bytes) -> Content) -> Result<(Contents, Vec<u8>), WriteFailure> {
    let compressed = snap::raw::Encoder::new().compress_vec(bytes).map_err(io::Error::other)?;
    let mut out = TrackedWrite::new(Vec::with_capacity(compressed.len() + 64));
    let sizes =
        SerializedPageWriter::new(&mut out).write_page(CompressedPage::new(content(compressed.into()), bytes.len()))?;
    let (len, uncompressed_len) = (sizes.compressed_size, sizes.uncompressed_size);
    Ok((Contents { rows: 0, nulls: 0, bounds: None, codes: 0, len, uncompressed_len }, out.into_inner()?))
}

/// How a page of so many rows starts: with which of them have a value, after the length of that.
fn encode_levels(levels: Option<&[u16]>, rows: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    match levels {
        Some(levels) => hybrid::encode(levels, 1, &mut bytes),
        None => hybrid::repeat(1, rows, 1, &mut bytes),
    }
    [&(bytes.len() as u32).to_le_bytes()[..], &bytes].concat()
}
