//! Lists a dataset's chunks, whichever of HDF5's six indexes holds them.

use arrayjob_array::{Chunk, ElementType};
use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{
    ChunkEntry, collect_implicit_chunk_entries, collect_v2_chunk_entries_storage, single_chunk_entry,
};
use hdf5_reader::error::Error;
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::layout::ChunkIndexing;

use super::Member;
use super::file::File;
use crate::ReadError;

/// A dataset's grid of chunks.
pub(super) struct Grid<'a> {
    pub(super) file: &'a File,
    pub(super) member: &'a Member,
    /// The shape that the grid covers, which may exceed the dataset's own.
    pub(super) shape: &'a [usize],
    /// A chunk's shape. No length is 0.
    pub(super) chunk: &'a [u32],
    /// A chunk's size when decoded.
    pub(super) chunk_bytes: u64,
    pub(super) element: ElementType,
    pub(super) is_encoded: bool,
}

impl Grid<'_> {
    /// The chunks in the index at `address`, in the order of the grid.
    pub(super) fn chunks(&self, address: u64, indexing: Option<&ChunkIndexing>) -> Result<Vec<Chunk>, ReadError> {
        let (file, name) = (self.file, self.member.name());
        if file.is_undefined(address) || self.member.dataset.shape().contains(&0) {
            return Ok(Vec::new());
        }
        let corrupt = |problem| ReadError::corrupt(file.source.name(), format!("{name:?} has {problem}"));
        let mut chunks = Vec::new();
        for ChunkEntry { address, size, filter_mask, offsets } in file.parse(|| self.entries(address, indexing))? {
            // A dataset that has shrunk may keep chunks beyond its end.
            let is_stale = offsets.iter().zip(self.member.dataset.shape()).any(|(start, len)| start >= len);
            if is_stale || file.is_undefined(address) {
                continue;
            }
            let index = self.index(&offsets).ok_or_else(|| corrupt("a chunk that is off its grid"))?;
            // Most indexes state no size for a chunk that is not encoded.
            if !self.is_encoded && size != 0 && size != self.chunk_bytes {
                return Err(corrupt("a chunk of the wrong size"));
            }
            let len = if self.is_encoded { size } else { self.chunk_bytes };
            chunks.push(Chunk { index, offset: file.locate(name, address, len)?, len, skipped: filter_mask });
        }
        chunks.sort_unstable_by_key(|chunk| chunk.index);
        if chunks.windows(2).any(|pair| pair[0].index == pair[1].index) {
            return Err(corrupt("two chunks in one place"));
        }
        Ok(chunks)
    }

    /// The row-major place of the chunk that starts at `corner`.
    fn index(&self, corner: &[u64]) -> Option<u64> {
        let axes = corner.get(..self.shape.len())?.iter().zip(self.shape).zip(self.chunk);
        axes.into_iter().try_fold(0, |index, ((&start, &len), &chunk)| {
            let chunk = u64::from(chunk);
            start.is_multiple_of(chunk).then(|| index * (len as u64).div_ceil(chunk) + start / chunk)
        })
    }

    fn entries(&self, address: u64, indexing: Option<&ChunkIndexing>) -> Result<Vec<ChunkEntry>, Error> {
        let (storage, superblock) = (self.file.hdf5.storage(), self.file.hdf5.superblock());
        let (offsets, lengths) = (superblock.offset_size, superblock.length_size);
        let (dataset, chunk, rank) = (&self.member.dataset, self.chunk, self.chunk.len());
        // The indexes of fixed size number their chunks by the shape to which the dataset may grow.
        let largest = dataset.max_dims().unwrap_or(dataset.shape());
        match indexing {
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
                collect_implicit_chunk_entries(address, largest, chunk, self.element.size(), None, storage.len())
            }
            Some(ChunkIndexing::FixedArray { .. }) => {
                collect_fixed_array_chunk_entries_storage(storage, address, offsets, lengths, largest, chunk, None)
            }
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                let (shape, largest) = (dataset.shape(), dataset.max_dims());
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
