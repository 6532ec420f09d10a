//! A store on a disk: made in a hidden directory, and moved into place in one step.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use arrayjob_io::STORE_MARKERS;

use super::destination::{Destination, Location};
use super::replace::Replace;
use super::staging::Staging;
use super::work_directory::WorkDirectory;
use crate::error::WriteFailure;

pub(super) struct Directory {
    hidden: WorkDirectory,
    target: PathBuf,
    replace: Replace,
}

pub(super) fn check_vacant(path: &Path, replace: &Replace) -> Result<(), WriteFailure> {
    let is_empty = || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
    match fs::symlink_metadata(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(cause.into()),
        Ok(_) if !STORE_MARKERS.iter().any(|marker| path.join(marker).is_file()) && !is_empty() => {
            Err(WriteFailure::NotAStore)
        }
        Ok(_) if replace.allows_path(path) => Ok(()),
        Ok(_) => Err(WriteFailure::Exists),
    }
}

impl Directory {
    /// Makes the arrays' directories, so that a worker never does, and cannot bring back a store that was discarded.
    pub(super) fn new<'a>(
        destination: &Destination,
        target: &Path,
        arrays: impl Iterator<Item = &'a str>,
    ) -> io::Result<Self> {
        let hidden = destination.work_directory()?;
        fs::create_dir(hidden.content())?;
        for name in arrays {
            fs::create_dir(hidden.content().join(name))?;
        }
        Ok(Self { hidden, target: target.to_owned(), replace: destination.replace.clone() })
    }
}

impl Staging for Directory {
    fn location(&self) -> Location {
        Location::Disk(self.hidden.content())
    }

    fn publish(self: Box<Self>, bytes: u64) -> Result<(), WriteFailure> {
        if sync(&self.hidden.content())? != bytes {
            return Err(WriteFailure::ChunksLost);
        }
        check_vacant(&self.target, &self.replace)?;
        self.hidden.publish(&self.target, &self.replace)
    }
}

/// Makes all in a directory durable, and returns its size.
fn sync(directory: &Path) -> io::Result<u64> {
    let mut bytes = 0;
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            bytes += sync(&entry.path())?;
        } else {
            let file = File::open(entry.path())?;
            file.sync_all()?;
            bytes += file.metadata()?.len();
        }
    }
    // Not every file system can sync a directory.
    let _ = File::open(directory).and_then(|directory| directory.sync_all());
    Ok(bytes)
}
