//! A file in memory, where a test can damage it.

use arrayjob_io::{ByteSource, ReadError};

/// Its name and its bytes.
pub(crate) struct InMemory(pub(crate) &'static str, pub(crate) Vec<u8>);

impl ByteSource for InMemory {
    fn name(&self) -> &str {
        self.0
    }

    fn size(&self) -> u64 {
        self.1.len() as u64
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        into.copy_from_slice(&self.1[offset as usize..][..into.len()]);
        Ok(())
    }
}
