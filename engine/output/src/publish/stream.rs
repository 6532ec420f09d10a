//! Where the formats that are written from first byte to last send their bytes.

use std::io::{self, Write};

use super::destination::{Destination, Location};
use super::staged::Staged;
use super::upload::Upload;
use crate::error::WriteFailure;

/// Bytes that become a result when they are published, and are discarded if they are not.
pub(crate) trait Stream: Write + Send {
    /// Returns how many there were.
    fn publish(self: Box<Self>) -> Result<u64, WriteFailure>;
}

pub(crate) fn open(destination: &Destination) -> io::Result<Box<dyn Stream>> {
    Ok(match &destination.location {
        Location::Disk(_) => Box::new(Appended { file: Staged::new(destination)?, end: 0 }),
        Location::Store(object) => Box::new(Upload::new(object.clone(), destination)),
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
    fn publish(self: Box<Self>) -> Result<u64, WriteFailure> {
        self.file.publish()
    }
}
