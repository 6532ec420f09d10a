//! Where the index of a file's variable lies on one node: in its dataset's store, or on a laptop beside the file.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use arrayjob_index::Stamp;
use arrayjob_protocol::FileIdentity;
use arrayjob_store::Shelf;
use tempfile::NamedTempFile;
use xxhash_rust::xxh3::xxh3_128;

/// The places that may have a file's indexes.
pub struct IndexHome<'a> {
    /// What an index records of the file that it was built from.
    pub stamp: Stamp,
    /// The file's name in its dataset, and the dataset's store.
    pub(super) stored: Option<(&'a str, &'a Shelf)>,
    /// The file itself, unless the worker is confined to its volumes.
    pub(super) file: Option<&'a super::file::File>,
}

impl IndexHome<'_> {
    /// The dataset's index, or else the one beside the file.
    pub fn open(&self, variable: &str) -> io::Result<Option<File>> {
        match self.open_stored(variable)? {
            None => self.open_beside(variable),
            found => Ok(found),
        }
    }

    /// The index in the dataset's store.
    pub fn open_stored(&self, variable: &str) -> io::Result<Option<File>> {
        let Some((file, shelf)) = self.stored else { return Ok(None) };
        shelf.open_index(&index_name(file, variable)).map_err(io::Error::other)
    }

    /// The index beside the file.
    pub fn open_beside(&self, variable: &str) -> io::Result<Option<File>> {
        // To open a named pipe would wait for a writer.
        self.beside(variable).filter(|path| path.is_file()).map(File::open).transpose()
    }

    /// A new file, and the path at which it is to appear once it is whole. None for a file that is not on a disk.
    pub fn create_beside(&self, variable: &str) -> Option<io::Result<(NamedTempFile, PathBuf)>> {
        let (data, path) = self.file.zip(self.beside(variable))?;
        let directory = path.parent()?.to_owned();
        Some(fs::create_dir_all(&directory).and_then(|()| as_private_as(data, &directory)).map(|file| (file, path)))
    }

    fn beside(&self, variable: &str) -> Option<PathBuf> {
        let path = self.file?.path()?;
        Some(path.parent()?.join(".arrayjob/index").join(index_name(&path.file_name()?.to_string_lossy(), variable)))
    }
}

/// An index has some of the data's values, so it is open to no more users than that is, or than the umask allows.
fn as_private_as(data: &super::file::File, directory: &Path) -> io::Result<NamedTempFile> {
    let (mode, group) = (data.mode_beside(), data.path().map(Path::metadata).transpose()?.map(|it| it.gid()));
    let file = tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o600 | mode)).tempfile_in(directory)?;
    let own = file.as_file().metadata()?;
    let closed_to_others = (!mode & 0o006) << 3;
    if Some(own.gid()) != group && own.mode() & closed_to_others != 0 {
        file.as_file().set_permissions(PermissionsExt::from_mode(own.mode() & !closed_to_others))?;
    }
    Ok(file)
}

/// A hash, since either name may be too long for a file's, or have slashes.
pub fn index_name(file: &str, variable: &str) -> String {
    format!("{:032x}", xxh3_128(format!("{file}\0{variable}").as_bytes()))
}

pub(super) fn stamp_of(file: &super::file::File) -> Stamp {
    let FileIdentity { inode, size, modified: (seconds, nanoseconds) } = file.identity;
    let words = [inode, size, seconds.cast_unsigned(), nanoseconds.cast_unsigned()].map(u64::to_le_bytes);
    Stamp { identity: xxh3_128(words.as_flattened()), change: file.change.digest, changed: file.change.time }
}
