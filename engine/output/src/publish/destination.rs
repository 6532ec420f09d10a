//! Where a result is to go, and in which format.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use arrayjob_array::url::public_name;
use arrayjob_io::{Credentials, RUNTIME, Store};

use super::object::Object;
use super::replace::Replace;
use super::staging;
use super::work_directory::{WorkDirectory, directory_of, restore, sweep};
use crate::Tenant;
use crate::budget::MemoryBudget;
use crate::error::{WriteError, WriteFailure};

/// Where a result is to go. Making one checks what can be checked before any work is done. It changes nothing, but
/// to finish the work of a run that died while it replaced a Zarr store there.
#[derive(Clone, Debug)]
pub struct Destination {
    name: PathBuf,
    pub(crate) format: Format,
    pub(crate) location: Location,
    pub(crate) replace: Replace,
    pub(super) tenant: Option<Tenant>,
    pub(crate) budget: MemoryBudget,
}

/// A path on a disk, or an object or a prefix in a store.
#[derive(Clone, Debug)]
pub(crate) enum Location {
    Disk(PathBuf),
    Store(Object),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Netcdf,
    Zarr,
    Csv,
    Parquet,
    Png,
}

impl Destination {
    /// A file or a directory on a disk.
    pub fn on_disk(path: &Path, overwrite: bool) -> Result<Self, WriteError> {
        Self::on_volume(path, overwrite, None)
    }

    /// The same on a disk that may be shared. With a `tenant`, the result bears its mark and touches no other's.
    pub fn on_volume(path: &Path, replace: impl Into<Replace>, tenant: Option<Tenant>) -> Result<Self, WriteError> {
        // A shell completes a directory's name with a slash.
        let path: PathBuf = path.components().collect();
        restore(directory_of(&path));
        Self::new(path.clone(), Location::Disk(path), replace.into(), tenant)
    }

    /// An object or a prefix in a store. This blocks on requests to it.
    pub fn in_store(url: &str, credentials: &Credentials, replace: impl Into<Replace>) -> Result<Self, WriteError> {
        let name = PathBuf::from(public_name(url));
        let (store, path) = Store::open(url, credentials).map_err(|error| WriteFailure::Store(error).at(&name))?;
        if store.is_web() {
            return Err(WriteError::WebServer { path: name });
        }
        Self::new(name, Location::Store(Object { store, path }), replace.into(), None)
    }

    fn new(name: PathBuf, location: Location, replace: Replace, tenant: Option<Tenant>) -> Result<Self, WriteError> {
        let format = match name.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("nc" | "nc4") => Format::Netcdf,
            Some("zarr") => Format::Zarr,
            Some("csv") => Format::Csv,
            Some("parquet") => Format::Parquet,
            Some("png") => Format::Png,
            _ => return Err(WriteError::UnknownFormat { path: name }),
        };
        let destination = Self { name, format, location, replace, tenant, budget: MemoryBudget::UNLIMITED };
        destination.check_vacant().map_err(|failure| failure.at(&destination.name))?;
        Ok(destination)
    }

    fn check_vacant(&self) -> Result<(), WriteFailure> {
        if let Some(tenant) = &self.tenant {
            tenant.check_markable(&self.name)?;
            tenant.check_replaceable(&self.name).map_err(WriteFailure::OwnershipError)?;
        }
        match &self.location {
            location if self.format == Format::Zarr => staging::check_vacant(location, &self.replace),
            Location::Store(object) => RUNTIME.block_on(object.check_vacant(&self.replace)),
            Location::Disk(path) => match fs::symlink_metadata(path) {
                Ok(found) if found.is_dir() => Err(WriteFailure::Io(ErrorKind::IsADirectory.into())),
                Ok(_) if !self.replace.allows_path(path) => Err(WriteFailure::Exists),
                Err(cause) if cause.kind() != ErrorKind::NotFound => Err(WriteFailure::Io(cause)),
                _ => Ok(()),
            },
        }
    }

    /// The same, for a writer that may keep about so many bytes. What else must wait does so on the disk.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { budget: MemoryBudget(bytes), ..self }
    }

    /// Its path, or its URL without any secret.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Its path, if it is on a disk.
    pub fn path(&self) -> Option<&Path> {
        matches!(self.location, Location::Disk(_)).then_some(&self.name)
    }

    /// Fails unless it is a table, whose rows can be sorted and left out.
    pub fn check_has_rows(&self) -> Result<(), WriteError> {
        match self.format {
            Format::Csv | Format::Parquet => Ok(()),
            Format::Netcdf | Format::Zarr | Format::Png => Err(WriteError::NotATable { path: self.name.clone() }),
        }
    }

    /// Where temporary files go. A result's own directory has room for it, and /tmp may be memory.
    pub(crate) fn scratch(&self) -> PathBuf {
        self.path().map_or_else(tempfile::env::temp_dir, |path| directory_of(path).to_owned())
    }

    /// A place there for work in progress.
    pub(crate) fn work_directory(&self) -> io::Result<WorkDirectory> {
        WorkDirectory::new(&std::path::absolute(self.scratch())?, self.tenant.clone())
    }

    /// Makes that directory, and removes what killed runs left in it.
    pub(crate) fn prepare_scratch(&self) -> io::Result<()> {
        fs::create_dir_all(self.scratch())?;
        sweep(&self.scratch());
        Ok(())
    }
}
