//! One node's part of one dataset, as its readers see it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::OFlags;

use crate::block::{OpenBlock, OpenBlocks};
use crate::directory::{Directory, Entry};
use crate::error::if_present;
use crate::seal::{first_line, unseal};
use crate::{BlockId, Catalogue, Change, ShelfError};

pub(crate) const BLOCKS: &str = "blocks";
pub(crate) const VERSIONS: &str = "versions";
pub(crate) const MEMBER: &str = "member";

/// The longest name that Kubernetes gives a resource.
const LONGEST_NAME: usize = 253;

/// `ROOT/.arrayjob/datasets/NAMESPACE/NAME`. It need not exist, and nothing here writes: see [`Shelf::lock`].
///
/// Clones share a few open blocks.
#[derive(Clone, Debug)]
pub struct Shelf {
    root: PathBuf,
    namespace: String,
    pub(crate) name: String,
    pub(crate) open_blocks: Arc<OpenBlocks>,
}

/// Keeps a version and its blocks from being collected, until it is dropped or its process ends.
#[derive(Debug)]
#[must_use = "the version is free again once this is dropped"]
pub struct Pin {
    _catalogue: Entry,
}

impl Shelf {
    /// Only checks the names.
    pub fn open(root: impl AsRef<Path>, namespace: &str, name: &str) -> Result<Self, ShelfError> {
        for name in [namespace, name] {
            if name.is_empty() || name.len() > LONGEST_NAME || name.starts_with('.') || name.contains(['/', '\0']) {
                return Err(ShelfError::BadName { name: name.to_owned() });
            }
        }
        let root = root.as_ref().to_owned();
        Ok(Self { root, namespace: namespace.to_owned(), name: name.to_owned(), open_blocks: Arc::default() })
    }

    /// Its directory.
    pub fn path(&self) -> PathBuf {
        self.root.join(PathBuf::from_iter(self.parents())).join(&self.name)
    }

    /// The name by which catalogues know this shelf, once a writer has given it one.
    pub fn member(&self) -> Result<Option<String>, ShelfError> {
        let entry = self.directory().and_then(|directory| directory.open(MEMBER, OFlags::RDONLY));
        let Some(entry) = if_present(entry)? else { return Ok(None) };
        String::from_utf8(unseal(&entry)?).map(Some).map_err(|error| ShelfError::damaged(entry.path, error))
    }

    /// The committed versions, ascending. There are none if the dataset was never made here.
    pub fn versions(&self) -> Result<Vec<u64>, ShelfError> {
        let names = if_present(self.directory().and_then(|directory| directory.child(VERSIONS)?.names()))?;
        let version = |name: &str| name.split('.').next()?.parse().ok().filter(|&n| catalogue_name(n) == name);
        let mut versions: Vec<u64> = names.iter().flatten().filter_map(|name| version(name.to_str()?)).collect();
        versions.sort_unstable();
        Ok(versions)
    }

    /// The catalogue of a version.
    pub fn load(&self, version: u64) -> Result<Catalogue, ShelfError> {
        let entry = self.open_in_versions(&catalogue_name(version))?;
        let mut catalogue: Catalogue =
            serde_json::from_slice(&unseal(&entry)?).map_err(|error| ShelfError::damaged(&entry.path, error))?;
        if first_line(&entry)?.0 == 1 {
            let written = Change::NoneAfter(entry.modified);
            catalogue.files.iter_mut().for_each(|file| file.set_change(written));
        }
        let misnamed = (catalogue.version != version).then(|| format!("it holds version {}", catalogue.version));
        match misnamed.or_else(|| catalogue.problem()) {
            Some(problem) => Err(ShelfError::damaged(entry.path, problem)),
            None => Ok(catalogue),
        }
    }

    /// Works on a read-only mount too. Fails with [`ShelfError::Missing`] if the version is not here.
    pub fn pin(&self, version: u64) -> Result<Pin, ShelfError> {
        loop {
            let entry = self.open_in_versions(&catalogue_name(version))?;
            // The writer has the exclusive lock only while it removes or replaces the file.
            entry.file.lock_shared().map_err(|cause| ShelfError::io("lock", &entry.path, cause))?;
            if entry.is_linked()? {
                return Ok(Pin { _catalogue: entry });
            }
        }
    }

    /// The cached headers, unless they are absent, unreadable, of another `tag`, or of other files or options.
    pub fn headers(&self, catalogue: &Catalogue, tag: u64) -> Option<Vec<u8>> {
        let mut bytes = unseal(&self.open_in_versions(&headers_name(catalogue.version)).ok()?).ok()?;
        bytes.truncate(bytes.strip_suffix(&catalogue.headers_key(tag))?.len());
        Some(bytes)
    }

    /// Fills `into` with the bytes from `offset` within the block. On any failure, another replica may still serve.
    pub fn read_block(&self, id: BlockId, offset: u64, into: &mut [u8]) -> Result<(), ShelfError> {
        let block = match self.open_blocks.get(id) {
            Some(block) => block,
            None => self.open_blocks.insert(self.open_block(id)?),
        };
        // A repair puts a new file in its place.
        block.read(offset, into).inspect_err(|_| self.open_blocks.close(id))
    }

    /// Checks all of a block against its checksums.
    pub fn verify(&self, id: BlockId) -> Result<(), ShelfError> {
        self.open_block(id)?.verify()
    }

    pub(crate) fn open_block(&self, id: BlockId) -> Result<OpenBlock, ShelfError> {
        let directory = self.directory()?.child(BLOCKS)?.child(id.directory())?;
        OpenBlock::new(id, directory.open(&id.to_string(), OFlags::RDONLY)?)
    }

    pub(crate) fn open_in_versions(&self, name: &str) -> Result<Entry, ShelfError> {
        self.directory()?.child(VERSIONS)?.open(name, OFlags::RDONLY)
    }

    pub(crate) fn directory(&self) -> Result<Directory, ShelfError> {
        self.parent(|directory, name| directory.child(name))?.child(&self.name)
    }

    /// The namespace's directory, reached by taking each step with `enter`.
    pub(crate) fn parent(
        &self,
        enter: impl Fn(&Directory, &str) -> Result<Directory, ShelfError>,
    ) -> Result<Directory, ShelfError> {
        self.parents().into_iter().try_fold(Directory::root(&self.root)?, |directory, name| enter(&directory, name))
    }

    fn parents(&self) -> [&str; 3] {
        [".arrayjob", "datasets", &self.namespace]
    }
}

pub(crate) fn catalogue_name(version: u64) -> String {
    format!("{version}.catalogue")
}

pub(crate) fn headers_name(version: u64) -> String {
    format!("{version}.headers")
}
