//! Serves a header's many small reads from a few requests.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::{ByteSource, Folder, ReadError, Request};

/// Most headers lie within this many bytes from the start.
const FIRST_BLOCK: u64 = 64 << 10;
/// Further on, metadata lies between chunks, which a larger block would fetch for nothing.
const BLOCK: u64 = 8 << 10;
const MOST_BLOCKS: usize = 128;

/// A distant file, with the blocks around its latest small reads kept in memory.
pub struct BlockCache {
    source: Arc<dyn ByteSource>,
    /// By offset, least recently used first.
    blocks: Mutex<Vec<(u64, Vec<u8>)>>,
}

impl BlockCache {
    /// Wraps `source`.
    pub fn new(source: Arc<dyn ByteSource>) -> Self {
        Self { source, blocks: Mutex::default() }
    }

    /// The block to fetch for `range`, if that is worth keeping.
    fn block(&self, range: &Range<u64>) -> Option<Range<u64>> {
        // A store's members are read whole, and a block would span many of them.
        if self.source.folder().is_some() || range.end > self.size() {
            None
        } else if range.end <= FIRST_BLOCK {
            Some(0..FIRST_BLOCK.min(self.size()))
        } else {
            // A structure is mostly read twice: its start to learn its length, and then all of it.
            let len = range.end - range.start;
            (len <= FIRST_BLOCK).then(|| range.start..self.size().min(range.start + len.max(BLOCK)))
        }
    }
}

fn position(blocks: &[(u64, Vec<u8>)], range: &Range<u64>) -> Option<usize> {
    blocks.iter().rposition(|(start, bytes)| *start <= range.start && range.end <= start + bytes.len() as u64)
}

impl ByteSource for BlockCache {
    fn name(&self) -> &str {
        self.source.name()
    }

    fn size(&self) -> u64 {
        self.source.size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        let range = offset..offset.saturating_add(into.len() as u64);
        let Some(block) = self.block(&range) else { return self.source.read_at(offset, into) };
        let mut blocks = self.blocks.lock();
        let (start, bytes) = match position(&blocks, &range) {
            Some(at) => blocks.remove(at),
            None => {
                let mut bytes = vec![0; (block.end - block.start) as usize];
                self.source.read_at(block.start, &mut bytes)?;
                (block.start, bytes)
            }
        };
        into.copy_from_slice(&bytes[(offset - start) as usize..][..into.len()]);
        if blocks.len() == MOST_BLOCKS {
            blocks.remove(0);
        }
        blocks.push((start, bytes));
        Ok(())
    }

    /// Small, or reading the time of each record would fetch all the records.
    fn negligible_gap(&self) -> u64 {
        BLOCK / 2
    }

    fn folder(&self) -> Option<&Folder> {
        self.source.folder()
    }

    fn request(&self, range: Range<u64>) -> Option<Request> {
        let is_kept = position(&self.blocks.lock(), &range).is_some();
        if is_kept { None } else { self.source.request(range) }
    }

    fn is_distant(&self) -> bool {
        true
    }
}
