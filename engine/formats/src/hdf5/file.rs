//! `hdf5-reader` over a [`ByteSource`], with its failures as [`ReadError`]s.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrayjob_io::{ByteSource, ReadError, check_extent};
use hdf5_reader::error::Error;
use hdf5_reader::{BlockCacheStorage, Hdf5File, Storage, StorageBuffer};

/// Metadata is many small structures that lie in clusters, so it is fetched in blocks.
const BLOCK_BYTES: usize = 16 << 10;
const BLOCKS_KEPT: usize = 256;
/// The largest single structure.
const MAX_READ: usize = 256 << 20;
/// Structures may point to each other many times over. All that is read or copied of them must stay within this
/// multiple of the file's size, plus an allowance, which bounds both the time and the memory that a header takes.
const MAX_REREADING: u64 = 32;
const ALLOWANCE: u64 = 64 << 20;

/// An HDF5 file whose metadata is being read.
pub(super) struct File {
    pub(super) source: Arc<dyn ByteSource>,
    pub(super) hdf5: Hdf5File,
    /// The bytes in an address.
    pub(super) offsets: u8,
    /// The bytes in a length.
    pub(super) lengths: u8,
    metered: Arc<Metered>,
}

impl File {
    pub(super) fn open(source: &Arc<dyn ByteSource>) -> Result<Self, ReadError> {
        let blocks = BlockCacheStorage::new(Arc::new(Ranges(Arc::clone(source))), BLOCK_BYTES, BLOCKS_KEPT);
        let metered = Arc::new(Metered { blocks, used: AtomicU64::new(0) });
        let hdf5 = parse(&**source, || Hdf5File::from_storage(metered.clone()))?;
        check_extent(&**source, 0, hdf5.superblock().eof_address, || "its content".to_owned())?;
        let (offsets, lengths) = (hdf5.superblock().offset_size, hdf5.superblock().length_size);
        Ok(Self { source: Arc::clone(source), hdf5, offsets, lengths, metered })
    }

    /// The file by its addresses, which start after any user block.
    pub(super) fn storage(&self) -> &dyn Storage {
        self.hdf5.storage()
    }

    pub(super) fn bytes(&self, address: u64, len: u64) -> Result<StorageBuffer, Error> {
        self.storage().read_range(address, len as usize)
    }

    /// The size of a reference into the global heap: a length, a heap's address and an index.
    pub(super) fn reference_bytes(&self) -> usize {
        4 + usize::from(self.offsets) + 4
    }

    /// The items, each of that size, to which a reference into the global heap leads.
    pub(super) fn sequence(&self, reference: &[u8], item_bytes: usize) -> Result<Vec<u8>, Error> {
        // An empty one may have the address 0.
        if reference.starts_with(&[0; 4]) {
            return Ok(Vec::new());
        }
        let bytes = self.hdf5.root_group()?.resolve_vlen_reference_bytes(reference, item_bytes)?;
        self.count(bytes.len()).map(|()| bytes)
    }

    /// Counts a copy of metadata as if it had been read again.
    pub(super) fn count(&self, len: usize) -> Result<(), Error> {
        self.metered.count(len)
    }

    /// Takes a step that fails as the library does.
    pub(super) fn parse<T>(&self, step: impl FnOnce() -> Result<T, Error>) -> Result<T, ReadError> {
        parse(&*self.source, step)
    }

    /// Whether an address is the one that stands for "nowhere".
    pub(super) fn is_undefined(&self, address: u64) -> bool {
        hdf5_reader::io::Cursor::is_undefined_offset(address, self.offsets)
    }

    /// Where the `len` bytes of `variable` at `address` start in the file, which may open with a user block.
    pub(super) fn locate(&self, variable: &str, address: u64, len: u64) -> Result<u64, ReadError> {
        let offset = address.saturating_add(self.hdf5.superblock().base_address);
        check_extent(&*self.source, offset, len, || format!("{variable:?}")).map(|()| offset)
    }
}

/// Metadata that breaks the rules of the format.
pub(super) fn invalid(problem: impl Into<String>) -> Error {
    Error::InvalidData(problem.into())
}

/// A panic in the library, on metadata that it did not foresee, is the file's fault and must not end the process.
fn parse<T>(source: &dyn ByteSource, step: impl FnOnce() -> Result<T, Error>) -> Result<T, ReadError> {
    match catch_unwind(AssertUnwindSafe(step)) {
        Ok(result) => result.map_err(|error| translate(source, error)),
        Err(_) => Err(ReadError::corrupt(source.name(), "its HDF5 metadata cannot be parsed")),
    }
}

fn translate(source: &dyn ByteSource, error: Error) -> ReadError {
    let name = source.name();
    match error {
        Error::Context { source: cause, .. } => translate(source, *cause),
        Error::Io(error) => error.downcast().unwrap_or_else(|source| ReadError::Io { name: name.to_owned(), source }),
        Error::UnsupportedEncoding(problem) | Error::ResourceLimit(problem) => ReadError::unsupported(name, problem),
        Error::InvalidData(problem) => {
            ReadError::corrupt(name, format!("in its HDF5 metadata, {}", problem.escape_debug()))
        }
        other => ReadError::corrupt(name, format!("in its HDF5 metadata, {}", other.to_string().escape_debug())),
    }
}

struct Metered {
    blocks: BlockCacheStorage,
    used: AtomicU64,
}

impl Metered {
    fn count(&self, len: usize) -> Result<(), Error> {
        let used = self.used.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        let is_within = used <= self.len().saturating_mul(MAX_REREADING).saturating_add(ALLOWANCE);
        if is_within { Ok(()) } else { Err(invalid("the same structures are referred to over and over")) }
    }
}

impl Storage for Metered {
    fn len(&self) -> u64 {
        self.blocks.len()
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<StorageBuffer, Error> {
        if len > MAX_READ {
            return Err(invalid(format!("the structure at byte {offset} claims {len} bytes")));
        }
        self.count(len)?;
        self.blocks.read_range(offset, len)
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
