//! Results as files and as tables.
//!
//! ```text
//! Destination ─ create ─ Sink ─ blocks ─ Staged: a hidden file ─ sync, rename ─ the result
//! Collected ─ blocks ─ write_table ─ the terminal
//! ```

mod collected;
mod error;
mod netcdf4;
mod staged;
mod table;
#[cfg(test)]
mod tests;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use arrayjob_array::{ResultBlock, ResultSchema};
pub use collected::Collected;
pub use error::WriteError;
pub use table::write_table;

use self::error::Fault;
use self::netcdf4::NetcdfSink;
use self::staged::Staged;

/// A result that is being written. Nothing appears until it is finished, and dropping it leaves no file behind.
pub trait Sink: Send {
    /// Takes one block. They may come in any order.
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteError>;

    /// Makes the result durable, publishes it, and returns its size in bytes.
    fn finish(self: Box<Self>) -> Result<u64, WriteError>;
}

/// Where a result is to go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Destination {
    path: PathBuf,
    overwrite: bool,
}

impl Destination {
    /// Checks what can be checked before any work is done, and changes nothing.
    pub fn new(path: &Path, overwrite: bool) -> Result<Self, WriteError> {
        let is_netcdf =
            path.extension().is_some_and(|it| it.eq_ignore_ascii_case("nc") || it.eq_ignore_ascii_case("nc4"));
        let path = path.to_owned();
        match fs::symlink_metadata(&path) {
            _ if !is_netcdf => Err(WriteError::UnknownFormat { path }),
            Ok(found) if found.is_dir() => Err(WriteError::Io { path, cause: ErrorKind::IsADirectory.into() }),
            Ok(_) if !overwrite => Err(WriteError::Exists { path }),
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(WriteError::Io { path, cause }),
            _ => Ok(Self { path, overwrite }),
        }
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts the result: makes its directory, and claims the disk space for all of it.
    pub fn create(&self, schema: &ResultSchema) -> Result<Box<dyn Sink>, WriteError> {
        let sink = Staged::new(self).map_err(Fault::Io).and_then(|file| NetcdfSink::new(file, schema));
        Ok(Box::new(sink.map_err(|fault| fault.at(&self.path))?))
    }
}
