//! Where the formats that are written from first byte to last send their bytes.

use std::io::{self, Write};

use super::destination::{Destination, Place};
use super::staged::Staged;
use super::upload::Upload;
use crate::error::Fault;

/// Bytes that become a result when they are published, and are discarded if they are not.
pub(crate) trait Stream: Write + Send {
    /// Returns how many there were.
    fn publish(self: Box<Self>) -> Result<u64, Fault>;
}

pub(crate) fn open(destination: &Destination) -> io::Result<Box<dyn Stream>> {
    Ok(match &destination.place {
        Place::Disk(_) => Box::new(Appended { file: Staged::new(destination)?, end: 0 }),
        Place::Store(object) => Box::new(Upload::new(object.clone(), destination)),
    })
}

struct Appended {
    file: Staged,
    end: u64,
}

impl Write for Appended {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_at(bytes, self.end)?;
        self.end += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write_back()
    }
}

impl Stream for Appended {
    fn publish(self: Box<Self>) -> Result<u64, Fault> {
        self.file.publish()
    }
}
