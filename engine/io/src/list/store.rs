//! The members of a Zarr store on this machine.

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{LOST_AND_FOUND, ListError, MAX_DEPTH, below, exists, is_in_datasets, modified, resolve, unreadable};
use crate::source::changed;
use crate::{Member, STORE_MARKERS};

/// The most files and directories in one store.
pub(super) const MAX_MEMBERS: usize = 20_000_000;

/// What a store held when it was listed. If a member is written, added or removed, a later listing differs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoreListing {
    /// Its files, by key.
    pub members: Vec<Member>,
    /// When any of them was last written, in nanoseconds since 1970.
    pub modified: i128,
    /// When the inode of any of them last changed, likewise.
    pub changed: i128,
    /// A digest of each one's key, inode, time of modification and change time.
    pub digest: u64,
    /// The permissions to read and write that all of them give, and that their directories do not take away.
    pub mode: u32,
    /// Every directory that was entered and every file that a link led to, with links resolved.
    pub reached: Vec<PathBuf>,
}

pub(super) fn is_store(directory: &Path) -> Result<bool, ListError> {
    STORE_MARKERS.iter().try_fold(false, |found, marker| Ok(found || exists(&directory.join(marker))?))
}

/// Lists the store that [`list_files`](super::list_files) found under `root` and called `name`.
///
/// Symbolic links are followed, since an absent chunk would silently read as the fill value. If `confined`, one that
/// leads out of `root` is refused.
pub fn list_members(root: &Path, name: &str, confined: bool) -> Result<StoreListing, ListError> {
    let fence = confined.then(|| resolve(root)).transpose()?;
    let follow = |path: &Path, key: &str| match resolve(path)? {
        resolved if is_in_datasets(&resolved) => Err(ListError::Outside { name: below(name, key) }),
        resolved if fence.as_ref().is_none_or(|fence| resolved.starts_with(fence)) => Ok(resolved),
        _ => Err(ListError::Outside { name: below(name, key) }),
    };
    let mut listing =
        StoreListing { members: Vec::new(), modified: 0, changed: 0, digest: 0, mode: 0o666, reached: Vec::new() };
    let mut pending: Vec<(PathBuf, String, usize)> = vec![(follow(&root.join(name), "")?, String::new(), 0)];
    let (mut links, mut entries) = (HashSet::new(), 0);
    while let Some((directory, prefix, depth)) = pending.pop() {
        for entry in fs::read_dir(&directory).map_err(unreadable(&directory))? {
            let entry = entry.map_err(unreadable(&directory))?;
            let (mut path, child) = (entry.path(), entry.file_name());
            let child = child.to_str().ok_or_else(|| ListError::NotUnicode { path: entry.path() })?;
            if is_foreign(child) {
                continue;
            }
            entries += 1;
            if entries > MAX_MEMBERS || depth > MAX_DEPTH {
                return Err(ListError::StoreTooLarge { name: name.to_owned() });
            }
            let key = below(&prefix, child);
            let mut metadata = entry.metadata().map_err(unreadable(&path))?;
            if metadata.is_symlink() {
                path = follow(&path, &key)?;
                listing.reached.push(path.clone());
                metadata = fs::metadata(&path).map_err(unreadable(&path))?;
                if metadata.is_dir() && !links.insert(entry.path()) {
                    return Err(ListError::Loop { name: below(name, &key) });
                }
            }
            if metadata.is_dir() {
                pending.push((path, key, depth + 1));
            } else if metadata.is_file() {
                listing.modified = listing.modified.max(modified(&metadata));
                listing.changed = listing.changed.max(changed(&metadata));
                listing.mode &= metadata.mode();
                // A sum does not depend on the order in which a directory is read.
                let own = [metadata.ino().into(), modified(&metadata), changed(&metadata)].map(i128::to_le_bytes);
                let own = xxh3_64_with_seed(own.as_flattened(), xxh3_64(key.as_bytes()));
                listing.digest = listing.digest.wrapping_add(own);
                listing.members.push(Member { key, size: metadata.len() });
            } else {
                return Err(ListError::Special { name: below(name, &key) });
            }
        }
        listing.mode &= passable(&fs::metadata(&directory).map_err(unreadable(&directory))?);
        listing.reached.push(directory);
    }
    listing.reached.sort_unstable();
    listing.members.sort_unstable_by(|a, b| a.key.cmp(&b.key));
    Ok(listing)
}

/// The permissions to read and write that count below a directory: those of the users who may pass through it.
pub fn passable(directory: &fs::Metadata) -> u32 {
    (directory.mode() & 0o111) * 0o6
}

/// What file managers, version control and file systems leave in a directory. It differs between copies of a store.
fn is_foreign(name: &str) -> bool {
    name == LOST_AND_FOUND || (name.starts_with('.') && !name.starts_with(".z"))
}
