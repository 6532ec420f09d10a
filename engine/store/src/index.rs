//! The files that index a dataset's variables on one node. What is in them is not this crate's concern.

use std::collections::HashSet;
use std::fs::File;
use std::io;

use rustix::fs::OFlags;

use crate::error::if_present;
use crate::temporary::Temporary;
use crate::{Shelf, ShelfError, Writer};

const INDEXES: &str = "index";

/// An index that is being written. Dropping it unfinished leaves nothing.
#[derive(Debug)]
pub struct IndexFile {
    writer: Writer,
    name: String,
    file: Temporary,
}

impl Shelf {
    /// The index of that name, if there is one.
    pub fn open_index(&self, name: &str) -> Result<Option<File>, ShelfError> {
        let entry = self.directory().and_then(|directory| directory.child(INDEXES)?.open(name, OFlags::RDONLY));
        Ok(if_present(entry)?.map(|entry| entry.file))
    }
}

impl Writer {
    /// Starts an index, which will replace any of that name.
    pub fn create_index(&self, name: &str) -> Result<IndexFile, ShelfError> {
        Ok(IndexFile { writer: self.clone(), name: name.to_owned(), file: self.create_file()? })
    }

    /// Removes every other index. A job that has one open reads on.
    pub fn retain_indexes(&self, names: &HashSet<String>) -> Result<(), ShelfError> {
        let Some(indexes) = if_present(self.directory.child(INDEXES))? else { return Ok(()) };
        let mut others =
            indexes.names()?.into_iter().filter(|name| name.to_str().is_none_or(|name| !names.contains(name)));
        others.try_for_each(|name| indexes.remove(name).map(drop))
    }
}

impl IndexFile {
    /// Shows it to readers.
    pub fn finish(self) -> Result<(), ShelfError> {
        self.file.publish(&self.writer.directory.make_child(INDEXES)?, &self.name)
    }
}

impl io::Write for IndexFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
