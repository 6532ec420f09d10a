//! A result that replaces another may be read by no one who could not read that.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use arrayjob_io::STORE_MARKERS;
use rustix::fs::{XattrFlags, getxattr, removexattr, setxattr};

const ACL: &str = "system.posix_acl_access";
/// The most that Linux allows any extended attribute.
const MOST_ACL_BYTES: usize = 1 << 16;

#[derive(PartialEq)]
struct Access {
    mode: u32,
    owner: u32,
    group: u32,
    acl: Option<Vec<u8>>,
}

/// Gives `new` the mode, group and access list of `old`, if there is one. All in a Zarr store take those of the old
/// store's directory and metadata.
pub fn inherit_access(new: &Path, old: &Path) -> io::Result<()> {
    let Some(access) = Access::of(old).filter(|_| new.is_dir() == old.is_dir()) else { return Ok(()) };
    let of_members = |store: &Path| STORE_MARKERS.iter().find_map(|marker| Access::of(&store.join(marker)));
    match of_members(old) {
        Some(members) if Some(&members) != of_members(new).as_ref() || Some(&access) != Access::of(new).as_ref() => {
            give_all(new, &access, &members)
        }
        _ => access.give(new),
    }
}

fn give_all(directory: &Path, of_directories: &Access, of_files: &Access) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        match entry.file_type()?.is_dir() {
            true => give_all(&entry.path(), of_directories, of_files)?,
            false => of_files.give(&entry.path())?,
        }
    }
    of_directories.give(directory)
}

impl Access {
    fn of(path: &Path) -> Option<Self> {
        let (found, mut acl) = (fs::metadata(path).ok()?, vec![0; MOST_ACL_BYTES]);
        let acl = getxattr(path, ACL, &mut acl[..]).ok().map(|len| acl[..len].to_vec());
        Some(Self { mode: found.mode() & 0o3777, owner: found.uid(), group: found.gid(), acl })
    }

    fn give(&self, path: &Path) -> io::Result<()> {
        if Self::of(path).as_ref() == Some(self) {
            return Ok(());
        }
        // Only root can give a file away, and others only to their own groups. Another group gets no more than anyone.
        let is_same_group =
            chown(path, Some(self.owner), Some(self.group)).or_else(|_| chown(path, None, Some(self.group))).is_ok();
        let mode = if is_same_group { self.mode } else { self.mode & (!0o070 | (self.mode & 0o007) << 3) };
        match &self.acl {
            Some(acl) => setxattr(path, ACL, acl, XattrFlags::empty())?,
            // The directory may have given it one.
            None => _ = removexattr(path, ACL),
        }
        fs::set_permissions(path, Permissions::from_mode(mode))
    }
}
