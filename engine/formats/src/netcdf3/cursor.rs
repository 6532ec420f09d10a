//! The fields of a NetCDF-3 header, read in order through a buffer.

use arrayjob_io::{ByteSource, ReadError, check_extent};

use crate::contents::text;

/// Most headers fit in one read of this size. After it, each read doubles what is held.
const FIRST_READ: usize = 16 << 10;
const MAX_HEADER: usize = 64 << 20;

pub(super) struct Cursor<'a> {
    source: &'a dyn ByteSource,
    /// The start of the file.
    held: Vec<u8>,
    position: usize,
    count_bytes: usize,
    offset_bytes: usize,
}

impl<'a> Cursor<'a> {
    /// Stands after the signature, whose last byte settles the widths of the fields.
    pub(super) fn new(source: &'a dyn ByteSource) -> Result<Self, ReadError> {
        let mut cursor = Self { source, held: Vec::new(), position: 0, count_bytes: 4, offset_bytes: 4 };
        (cursor.count_bytes, cursor.offset_bytes) = match cursor.bytes(4)?[3] {
            1 => (4, 4),
            2 => (4, 8),
            _ => (8, 8),
        };
        Ok(cursor)
    }

    pub(super) fn position(&self) -> u64 {
        self.position as u64
    }

    pub(super) fn corrupt(&self, problem: impl Into<String>) -> ReadError {
        ReadError::corrupt(self.source.name(), problem)
    }

    /// The next `len` bytes. Their padding to a multiple of four is passed over.
    pub(super) fn bytes(&mut self, len: usize) -> Result<&[u8], ReadError> {
        let (start, padded) = (self.position, len.saturating_add(3) & !3);
        check_extent(self.source, start as u64, padded as u64, || "its header".to_owned())?;
        let (held, end) = (self.held.len(), start + padded);
        if end > MAX_HEADER {
            let problem = format!("its header is larger than the limit of {} MiB", MAX_HEADER >> 20);
            return Err(ReadError::unsupported(self.source.name(), problem));
        }
        if end > held {
            self.held.resize(end.max(2 * held).max(FIRST_READ).min(self.source.size() as usize), 0);
            self.source.read_at(held as u64, &mut self.held[held..])?;
        }
        self.position = end;
        Ok(&self.held[start..start + len])
    }

    fn number(&mut self, len: usize) -> Result<u64, ReadError> {
        Ok(self.bytes(len)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    pub(super) fn tag(&mut self) -> Result<u64, ReadError> {
        self.number(4)
    }

    pub(super) fn count(&mut self) -> Result<usize, ReadError> {
        Ok(self.number(self.count_bytes)?.try_into().unwrap_or(usize::MAX))
    }

    /// The number of records, unless the writer was streaming and could not go back to set it.
    pub(super) fn record_count(&mut self) -> Result<Option<usize>, ReadError> {
        let streaming = u64::MAX >> (64 - 8 * self.count_bytes);
        Ok(Some(self.count()?).filter(|&count| count as u64 != streaming))
    }

    pub(super) fn offset(&mut self) -> Result<u64, ReadError> {
        self.number(self.offset_bytes)
    }

    pub(super) fn name(&mut self) -> Result<String, ReadError> {
        match self.count()? {
            0 => Err(self.corrupt(format!("its header has an empty name before byte {}", self.position))),
            len => self.bytes(len).map(text),
        }
    }

    /// A list with that tag. It grows as its items are read, so a false count allocates nothing.
    pub(super) fn list<T>(
        &mut self,
        tag: u64,
        mut item: impl FnMut(&mut Self) -> Result<T, ReadError>,
    ) -> Result<Vec<T>, ReadError> {
        let start = self.position;
        match (self.tag()?, self.count()?) {
            (0, 0) => Ok(Vec::new()),
            (found, count) if found == tag => (0..count).map(|_| item(self)).collect(),
            _ => Err(self.corrupt(format!("its header has no list where one belongs, at byte {start}"))),
        }
    }
}
