//! Shards: members that hold many chunks, and an index of where each one is.

use arrayjob_array::{ByteOrder, CellType, Checksum, Codec, ElementType};
use arrayjob_io::{ByteSource, Folder, ReadError};
use serde_json::Value;

use super::codecs::Pipeline;
use super::problem::Problem;
use crate::raw::Raw;

/// The most chunks in one shard, whose index then takes 256 MiB.
const MAX_CHUNKS: usize = 1 << 24;
/// An offset and a length.
const ENTRY_BYTES: usize = 16;
const CHECKSUM_BYTES: usize = 4;

/// The form of an array's shards.
#[derive(Debug, PartialEq)]
pub(super) struct Sharding {
    /// How many chunks a shard has along each dimension.
    pub(super) counts: Vec<usize>,
    order: ByteOrder,
    has_checksum: bool,
    is_index_first: bool,
}

/// A chunk that a member holds.
pub(super) struct Entry {
    /// Its row-major place among the member's chunks.
    pub(super) place: usize,
    /// Its first byte, within the member.
    pub(super) offset: u64,
    pub(super) len: u64,
}

impl Sharding {
    pub(super) fn parse(settings: &Value, shard: &[usize], chunk: &[usize]) -> Result<Self, Problem> {
        let count = |(shard, chunk): (&usize, &usize)| shard.is_multiple_of(*chunk).then(|| shard / chunk);
        let counts: Option<Vec<usize>> = shard.iter().zip(chunk).map(count).collect();
        let counts = counts.ok_or(Problem::Corrupt("has shards that are not a whole number of chunks".into()))?;
        if counts.iter().product::<usize>() > MAX_CHUNKS {
            return Err(Problem::lacks(format_args!("a shard of more than {MAX_CHUNKS} chunks")));
        }
        let cell = CellType { element: ElementType::U64, order: ByteOrder::Little };
        let index = Pipeline::v3(&settings["index_codecs"], cell, &[&counts[..], &[2]].concat())?;
        let has_checksum = match index.codecs[..] {
            [] => false,
            [Codec::Checksum { kind: Checksum::Crc32c, is_first: false }] => true,
            _ => return Err(Problem::lacks("a shard index with codecs other than bytes and crc32c")),
        };
        let is_index_first = match settings.get("index_location").map(Value::as_str) {
            Some(Some("start")) => true,
            Some(Some("end")) | None => false,
            _ => return Err(Problem::invalid("index_location")),
        };
        Ok(Self { counts, order: index.decoded.order, has_checksum, is_index_first })
    }

    /// The chunks that were written to the shard which is that member.
    pub(super) fn entries(&self, folder: &Folder, at: usize) -> Result<Vec<Entry>, ReadError> {
        let member = &folder.members()[at];
        let corrupt = |problem| ReadError::corrupt(folder.name(), format!("the shard {:?} {problem}", member.key));
        let entries_len = self.counts.iter().product::<usize>() * ENTRY_BYTES;
        let index_len = entries_len + if self.has_checksum { CHECKSUM_BYTES } else { 0 };
        let data_len = member.size.checked_sub(index_len as u64).ok_or_else(|| corrupt("is shorter than its index"))?;
        let (index_start, data_start) = if self.is_index_first { (0, index_len as u64) } else { (data_len, 0) };

        let mut index = vec![0; index_len];
        folder.read_at(folder.start(at) + index_start, &mut index)?;
        let (index, checksum) = index.split_at(entries_len);
        if self.has_checksum && crc32c::crc32c(index).to_le_bytes() != checksum {
            return Err(corrupt("has an index that fails its checksum"));
        }
        let mut entries = Vec::new();
        for (place, entry) in index.as_chunks::<ENTRY_BYTES>().0.iter().enumerate() {
            let [offset, len] = [&entry[..8], &entry[8..]].map(|number| u64::load(number).to_native(self.order));
            if [offset, len] == [u64::MAX; 2] {
                continue;
            }
            if offset < data_start || offset.saturating_add(len) > data_start + data_len {
                return Err(corrupt("is cut short, or has an index that points outside it"));
            }
            entries.push(Entry { place, offset, len });
        }
        Ok(entries)
    }
}
