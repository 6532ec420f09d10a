//! Whose a result is, on a volume that several namespaces share.
//!
//! All jobs run as one user, so permissions cannot tell. An extended attribute can, and it adds no name to the directory.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::{XattrFlags, getxattr, lgetxattr, lsetxattr};
use rustix::io::Errno;

const MARK: &str = "user.arrayjob.namespace";

#[cfg(target_os = "linux")]
const NO_MARK: Errno = Errno::NODATA;
#[cfg(not(target_os = "linux"))]
const NO_MARK: Errno = Errno::NOATTR;

/// The namespace that a job acts for. It marks its own results, and keeps off those that bear another's mark.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tenant {
    namespace: String,
    /// Whether no other namespace may use the volume, so that its results need no mark.
    is_alone: bool,
}

/// Why a tenant must keep off a path. It never names the other namespace.
#[derive(Debug, thiserror::Error)]
pub enum OwnershipError {
    /// It bears another's mark, or lies in something that does.
    #[error("it belongs to a result of another namespace")]
    Foreign,
    /// Its mark could not be read.
    #[error("cannot tell which namespace it belongs to: {0}")]
    Unknown(io::Error),
}

impl Tenant {
    /// The tenant of that name.
    pub fn new(namespace: impl Into<String>) -> Self {
        Self { namespace: namespace.into(), is_alone: false }
    }

    /// The same, on a volume that it may have to itself.
    #[must_use]
    pub fn alone(self, is_alone: bool) -> Self {
        Self { is_alone, ..self }
    }

    /// Fails if `path`, with its links resolved, or a directory above it is another's. It need not exist.
    pub fn check(&self, path: &Path) -> Result<(), OwnershipError> {
        // The directory is looked at by itself too, since a link in it may be replaced, wherever that leads.
        for path in path.ancestors().take(if path.is_symlink() { 2 } else { 1 }) {
            let existing = path.ancestors().find_map(|part| part.canonicalize().ok()).unwrap_or_default();
            existing.ancestors().try_for_each(|part| self.check_mark(part))?;
        }
        Ok(())
    }

    /// The same, and also if anything that would go with `path` when it is replaced is another's.
    pub(crate) fn check_replaceable(&self, path: &Path) -> Result<(), OwnershipError> {
        self.check(path)?;
        let mut pending = Vec::from_iter((path.is_dir() && !path.is_symlink()).then(|| PathBuf::from(path)));
        while let Some(directory) = pending.pop() {
            for entry in fs::read_dir(directory).map_err(OwnershipError::Unknown)? {
                let entry = entry.map_err(OwnershipError::Unknown)?;
                self.check_mark(&entry.path())?;
                if entry.file_type().map_err(OwnershipError::Unknown)?.is_dir() {
                    pending.push(entry.path());
                }
            }
        }
        Ok(())
    }

    /// Whether `path` bears this tenant's mark.
    pub fn owns(&self, path: &Path) -> bool {
        mark_of(path).is_ok_and(|mark| mark.is_some_and(|mark| mark == self.namespace.as_bytes()))
    }

    /// Fails, before any work is done, if a result at `path` is known not to take the mark that it needs.
    pub(crate) fn check_markable(&self, path: &Path) -> io::Result<()> {
        let Some(directory) = path.ancestors().skip(1).find(|directory| directory.is_dir()) else { return Ok(()) };
        if getxattr(directory, MARK, &mut [0; 256][..]) == Err(Errno::NOTSUP) { self.unmarked() } else { Ok(()) }
    }

    fn unmarked(&self) -> io::Result<()> {
        let cause = "the volume's file system has no extended attributes, so its other namespaces could read and replace \
                     the result. An administrator can open the volume to one namespace alone, or you can write to a claim";
        if self.is_alone { Ok(()) } else { Err(io::Error::new(io::ErrorKind::Unsupported, cause)) }
    }

    /// Marks `path`. On a file system with no extended attributes, only a tenant that is alone can do without.
    pub(crate) fn mark(&self, path: &Path) -> io::Result<()> {
        match lsetxattr(path, MARK, self.namespace.as_bytes(), XattrFlags::empty()) {
            Err(Errno::NOTSUP) => self.unmarked(),
            marked => Ok(marked?),
        }
    }

    fn check_mark(&self, path: &Path) -> Result<(), OwnershipError> {
        match mark_of(path).map_err(OwnershipError::Unknown)? {
            Some(mark) if mark != self.namespace.as_bytes() => Err(OwnershipError::Foreign),
            _ => Ok(()),
        }
    }
}

fn mark_of(path: &Path) -> io::Result<Option<Vec<u8>>> {
    // A namespace's name has at most 63 bytes.
    let mut mark = [0; 256];
    match lgetxattr(path, MARK, &mut mark[..]) {
        Ok(len) => Ok(Some(mark[..len].to_vec())),
        // What the jobs' user may not read is no job's result, and may still be a directory that it can pass through.
        Err(NO_MARK | Errno::NOTSUP | Errno::NOENT | Errno::ACCESS) => Ok(None),
        Err(errno) => Err(errno.into()),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_mark_covers_all_below_it_by_any_name() {
        let volume = tempfile::tempdir().unwrap();
        let (path, ours, theirs) = (|name: &str| volume.path().join(name), Tenant::new("a"), Tenant::new("ab"));
        fs::create_dir_all(path("out/r.zarr/m")).unwrap();
        fs::write(path("out/r.zarr/m/0"), "").unwrap();
        fs::write(path("plain.nc"), "").unwrap();
        symlink("out/r.zarr/m", path("into")).unwrap();
        symlink("../../plain.nc", path("out/r.zarr/exit")).unwrap();
        theirs.mark(&path("out/r.zarr")).unwrap();

        for name in ["out/r.zarr", "out/r.zarr/m/0", "out/r.zarr/new/a.nc", "into", "into/0", "out/r.zarr/exit"] {
            assert!(matches!(ours.check(&path(name)), Err(OwnershipError::Foreign)), "{name}");
            theirs.check_replaceable(&path(name)).unwrap();
        }
        for name in ["plain.nc", "out", "out/new/a.nc"] {
            ours.check(&path(name)).unwrap();
        }
        assert!(matches!(ours.check_replaceable(volume.path()), Err(OwnershipError::Foreign)));
        assert!(theirs.owns(&path("out/r.zarr")) && !ours.owns(&path("out/r.zarr")) && !ours.owns(&path("plain.nc")));
    }
}
