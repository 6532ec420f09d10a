//! The files that a worker listed for the current job.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrayjob_formats::{ByteSource, LocalFile, list_files};
use xxhash_rust::xxh3::Xxh3;

use crate::messages::{FileKey, Found, Identity, Search};
use crate::{Failure, Roots};

/// Listed files, as they were when they were listed.
#[derive(Debug, Default)]
pub(crate) struct Files(HashMap<FileKey, File>);

#[derive(Debug)]
struct File {
    path: PathBuf,
    identity: Identity,
}

impl Files {
    /// Runs the searches, and returns what each found as well.
    pub(crate) fn list(roots: &Roots, searches: &[Search]) -> Result<(Self, Vec<Vec<Found>>), Failure> {
        let (mut files, mut tables) = (HashMap::new(), Vec::new());
        for (table, search) in searches.iter().enumerate() {
            let mut found = Vec::new();
            for root in roots.of(&search.input) {
                for listed in
                    list_files(&root.directory, &search.patterns, roots.are_confined()).map_err(Failure::input)?
                {
                    let name = listed.name;
                    let identity =
                        identity(&listed.path).map_err(|error| Failure::input(format!("{name}: {error}")))?;
                    let file = File { path: listed.path, identity };
                    match files.entry(FileKey { table, name: name.clone() }) {
                        Entry::Vacant(entry) => _ = entry.insert(file),
                        Entry::Occupied(other) if other.get().digest(&name)? == file.digest(&name)? => continue,
                        Entry::Occupied(_) => {
                            return Err(Failure::input(format!(
                                "{name} is in two claims, with different content. Rename or remove one."
                            )));
                        }
                    }
                    let shared = root.shared || Path::new(&name).is_absolute();
                    found.push(Found { name, identity, patterns: listed.patterns, shared });
                }
            }
            tables.push(found);
        }
        Ok((Self(files), tables))
    }

    pub(crate) fn open(&self, key: &FileKey) -> Result<Arc<dyn ByteSource>, Failure> {
        self.get(key)?.open(&key.name)
    }

    pub(crate) fn digest(&self, key: &FileKey) -> Result<u128, Failure> {
        self.get(key)?.digest(&key.name)
    }

    /// Fails if any file has changed since it was listed, as what was read from it may then be a mixture.
    pub(crate) fn check_unchanged(&self) -> Result<(), Failure> {
        self.0.iter().try_for_each(|(key, file)| file.check_unchanged(&key.name))
    }

    fn get(&self, key: &FileKey) -> Result<&File, Failure> {
        self.0.get(key).ok_or_else(|| Failure::interrupted(format!("{} was not listed on this node", key.name)))
    }
}

impl File {
    fn open(&self, name: &str) -> Result<Arc<dyn ByteSource>, Failure> {
        self.check_unchanged(name)?;
        Ok(Arc::new(LocalFile::open(&self.path, name).map_err(Failure::input)?))
    }

    fn digest(&self, name: &str) -> Result<u128, Failure> {
        let (source, mut hasher, mut buffer) = (self.open(name)?, Xxh3::new(), vec![0; 1 << 18]);
        for offset in (0..source.size()).step_by(buffer.len()) {
            let len = (source.size() - offset).min(buffer.len() as u64) as usize;
            source.read_at(offset, &mut buffer[..len]).map_err(Failure::input)?;
            hasher.update(&buffer[..len]);
        }
        Ok(hasher.digest128())
    }

    fn check_unchanged(&self, name: &str) -> Result<(), Failure> {
        if identity(&self.path).is_ok_and(|now| now == self.identity) {
            return Ok(());
        }
        Err(Failure::input(format!("{name} changed while the job ran. Run it again once the file is complete.")))
    }
}

/// The identity of the file at `path`, through any symbolic links.
pub(crate) fn identity(path: &Path) -> std::io::Result<Identity> {
    let metadata = path.metadata()?;
    Ok(Identity { inode: metadata.ino(), size: metadata.len(), modified: (metadata.mtime(), metadata.mtime_nsec()) })
}
