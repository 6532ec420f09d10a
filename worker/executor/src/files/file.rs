//! One listed input: a file or a Zarr store, on this node or in an object store.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrayjob_io::{ByteSource, Folder, Listed, ListedObject, LocalFile, list_members, passable};
use arrayjob_protocol::{Failure, FileIdentity, InodeChange, encode};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::roots::Root;

/// An input as it was when it was listed.
pub(super) struct File {
    pub(super) identity: FileIdentity,
    pub(super) change: InodeChange,
    /// The permissions to read and write that other users have. Those of an object are unknown, so it gives none.
    mode: u32,
    /// Whether any user may pass through the directories that lead to it.
    is_reachable: bool,
    /// Whether it is a link or has one in it, so that its own directory does not guard it.
    is_linked: bool,
    place: Place,
}

enum Place {
    File(PathBuf),
    /// A Zarr store, and how to list it again.
    Store {
        path: PathBuf,
        folder: Arc<Folder>,
        root: PathBuf,
        is_confined: bool,
    },
    /// It checks its own version, with every read.
    Object(Arc<dyn ByteSource>),
}

impl File {
    pub(super) fn local(root: &Root, listed: &Listed, is_confined: bool) -> Result<Self, Failure> {
        let Listed { name, path, .. } = listed;
        let admit = |path: &PathBuf| {
            let refuse = |cause| Failure::input(format!("cannot read {name:?}: {cause}. Leave it out of the input."));
            root.tenant.iter().try_for_each(|tenant| tenant.check(path)).map_err(refuse)
        };
        admit(path)?;
        let unreadable = |error| Failure::input(format!("{name}: {error}"));
        let (metadata, resolved) = (path.metadata().map_err(unreadable)?, path.canonicalize().map_err(unreadable)?);
        let mut file = Self {
            identity: identity_of(&metadata),
            change: change_of(&metadata),
            mode: metadata.mode() & 0o666,
            is_reachable: is_reachable(&resolved),
            is_linked: path.is_symlink(),
            place: Place::File(path.clone()),
        };
        if listed.is_store {
            let listing = list_members(&root.directory, name, is_confined).map_err(Failure::input)?;
            listing.reached.iter().try_for_each(admit)?;
            for outside in listing.reached.iter().filter(|reached| !reached.starts_with(&resolved)) {
                (file.is_linked, file.is_reachable) = (true, file.is_reachable && is_reachable(outside));
            }
            let folder = Arc::new(Folder::local(path, name, listing.members, listing.changed));
            file.identity = FileIdentity { size: folder.size(), modified: seconds(listing.modified), ..file.identity };
            (file.change, file.mode) =
                (InodeChange { digest: listing.digest, time: seconds(listing.changed) }, listing.mode);
            file.place = Place::Store { path: path.clone(), folder, root: root.directory.clone(), is_confined };
        }
        Ok(file)
    }

    /// Hashes of an object's name and version stand for an inode and a time.
    pub(super) fn object(ListedObject { name, source, version, .. }: &ListedObject) -> Self {
        let modified = (xxh3_64(version.as_bytes()).cast_signed(), 0);
        let identity = FileIdentity { inode: xxh3_64(name.as_bytes()), size: source.size(), modified };
        let (change, place) = (InodeChange::default(), Place::Object(source.clone()));
        Self { identity, change, mode: 0, is_reachable: false, is_linked: false, place }
    }

    /// Whether every user of the machine may read it.
    pub(super) fn is_public(&self) -> bool {
        self.is_reachable && self.mode & 0o044 == 0o044
    }

    /// The most permissions that a copy of its values may give, in the directory where it lies.
    pub(super) fn mode_beside(&self) -> u32 {
        if self.is_linked && !self.is_reachable { 0 } else { self.mode }
    }

    pub(super) fn open(&self, name: &str) -> Result<Arc<dyn ByteSource>, Failure> {
        match &self.place {
            Place::File(path) => {
                self.check_unchanged(name)?;
                Ok(Arc::new(LocalFile::open(path, name).map_err(Failure::input)?))
            }
            Place::Store { folder, .. } => Ok(folder.clone()),
            Place::Object(source) => Ok(source.clone()),
        }
    }

    /// Where it is, if that is on this node.
    pub(super) fn path(&self) -> Option<&Path> {
        match &self.place {
            Place::File(path) | Place::Store { path, .. } => Some(path),
            Place::Object(_) => None,
        }
    }

    /// A hash of the content, which for a store takes in its members' keys.
    pub(super) fn digest(&self, name: &str) -> Result<u128, Failure> {
        let (source, mut hasher, mut buffer) = (self.open(name)?, Xxh3::new(), vec![0; 1 << 18]);
        hasher.update(&encode(&source.folder().map(Folder::members)));
        for offset in (0..source.size()).step_by(buffer.len()) {
            let len = (source.size() - offset).min(buffer.len() as u64) as usize;
            source.read_at(offset, &mut buffer[..len]).map_err(Failure::input)?;
            hasher.update(&buffer[..len]);
        }
        Ok(hasher.digest128())
    }

    pub(super) fn check_unchanged(&self, name: &str) -> Result<(), Failure> {
        let is_unchanged = match &self.place {
            Place::File(path) => {
                path.metadata().is_ok_and(|now| (identity_of(&now), change_of(&now)) == (self.identity, self.change))
            }
            Place::Store { folder, root, is_confined, .. } => list_members(root, name, *is_confined)
                .is_ok_and(|now| now.members == folder.members() && now.digest == self.change.digest),
            Place::Object(_) => true,
        };
        if is_unchanged { Ok(()) } else { Err(Failure::changed(name)) }
    }
}

fn seconds(nanoseconds: i128) -> (i64, i64) {
    (nanoseconds.div_euclid(1_000_000_000) as i64, nanoseconds.rem_euclid(1_000_000_000) as i64)
}

/// The identity of the file at `path`, through any symbolic links.
pub fn identity(path: &Path) -> std::io::Result<FileIdentity> {
    path.metadata().map(|metadata| identity_of(&metadata))
}

fn identity_of(metadata: &Metadata) -> FileIdentity {
    FileIdentity { inode: metadata.ino(), size: metadata.len(), modified: (metadata.mtime(), metadata.mtime_nsec()) }
}

fn change_of(metadata: &Metadata) -> InodeChange {
    let time = [metadata.ctime(), metadata.ctime_nsec()];
    InodeChange { digest: xxh3_64(time.map(i64::to_le_bytes).as_flattened()), time: time.into() }
}

fn is_reachable(resolved: &Path) -> bool {
    resolved.ancestors().skip(1).all(|directory| directory.metadata().is_ok_and(|it| passable(&it) & 0o044 == 0o044))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use arrayjob_io::list_files;
    use arrayjob_output::Tenant;
    use rustix::fs::{XattrFlags, setxattr};

    use super::*;

    #[test]
    fn no_name_leads_to_the_result_of_another_namespace() {
        let volume = tempfile::tempdir().unwrap();
        let path = |name: &str| volume.path().join(name);
        for name in ["r.nc", "plain.nc", "r.zarr/zarr.json", "r.zarr/m/zarr.json", "linking.zarr/zarr.json"] {
            fs::create_dir_all(path(name).parent().unwrap()).unwrap();
            fs::write(path(name), "").unwrap();
        }
        symlink("r.nc", path("link.nc")).unwrap();
        symlink("../r.zarr/m", path("linking.zarr/m")).unwrap();
        for name in ["r.nc", "r.zarr"] {
            setxattr(path(name), "user.arrayjob.namespace", b"a", XattrFlags::empty()).unwrap();
        }
        let open = |name: &str, namespace: Option<&str>| {
            let tenant = namespace.map(Tenant::new);
            let root = Root { input: "t".into(), directory: volume.path().into(), shared: false, tenant };
            File::local(&root, &list_files(volume.path(), &[name.into()], true).unwrap()[0], true).map(drop)
        };

        for name in ["r.nc", "link.nc", "r.zarr", "r.zarr/m", "linking.zarr"] {
            let message = open(name, Some("b")).unwrap_err().message;
            assert!(message.contains(name) && message.contains("another namespace"), "{message}");
            assert_eq!([open(name, Some("a")), open(name, None)], [Ok(()), Ok(())], "{name}");
        }
        assert_eq!(open("plain.nc", Some("b")), Ok(()));
    }
}
