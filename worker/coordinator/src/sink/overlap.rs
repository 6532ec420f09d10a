//! Inputs are never written, whatever `overwrite` says and by whatever name they are reached.

use std::fs;
use std::path::Path;

use arrayjob_executor::files::identity;
use arrayjob_io::{STORE_MARKERS, list_members};
use arrayjob_output::Destination;
use arrayjob_protocol::{Failure, FileIdentity};

use crate::catalogue::Catalogue;

/// Fails if the output is an input, holds one, or lies inside one.
pub(crate) fn refuse(destination: &Destination, catalogue: &Catalogue) -> Result<(), Failure> {
    let name = destination.name();
    let mut inputs = catalogue.files.iter().flatten().map(|file| Path::new(&file.key.name));
    let problem = match destination.path() {
        Some(path) if holds_input(path, catalogue) => "is or holds one of the inputs",
        Some(path) if is_in_zarr_store(path) => "lies inside a Zarr store",
        None if inputs.clone().any(|input| input.starts_with(name)) => "is or holds one of the inputs",
        None if inputs.any(|input| name.starts_with(input)) => "lies inside one of the inputs",
        _ => return Ok(()),
    };
    Err(Failure::query(format!("{} {problem}. Write the result somewhere else.", name.display())))
}

fn holds_input(path: &Path, catalogue: &Catalogue) -> bool {
    let Ok(found) = identity(path) else { return false };
    if !path.is_dir() {
        return catalogue.identities.contains(&found);
    }
    // A store is known by its directory's inode and the size of all that is in it.
    let is_input = |input: &FileIdentity| input.inode == found.inode && store_size(path) == Some(input.size);
    let mut entries = fs::read_dir(path).into_iter().flatten().flatten();
    catalogue.identities.iter().any(is_input)
        || entries.any(|it| it.file_type().is_ok_and(|kind| !kind.is_symlink()) && holds_input(&it.path(), catalogue))
}

fn store_size(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?;
    let members = list_members(Path::new(".").join(path).parent()?, name, false).ok()?.members;
    Some(members.iter().map(|member| member.size).sum())
}

/// Any store counts: a group of it may be an input, and its consolidated metadata would not know of the result.
fn is_in_zarr_store(path: &Path) -> bool {
    let Ok(path) = std::path::absolute(path) else { return false };
    let Some(existing) = path.ancestors().skip(1).find_map(|parent| parent.canonicalize().ok()) else { return false };
    existing.ancestors().any(|directory| STORE_MARKERS.iter().any(|marker| directory.join(marker).is_file()))
}
