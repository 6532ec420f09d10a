//! `hdf5-reader` over a [`ByteSource`], with its failures as [`ReadError`]s.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use hdf5_reader::error::Error;
use hdf5_reader::{BlockCacheStorage, Hdf5File, Storage, StorageBuffer};

use crate::source::check_extent;
use crate::{ByteSource, ReadError};

/// Metadata is many small structures that lie in clusters, so it is fetched in blocks.
const BLOCK_BYTES: usize = 16 << 10;
const BLOCKS_KEPT: usize = 256;

/// An HDF5 file whose metadata is being read.
pub(super) struct File {
    pub(super) source: Arc<dyn ByteSource>,
    pub(super) hdf5: Hdf5File,
}

impl File {
    pub(super) fn open(source: &Arc<dyn ByteSource>) -> Result<Self, ReadError> {
        let storage = BlockCacheStorage::new(Arc::new(Ranges(Arc::clone(source))), BLOCK_BYTES, BLOCKS_KEPT);
        let hdf5 = parse(&**source, || Hdf5File::from_storage(Arc::new(storage)))?;
        check_extent(&**source, 0, hdf5.superblock().eof_address, || "its content".to_owned())?;
        Ok(Self { source: Arc::clone(source), hdf5 })
    }

    /// Makes calls to the library.
    pub(super) fn parse<T>(&self, step: impl FnOnce() -> Result<T, Error>) -> Result<T, ReadError> {
        parse(&*self.source, step)
    }

    /// Whether an address is the one that stands for "nowhere".
    pub(super) fn is_undefined(&self, address: u64) -> bool {
        hdf5_reader::io::Cursor::is_undefined_offset(address, self.hdf5.superblock().offset_size)
    }

    /// Where the `len` bytes of `variable` at `address` start in the file, which may open with a user block.
    pub(super) fn locate(&self, variable: &str, address: u64, len: u64) -> Result<u64, ReadError> {
        let offset = address.saturating_add(self.hdf5.superblock().base_address);
        check_extent(&*self.source, offset, len, || format!("{variable:?}")).map(|()| offset)
    }
}

/// A panic in the library, on metadata that it did not foresee, is the file's fault and must not end the process.
fn parse<T>(source: &dyn ByteSource, step: impl FnOnce() -> Result<T, Error>) -> Result<T, ReadError> {
    match catch_unwind(AssertUnwindSafe(step)) {
        Ok(result) => result.map_err(|error| translate(source, error)),
        Err(_) => Err(ReadError::corrupt(source.name(), "its HDF5 metadata cannot be parsed")),
    }
}

fn translate(source: &dyn ByteSource, error: Error) -> ReadError {
    const VIRTUAL: u8 = 3;
    let name = source.name();
    match error {
        Error::Context { source: cause, .. } => translate(source, *cause),
        Error::Io(error) => error.downcast().unwrap_or_else(|source| ReadError::Io { name: name.to_owned(), source }),
        Error::UnsupportedLayoutClass(VIRTUAL) => {
            ReadError::unsupported(name, "it has a virtual dataset. Name the files that hold its cells instead.")
        }
        other => ReadError::corrupt(name, format!("in its HDF5 metadata, {}", other.to_string().escape_debug())),
    }
}

struct Ranges(Arc<dyn ByteSource>);

impl Storage for Ranges {
    fn len(&self) -> u64 {
        self.0.size()
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<StorageBuffer, Error> {
        let mut bytes = vec![0; len];
        self.0.read_at(offset, &mut bytes).map_err(io::Error::other)?;
        Ok(StorageBuffer::from_vec(bytes))
    }
}
