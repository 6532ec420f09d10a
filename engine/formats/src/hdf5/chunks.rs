//! Lists a dataset's chunks, whichever of HDF5's six indexes holds them.

use arrayjob_array::Chunk;
use arrayjob_io::ReadError;
use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{
    ChunkEntry, collect_implicit_chunk_entries, collect_v2_chunk_entries_storage, single_chunk_entry,
};
use hdf5_reader::error::Error;
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::layout::ChunkIndexing;

use super::layout::Mapping;
use super::placement::Chunking;

/// An implicit index takes no bytes, so the file's size does not bound the memory that listing it takes.
pub(super) const MAX_IMPLICIT_CHUNKS: u64 = 1 << 22;

/// A dataset's grid of chunks.
pub(super) struct Grid<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) chunking: &'a Chunking,
    /// A chunk's shape. No length is 0.
    pub(super) chunk: &'a [u32],
    /// A chunk's size when decoded.
    pub(super) chunk_bytes: u64,
    pub(super) is_filtered: bool,
}

impl Grid<'_> {
    /// The chunks that were written, in the order of the grid.
    pub(super) fn chunks(&self) -> Result<Vec<Chunk>, ReadError> {
        let Mapping { file, dataset, name, .. } = self.mapping;
        if file.is_undefined(self.chunking.address) || dataset.shape.contains(&0) {
            return Ok(Vec::new());
        }
        self.check_size()?;
        let corrupt = |problem| self.mapping.corrupt(problem);
        let mut chunks = Vec::new();
        for ChunkEntry { address, size, filter_mask, offsets } in file.parse(|| self.entries())? {
            // A dataset that has shrunk may keep chunks beyond its end.
            let is_stale = offsets.iter().zip(&dataset.shape).any(|(start, len)| start >= len);
            if is_stale || file.is_undefined(address) {
                continue;
            }
            let index = self.index(&offsets).ok_or_else(|| corrupt("has a chunk that is off its grid"))?;
            let mut axes = offsets.iter().zip(self.chunk).zip(&dataset.shape);
            let is_at_edge = axes.any(|((start, &chunk), &len)| start + u64::from(chunk) > len);
            let is_plain = !self.is_filtered || (self.chunking.has_plain_edges && is_at_edge);
            // Most indexes state no size for a chunk that is not filtered.
            if is_plain && size != 0 && size != self.chunk_bytes {
                return Err(corrupt("has a chunk of the wrong size"));
            }
            let (len, skipped) = match is_plain {
                true => (self.chunk_bytes, if self.is_filtered { u32::MAX } else { 0 }),
                false => (size, filter_mask),
            };
            chunks.push(Chunk { index, offset: file.locate(name, address, len)?, len, skipped });
        }
        // Few indexes have a checksum that is verified, but a damaged address nearly always lands on another chunk.
        chunks.sort_unstable_by_key(|chunk| chunk.offset);
        if chunks.windows(2).any(|pair| pair[0].offset + pair[0].len > pair[1].offset) {
            return Err(corrupt("has chunks that overlap"));
        }
        chunks.sort_unstable_by_key(|chunk| chunk.index);
        if chunks.windows(2).any(|pair| pair[0].index == pair[1].index) {
            return Err(corrupt("has two chunks in one place"));
        }
        Ok(chunks)
    }

    /// Holds the number of chunks to what the kind of index can have.
    fn check_size(&self) -> Result<(), ReadError> {
        let along = self.mapping.dataset.largest.iter().zip(self.chunk).map(|(len, &chunk)| len.div_ceil(chunk.into()));
        match (&self.chunking.indexing, along.fold(1, u64::saturating_mul)) {
            (Some(ChunkIndexing::SingleChunk { .. }), 2..) => Err(self.mapping.corrupt("is larger than its one chunk")),
            (Some(ChunkIndexing::Implicit), count) if count > MAX_IMPLICIT_CHUNKS => Err(self
                .mapping
                .refuse(&format!("has more chunks with no index than the limit of {MAX_IMPLICIT_CHUNKS}"))),
            _ => Ok(()),
        }
    }

    /// The row-major place of the chunk that starts at `corner`.
    fn index(&self, corner: &[u64]) -> Option<u64> {
        let axes = corner.get(..self.chunk.len())?.iter().zip(&self.mapping.shape).zip(self.chunk);
        axes.into_iter().try_fold(0, |index, ((&start, &len), &chunk)| {
            let chunk = u64::from(chunk);
            start.is_multiple_of(chunk).then(|| index * (len as u64).div_ceil(chunk) + start / chunk)
        })
    }

    fn entries(&self) -> Result<Vec<ChunkEntry>, Error> {
        let Mapping { file, dataset, cell_bytes, .. } = self.mapping;
        let (storage, offsets, lengths) = (file.storage(), file.offsets, file.lengths);
        let (address, chunk, rank) = (self.chunking.address, self.chunk, self.chunk.len());
        // The indexes of fixed size number their chunks by the shape to which the dataset may grow.
        let largest = &dataset.largest[..];
        match self.chunking.indexing.as_ref() {
            None => {
                let entry = |(key, address)| match key {
                    BTreeV1Key::RawData { chunk_size, filter_mask, offsets } => {
                        Ok(ChunkEntry { address, size: chunk_size.into(), filter_mask, offsets })
                    }
                    BTreeV1Key::Group { .. } => Err(Error::InvalidData("a chunk index holds a group".to_owned())),
                };
                let rank = Some(rank as u32);
                let leaves = collect_btree_v1_leaves_storage(storage, address, offsets, lengths, rank, chunk, None)?;
                leaves.into_iter().map(entry).collect()
            }
            Some(&ChunkIndexing::SingleChunk { filtered_size, filters }) => {
                Ok(vec![single_chunk_entry(address, filtered_size, filters, rank)])
            }
            Some(ChunkIndexing::Implicit) => {
                collect_implicit_chunk_entries(address, largest, chunk, *cell_bytes, None, storage.len())
            }
            Some(ChunkIndexing::FixedArray { .. }) => {
                collect_fixed_array_chunk_entries_storage(storage, address, offsets, lengths, largest, chunk, None)
            }
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                let (shape, largest) = (&dataset.shape, Some(largest));
                collect_extensible_array_chunk_entries_storage(
                    storage, address, offsets, lengths, shape, largest, chunk, None,
                )
            }
            Some(ChunkIndexing::BTreeV2) => {
                collect_v2_chunk_entries_storage(storage, address, offsets, lengths, rank as u32, chunk, None)
            }
        }
    }
}
