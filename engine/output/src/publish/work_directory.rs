//! A hidden directory for work in progress, which a later run removes if its owner was killed.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;
use tempfile::TempDir;

use super::access::inherit_access;
use super::replace::Replace;
use crate::Tenant;
use crate::error::WriteFailure;

/// How the names of work in progress start, on a disk and in a store.
pub(super) const PREFIX: &str = ".arrayjob-";
const SUFFIX: &str = ".tmp";

/// Held for as long as the owner lives. The kernel lets go of it however the owner ends.
const LOCK: &str = "lock";
/// The result, until it is published.
const NEW: &str = "new";
/// The directory that it replaces, on file systems that cannot exchange two.
const OLD: &str = "old";
/// Holds the name that the two are exchanging.
const TARGET: &str = "target";

/// Dropping it removes the directory.
pub(crate) struct WorkDirectory {
    directory: TempDir,
    tenant: Option<Tenant>,
    _lock: File,
}

impl WorkDirectory {
    pub(crate) fn new(parent: &Path, tenant: Option<Tenant>) -> io::Result<Self> {
        // What is in it may be about to replace a private result.
        let private = Permissions::from_mode(0o700);
        let directory = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .rand_bytes(12)
            .permissions(private)
            .tempdir_in(parent)?;
        // A pattern can match a hidden name too.
        tenant.iter().try_for_each(|tenant| tenant.mark(directory.path()))?;
        // The lock gets its name only once it is held. Where there are no locks, nothing is ever swept.
        let unnamed = directory.path().join("unlocked");
        let lock = File::create_new(&unnamed)?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, directory.path().join(LOCK))?;
        }
        Ok(Self { directory, tenant, _lock: lock })
    }

    /// Where to make the file or directory.
    pub(crate) fn content(&self) -> PathBuf {
        self.directory.path().join(NEW)
    }

    /// Moves the content to `target`, in one step where the file system can.
    pub(crate) fn publish(mut self, target: &Path, replace: &Replace) -> Result<(), WriteFailure> {
        let content = self.content();
        self.tenant.iter().try_for_each(|tenant| tenant.mark(&content))?;
        // Asked first, since the mark may take the place of the one that tells.
        let was_allowed = replace.allows_path(target);
        replace.mark(&content, target)?;
        // Even with `overwrite`, what has come meanwhile is looked at before it is replaced.
        if !move_if_vacant(&content, target)? {
            self.tenant
                .iter()
                .try_for_each(|tenant| tenant.check_replaceable(target))
                .map_err(WriteFailure::OwnershipError)?;
            if !was_allowed && !replace.allows_path(target) {
                return Err(WriteFailure::Exists);
            }
            inherit_access(&content, target)?;
            if content.is_dir() { self.exchange(target)? } else { fs::rename(&content, target)? }
        }
        // The result is whole and in place by now, and not every file system can sync a directory.
        let _ = File::open(directory_of(target)).and_then(|directory| directory.sync_all());
        Ok(())
    }

    fn exchange(&mut self, target: &Path) -> io::Result<()> {
        let (content, old) = (self.content(), self.directory.path().join(OLD));
        match renameat_with(CWD, &content, CWD, target, RenameFlags::EXCHANGE) {
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {
                fs::write(self.directory.path().join(TARGET), target.file_name().unwrap_or_default().as_bytes())?;
                fs::rename(target, &old)?;
            }
            exchanged => return Ok(exchanged?),
        }
        fs::rename(&content, target).inspect_err(|_| self.directory.disable_cleanup(fs::rename(&old, target).is_err()))
    }
}

impl Drop for WorkDirectory {
    /// Workers may still be adding chunks. Under another name the directory gets no more, and so can be emptied.
    fn drop(&mut self) {
        if !is_mid_exchange(self.directory.path()) {
            let _ = fs::rename(self.content(), self.directory.path().join("discarded"));
        }
    }
}

/// Returns whether it did.
fn move_if_vacant(content: &Path, target: &Path) -> io::Result<bool> {
    if fs::symlink_metadata(target).is_ok() {
        return Ok(false);
    }
    match renameat_with(CWD, content, CWD, target, RenameFlags::NOREPLACE) {
        Ok(()) => Ok(true),
        Err(Errno::EXIST) => Ok(false),
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match fs::hard_link(content, target) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(false),
            // A directory cannot be linked, but nor does a rename replace one that holds anything.
            Err(_) => fs::rename(content, target).map(|()| true),
            Ok(()) => Ok(true),
        },
        Err(errno) => Err(errno.into()),
    }
}

/// Puts in place the results of the runs that died in `parent` between the two steps of an exchange.
pub(super) fn restore(parent: &Path) {
    for (directory, _lock) in abandoned(parent).filter(|(directory, _)| is_mid_exchange(directory)) {
        let name = fs::read(directory.join(TARGET)).unwrap_or_default();
        if let Some(name) = Path::new(OsStr::from_bytes(&name)).file_name() {
            let _ = move_if_vacant(&directory.join(NEW), &parent.join(name));
        }
    }
}

/// Removes what dead runs left in `parent`.
pub(super) fn sweep(parent: &Path) {
    for (directory, _lock) in abandoned(parent).filter(|(directory, _)| !is_mid_exchange(directory)) {
        // Another user's leftovers may not be ours to remove, and do no harm.
        let _ = fs::remove_dir_all(directory);
    }
}

/// The hidden directories whose owners are dead, each with its lock.
fn abandoned(parent: &Path) -> impl Iterator<Item = (PathBuf, File)> {
    fs::read_dir(parent).into_iter().flatten().flatten().filter_map(|entry| {
        let is_ours = entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        let path = (is_ours && entry.file_type().ok()?.is_dir()).then(|| entry.path())?;
        let lock = File::options().write(true).open(path.join(LOCK)).ok()?;
        lock.try_lock().is_ok().then_some((path, lock))
    })
}

/// Whether the directory holds the only copies of an old result and of a new one.
fn is_mid_exchange(directory: &Path) -> bool {
    let is_absent = |name| fs::symlink_metadata(directory.join(name)).is_err_and(|it| it.kind() == ErrorKind::NotFound);
    !is_absent(OLD) && !is_absent(NEW)
}

pub(super) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
