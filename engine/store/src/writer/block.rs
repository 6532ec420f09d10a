//! Writes a block piece by piece, so that it need not fit in memory.

use xxhash_rust::xxh3::Xxh3Default;

use crate::block::{PAGE_BYTES, numbered, trailer};
use crate::temporary::Temporary;
use crate::{BlockId, ShelfError, Writer};

/// A block that is being written. Dropped unfinished, it leaves nothing.
pub struct BlockWriter {
    /// Keeps the lock.
    writer: Writer,
    id: BlockId,
    file: Temporary,
    size: u64,
    checksums: Vec<[u8; 8]>,
    /// Of the page that is not yet full.
    hasher: Xxh3Default,
}

impl BlockWriter {
    pub(super) fn new(writer: Writer, id: BlockId, file: Temporary) -> Self {
        Self { writer, id, file, size: 0, checksums: Vec::new(), hasher: Xxh3Default::new() }
    }

    /// Appends any number of bytes. After a failure, the block is to be dropped.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<(), ShelfError> {
        self.file.write(bytes)?;
        while !bytes.is_empty() {
            let room = PAGE_BYTES - (self.size % PAGE_BYTES as u64) as usize;
            let (part, rest) = bytes.split_at(room.min(bytes.len()));
            self.hasher.update(part);
            self.size += part.len() as u64;
            if part.len() == room {
                self.end_page();
            }
            bytes = rest;
        }
        Ok(())
    }

    /// Syncs the block and gives it its name, in place of any damaged copy.
    pub fn finish(mut self) -> Result<(), ShelfError> {
        if !self.size.is_multiple_of(PAGE_BYTES as u64) {
            self.end_page();
        }
        self.file.write(&[self.checksums.as_flattened(), &trailer(self.id, self.size)].concat())?;
        self.writer.publish_block(self.id, self.file)
    }

    fn end_page(&mut self) {
        self.checksums.push(numbered(self.checksums.len(), self.hasher.digest()));
        self.hasher.reset();
    }
}
