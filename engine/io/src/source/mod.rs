//! A file that can be read at any offset, wherever it lies.

mod folder;
mod request;

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Mode, OFlags};

pub use self::folder::{Folder, Member, STORE_MARKERS};
pub use self::request::Request;
use crate::ReadError;

/// The [`ByteSource::negligible_gap`] of a disk.
pub const NEGLIGIBLE_GAP: u64 = 2048;

/// A file that many threads may read at once, at any offset.
pub trait ByteSource: Send + Sync {
    /// What messages call it.
    fn name(&self) -> &str;

    /// Its length in bytes.
    fn size(&self) -> u64;

    /// Fills all of `into` with the bytes from `offset` on.
    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError>;

    /// How many unwanted bytes cost less to read than one more call of [`ByteSource::read_at`] does.
    fn negligible_gap(&self) -> u64 {
        NEGLIGIBLE_GAP
    }

    /// Whether a read waits for a network, so that it pays to [`request`](ByteSource::request) bytes ahead.
    fn is_distant(&self) -> bool {
        false
    }

    /// Visits the parts of a range that are worth requesting ahead: all of it, unless some are at hand.
    fn distant_parts(&self, range: Range<u64>, visit: &mut dyn FnMut(Range<u64>)) {
        visit(range);
    }

    /// Starts to fetch a range in the background, unless reading it will need no wait.
    fn request(&self, _range: Range<u64>) -> Option<Request> {
        None
    }

    /// Says that a range on a disk will be read soon, out of order. It takes none of this process's memory.
    fn advise(&self, _range: Range<u64>) {}

    /// The members, if it is a Zarr store.
    fn folder(&self) -> Option<&Folder> {
        None
    }

    /// Fails if what has been read so far may be of two versions. An object's every request makes sure by itself.
    fn check_unchanged(&self) -> Result<(), ReadError> {
        Ok(())
    }
}

/// Checks that the `len` bytes from `offset` on, which `what` describes, lie within the file.
pub fn check_extent(
    source: &dyn ByteSource,
    offset: u64,
    len: u64,
    what: impl FnOnce() -> String,
) -> Result<(), ReadError> {
    let (end, size) = (offset.saturating_add(len), source.size());
    if end <= size {
        Ok(())
    } else {
        Err(ReadError::CutShort { name: source.name().to_owned(), what: what(), end, size })
    }
}

/// A file on this machine, read with `pread`. It is not mapped, since one that shrank would then kill the process.
#[derive(Debug)]
pub struct LocalFile {
    file: File,
    name: String,
    size: u64,
    /// The latest change time that its inode may have, in nanoseconds.
    changed: i128,
    #[cfg(target_os = "linux")]
    first_long_read: std::sync::Once,
}

impl LocalFile {
    /// Opens the regular file at `path`, which messages will call `name`.
    pub fn open(path: impl AsRef<Path>, name: impl Into<String>) -> Result<Self, ReadError> {
        let name = name.into();
        match open_regular(path.as_ref()) {
            Ok((file, metadata)) => Ok(Self {
                file,
                name,
                size: metadata.len(),
                changed: changed(&metadata),
                #[cfg(target_os = "linux")]
                first_long_read: std::sync::Once::new(),
            }),
            Err(source) => Err(ReadError::Io { name, source }),
        }
    }
}

fn open_regular(path: &Path) -> io::Result<(File, Metadata)> {
    // Without NONBLOCK, opening a named pipe would wait for a writer. Regular files ignore it.
    let file = File::from(rustix::fs::open(path, OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK, Mode::empty())?);
    let metadata = file.metadata()?;
    if metadata.is_file() { Ok((file, metadata)) } else { Err(io::Error::other("it is not a regular file")) }
}

/// When an inode last changed, in nanoseconds.
pub(crate) fn changed(metadata: &Metadata) -> i128 {
    i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec())
}

impl ByteSource for LocalFile {
    fn check_unchanged(&self) -> Result<(), ReadError> {
        let source = match self.file.metadata() {
            Ok(now) if changed(&now) <= self.changed => return Ok(()),
            Ok(_) => io::Error::other("it changed while the job ran. Run it again once the file is complete."),
            Err(source) => source,
        };
        Err(ReadError::Io { name: self.name.clone(), source })
    }
    #[cfg(target_os = "linux")]
    fn advise(&self, range: Range<u64>) {
        if let Some(len) = std::num::NonZero::new(range.end - range.start) {
            _ = rustix::fs::fadvise(&self.file, range.start, Some(len), rustix::fs::Advice::WillNeed);
        }
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        // This doubles how far the system reads ahead, which headers and short segments would only lose by.
        #[cfg(target_os = "linux")]
        if into.len() >= 64 << 10 {
            self.first_long_read
                .call_once(|| _ = rustix::fs::fadvise(&self.file, 0, None, rustix::fs::Advice::Sequential));
        }
        self.file.read_exact_at(into, offset).map_err(|source| match (source.kind(), self.file.metadata()) {
            (io::ErrorKind::UnexpectedEof, Ok(now)) => ReadError::CutShort {
                name: self.name.clone(),
                what: "a read".to_owned(),
                end: offset.saturating_add(into.len() as u64),
                size: now.len(),
            },
            _ => ReadError::Io { name: self.name.clone(), source },
        })
    }
}
