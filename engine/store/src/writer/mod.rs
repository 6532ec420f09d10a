//! The one writer of a shelf.

mod block;

use std::ops::Deref;
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::fs::{Mode, OFlags};

pub use self::block::BlockWriter;
use crate::catalogue::json;
use crate::directory::{Directory, Entry, PRIVATE};
use crate::error::if_present;
use crate::seal::{first_line, seal, unseal};
use crate::shelf::{BLOCKS, MEMBER, VERSIONS, catalogue_name, headers_name};
use crate::temporary::Temporary;
use crate::{BlockId, Catalogue, Shelf, ShelfError};

const LOCK: &str = "lock";
const TEMPORARY: &str = "tmp";

/// A [`Shelf`] with the right to change it. Clones share the lock, and may write blocks at the same time.
#[derive(Clone, Debug)]
pub struct Writer {
    shelf: Shelf,
    pub(crate) directory: Arc<Directory>,
    temporary: Arc<Directory>,
    /// The permissions of the files that it makes.
    mode: Arc<Mutex<Mode>>,
    _lock: Arc<Entry>,
}

impl Shelf {
    /// Makes the directory if need be, and clears what a killed writer left half written. Its whole blocks stay.
    ///
    /// Fails at once with [`ShelfError::Busy`] if there is another writer.
    pub fn lock(&self) -> Result<Writer, ShelfError> {
        let directory = self.parent(Directory::make_child)?.make_child(&self.name)?;
        let lock = directory.open(LOCK, OFlags::RDWR | OFlags::CREATE)?;
        if !lock.try_lock()? || !lock.is_linked()? {
            return Err(ShelfError::Busy { path: directory.path });
        }
        directory.remove(TEMPORARY)?;
        let temporary = Arc::new(directory.make_child(TEMPORARY)?);
        let mode = Arc::new(Mutex::new(PRIVATE));
        Ok(Writer { shelf: self.clone(), directory: Arc::new(directory), temporary, mode, _lock: Arc::new(lock) })
    }
}

impl Writer {
    /// Sets what [`Shelf::member`] says.
    pub fn set_member(&self, name: &str) -> Result<(), ShelfError> {
        self.put_sealed(&self.directory, MEMBER, name.as_bytes())
    }

    /// Opens the shelf's files, old and new, to those whom the umask admits, or closes them to all but their owner.
    /// Until this is called, new files are closed.
    pub fn set_public(&self, is_public: bool) -> Result<(), ShelfError> {
        let mode = if is_public { self.directory.usual_mode()? } else { PRIVATE };
        *self.mode.lock() = mode;
        self.directory.set_modes(mode)
    }

    pub(crate) fn create_file(&self) -> Result<Temporary, ShelfError> {
        Temporary::create(&self.temporary, *self.mode.lock())
    }

    /// Starts a block.
    pub fn create_block(&self, id: BlockId) -> Result<BlockWriter, ShelfError> {
        Ok(BlockWriter::new(self.clone(), id, self.create_file()?))
    }

    fn publish_block(&self, id: BlockId, file: Temporary) -> Result<(), ShelfError> {
        file.publish(&self.directory.make_child(BLOCKS)?.make_child(&id.directory())?, &id.to_string())?;
        self.open_blocks.close(id);
        Ok(())
    }

    /// Caches what was parsed from the catalogue's files. `tag` must differ between builds that encode it differently.
    pub fn put_headers(&self, catalogue: &Catalogue, tag: u64, bytes: &[u8]) -> Result<(), ShelfError> {
        let body = [bytes, &catalogue.headers_key(tag)].concat();
        self.put_sealed(&self.directory.make_child(VERSIONS)?, &headers_name(catalogue.version), &body)
    }

    /// Shows a version to readers, once all the blocks that have been written are safe on the disk.
    ///
    /// The same catalogue again changes nothing. Another of the same version replaces it, unless that is pinned. That
    /// is an error only if their [digests](Catalogue::digest) differ.
    pub fn commit(&self, catalogue: &Catalogue) -> Result<(), ShelfError> {
        if let Some(problem) = catalogue.problem() {
            return Err(ShelfError::Inconsistent { problem });
        }
        self.refuse_newer_formats()?;
        if let Some(blocks) = if_present(self.directory.child(BLOCKS))? {
            blocks.names()?.iter().filter_map(|name| blocks.child(name).ok()).try_for_each(|child| child.sync())?;
        }
        let (versions, name) = (self.directory.make_child(VERSIONS)?, catalogue_name(catalogue.version));
        let (body, earlier) = (json(catalogue), if_present(versions.open(&name, OFlags::RDWR))?);
        if let Some(earlier) = &earlier {
            if unseal(earlier).is_ok_and(|earlier| earlier == body) {
                return versions.sync();
            }
            if !earlier.try_lock()? {
                let is_same = self.load(catalogue.version).is_ok_and(|it| it.digest() == catalogue.digest());
                return if is_same { Ok(()) } else { Err(ShelfError::Pinned { path: earlier.path.clone() }) };
            }
        }
        self.put_sealed(&versions, &name, &body)
    }

    /// Removes the dataset from this node, pinned or not, whatever its format. Returns the bytes freed.
    pub fn remove(self) -> Result<u64, ShelfError> {
        self.open_blocks.close_all();
        // Versions go first, so that a kill leaves none without its blocks, and the lock last.
        let mut freed = self.directory.remove(VERSIONS)?;
        self.directory.sync()?;
        for name in self.directory.names()?.iter().filter(|name| *name != LOCK) {
            freed += self.directory.remove(name)?;
        }
        self.directory.remove(LOCK)?;
        self.parent(|directory, name| directory.child(name))?.remove_if_empty(&self.name)?;
        Ok(freed)
    }

    /// This release cannot tell what a later one's versions need, so it must not add to them or collect.
    pub(crate) fn refuse_newer_formats(&self) -> Result<(), ShelfError> {
        for version in self.versions()? {
            let line = self.open_in_versions(&catalogue_name(version)).and_then(|entry| first_line(&entry));
            if let Err(newer @ ShelfError::NewerFormat { .. }) = line {
                return Err(newer);
            }
        }
        Ok(())
    }

    fn put_sealed(&self, directory: &Directory, name: &str, body: &[u8]) -> Result<(), ShelfError> {
        let mut file = self.create_file()?;
        file.write(seal(body).as_bytes())?;
        file.write(body)?;
        file.publish(directory, name)?;
        directory.sync()
    }
}

impl Deref for Writer {
    type Target = Shelf;

    fn deref(&self) -> &Shelf {
        &self.shelf
    }
}
