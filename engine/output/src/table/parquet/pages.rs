//! The finished pages of a row group, which wait for its end. Those that do not fit in memory wait in a spool.

use std::io::{self, Read};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use super::encoding::Contents;
use crate::spool::Spool;

pub(super) struct Pages {
    spool: Spool,
    most_held_bytes: usize,
    held_bytes: usize,
}

/// A page with its header.
pub(super) struct Page {
    pub(super) len: usize,
    pub(super) uncompressed_len: usize,
    place: PageStorage,
}

enum PageStorage {
    Held(Vec<u8>),
    Spooled(u64),
}

impl Pages {
    pub(super) fn new(spool: Spool, most_held_bytes: usize) -> Self {
        Self { spool, most_held_bytes, held_bytes: 0 }
    }

    pub(super) fn add(&mut self, page: &[u8], contents: &Contents) -> io::Result<Page> {
        self.held_bytes += page.len();
        let is_held = self.held_bytes <= self.most_held_bytes;
        let place =
            if is_held { PageStorage::Held(page.into()) } else { PageStorage::Spooled(self.spool.put(page)?.start) };
        Ok(Page { len: page.len(), uncompressed_len: contents.uncompressed_len, place })
    }

    /// Some pages, one after the other.
    pub(super) fn joined<'a>(&'a self, pages: &'a [Page]) -> impl ChunkReader + 'a {
        Joined { spool: &self.spool, pages, used: 0 }
    }

    /// Gives up all the pages so far.
    pub(super) fn clear(&mut self) {
        self.held_bytes = 0;
        self.spool.clear();
    }
}

#[derive(Clone, Copy)]
struct Joined<'a> {
    spool: &'a Spool,
    pages: &'a [Page],
    /// Bytes of the first.
    used: usize,
}

impl Read for Joined<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some((page, rest)) = self.pages.split_first() else { return Ok(0) };
        let len = into.len().min(page.len - self.used);
        match &page.place {
            PageStorage::Held(bytes) => into[..len].copy_from_slice(&bytes[self.used..][..len]),
            PageStorage::Spooled(start) => self.spool.peek(start + self.used as u64, &mut into[..len])?,
        }
        (self.pages, self.used) = if self.used + len == page.len { (rest, 0) } else { (self.pages, self.used + len) };
        Ok(len)
    }
}

impl Length for Joined<'_> {
    fn len(&self) -> u64 {
        self.pages.iter().map(|page| page.len as u64).sum()
    }
}

impl ChunkReader for Joined<'_> {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self, ParquetError> {
        let mut reader = *self;
        io::copy(&mut reader.by_ref().take(start), &mut io::sink())?;
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
