//! An open directory. All else is reached from one, a name at a time, so that no link is ever followed.

use std::ffi::{OsStr, OsString};
use std::fs::{File, TryLockError};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;

use crate::ShelfError;
use crate::error::if_present;

/// The permissions with which every file is made.
pub(crate) const PRIVATE: Mode = Mode::RUSR.union(Mode::WUSR);

#[derive(Debug)]
pub(crate) struct Directory {
    descriptor: OwnedFd,
    /// Only for messages.
    pub(crate) path: PathBuf,
}

/// An open regular file.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) file: File,
    pub(crate) path: PathBuf,
    /// When it was opened.
    pub(crate) size: u64,
    /// Seconds and nanoseconds.
    pub(crate) modified: (i64, i64),
}

impl Directory {
    /// The user chose the root, so it alone may be reached through links.
    pub(crate) fn root(path: &Path) -> Result<Self, ShelfError> {
        let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
        let descriptor = fs::open(path, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty());
        Ok(Self { descriptor: descriptor.map_err(|errno| failure("open", path.into(), errno))?, path: path.into() })
    }

    pub(crate) fn child(&self, name: impl AsRef<OsStr>) -> Result<Self, ShelfError> {
        let (descriptor, path) = self.open_at(name.as_ref(), OFlags::DIRECTORY)?;
        Ok(Self { descriptor, path })
    }

    /// The child, which is made if it is not there.
    pub(crate) fn make_child(&self, name: &str) -> Result<Self, ShelfError> {
        match fs::mkdirat(&self.descriptor, name, Mode::from_raw_mode(0o777)) {
            Ok(()) => self.sync()?,
            Err(Errno::EXIST) => {}
            Err(errno) => return Err(failure("make", self.path.join(name), errno)),
        }
        self.child(name)
    }

    pub(crate) fn open(&self, name: &str, flags: OFlags) -> Result<Entry, ShelfError> {
        // Without NONBLOCK, opening a named pipe would wait for a writer.
        let (descriptor, path) = self.open_at(name.as_ref(), flags | OFlags::NONBLOCK)?;
        let file = File::from(descriptor);
        match file.metadata() {
            Ok(metadata) if metadata.is_file() => {
                Ok(Entry { file, path, size: metadata.len(), modified: (metadata.mtime(), metadata.mtime_nsec()) })
            }
            Ok(_) => Err(ShelfError::Foreign { path }),
            Err(cause) => Err(ShelfError::io("open", path, cause)),
        }
    }

    fn open_at(&self, name: &OsStr, flags: OFlags) -> Result<(OwnedFd, PathBuf), ShelfError> {
        let (path, flags) = (self.path.join(name), flags | OFlags::NOFOLLOW | OFlags::CLOEXEC);
        match fs::openat(&self.descriptor, name, flags, PRIVATE) {
            Ok(descriptor) => Ok((descriptor, path)),
            Err(errno) => Err(failure("open", path, errno)),
        }
    }

    pub(crate) fn names(&self) -> Result<Vec<OsString>, ShelfError> {
        let unlisted = |errno| failure("list", self.path.clone(), errno);
        let mut names = Vec::new();
        for entry in fs::Dir::read_from(&self.descriptor).map_err(unlisted)? {
            names.push(OsStr::from_bytes(entry.map_err(unlisted)?.file_name().to_bytes()).to_owned());
        }
        names.retain(|name| name != "." && name != "..");
        Ok(names)
    }

    pub(crate) fn rename(&self, name: &str, to: &Self, new_name: &str) -> Result<(), ShelfError> {
        fs::renameat(&self.descriptor, name, &to.descriptor, new_name)
            .map_err(|errno| failure("write", to.path.join(new_name), errno))
    }

    /// Removes a file, a link (not its target) or a tree, if it is there, and returns the bytes of its files.
    pub(crate) fn remove(&self, name: impl AsRef<OsStr>) -> Result<u64, ShelfError> {
        let name = name.as_ref();
        let failed = |errno| failure("remove", self.path.join(name), errno);
        let removed = fs::statat(&self.descriptor, name, AtFlags::SYMLINK_NOFOLLOW).map_err(failed).and_then(|stat| {
            let (bytes, flags) = match FileType::from_raw_mode(stat.st_mode) {
                FileType::Directory => (self.child(name)?.clear()?, AtFlags::REMOVEDIR),
                _ => (stat.st_size.unsigned_abs(), AtFlags::empty()),
            };
            fs::unlinkat(&self.descriptor, name, flags).map(|()| bytes).map_err(failed)
        });
        Ok(if_present(removed)?.unwrap_or(0))
    }

    /// The permissions that the umask would give a file. They are read off this directory, which it applied to.
    pub(crate) fn usual_mode(&self) -> Result<Mode, ShelfError> {
        let stat = fs::fstat(&self.descriptor).map_err(|errno| failure("open", self.path.clone(), errno))?;
        Ok(Mode::from_raw_mode(stat.st_mode & 0o666))
    }

    /// Gives every file below it those permissions, but for the files of other users.
    pub(crate) fn set_modes(&self, mode: Mode) -> Result<(), ShelfError> {
        for name in self.names()? {
            let failed = |errno| failure("protect", self.path.join(&name), errno);
            let stat = fs::statat(&self.descriptor, &name, AtFlags::SYMLINK_NOFOLLOW).map_err(failed)?;
            match FileType::from_raw_mode(stat.st_mode) {
                FileType::Directory => self.child(&name)?.set_modes(mode)?,
                FileType::RegularFile if Mode::from_raw_mode(stat.st_mode) != mode => {
                    match fs::fchmod(self.open_at(&name, OFlags::NONBLOCK)?.0, mode) {
                        Ok(()) | Err(Errno::PERM | Errno::NOTSUP) => {}
                        Err(errno) => return Err(failed(errno)),
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Removes all that it holds.
    pub(crate) fn clear(&self) -> Result<u64, ShelfError> {
        self.names()?.iter().map(|name| self.remove(name)).sum()
    }

    /// Removes a child directory unless something is in it.
    pub(crate) fn remove_if_empty(&self, name: &str) -> Result<(), ShelfError> {
        match fs::unlinkat(&self.descriptor, name, AtFlags::REMOVEDIR) {
            Ok(()) | Err(Errno::NOENT | Errno::NOTEMPTY | Errno::EXIST) => Ok(()),
            Err(errno) => Err(failure("remove", self.path.join(name), errno)),
        }
    }

    /// Makes its entries outlast a loss of power.
    pub(crate) fn sync(&self) -> Result<(), ShelfError> {
        match fs::fsync(&self.descriptor) {
            // Some network file systems cannot sync a directory.
            Ok(()) | Err(Errno::INVAL) => Ok(()),
            Err(errno) => Err(failure("sync", self.path.clone(), errno)),
        }
    }
}

impl Entry {
    pub(crate) fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ShelfError> {
        self.file.read_exact_at(into, offset).map_err(|cause| match cause.kind() {
            std::io::ErrorKind::UnexpectedEof => ShelfError::damaged(&self.path, "it is cut short"),
            _ => ShelfError::io("read", &self.path, cause),
        })
    }

    pub(crate) fn read_all(&self) -> Result<Vec<u8>, ShelfError> {
        let mut bytes = vec![0; self.size as usize];
        self.read_at(0, &mut bytes).map(|()| bytes)
    }

    /// Takes the exclusive lock until this is dropped, unless someone has a lock of either kind.
    pub(crate) fn try_lock(&self) -> Result<bool, ShelfError> {
        match self.file.try_lock() {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(cause)) => Err(ShelfError::io("lock", &self.path, cause)),
        }
    }

    /// Whether it still has a name. A lock on a file that lost its name after it was opened excludes nobody.
    pub(crate) fn is_linked(&self) -> Result<bool, ShelfError> {
        Ok(self.file.metadata().map_err(|cause| ShelfError::io("lock", &self.path, cause))?.nlink() > 0)
    }
}

fn failure(action: &'static str, path: PathBuf, errno: Errno) -> ShelfError {
    match errno {
        Errno::NOENT => ShelfError::Missing { path },
        Errno::LOOP | Errno::NOTDIR => ShelfError::Foreign { path },
        _ => ShelfError::io(action, path, errno),
    }
}
