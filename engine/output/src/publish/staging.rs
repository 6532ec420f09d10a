//! A result of many files, as a Zarr store is: it is written out of sight, and then moved into place.

use std::io;

use arrayjob_io::RUNTIME;

use super::destination::{Destination, Location};
use super::directory::{self, Directory};
use super::prefix::{self, Prefix};
use super::replace::Replace;
use crate::error::WriteFailure;

/// Where a store is put together. Dropping it removes what has been written.
pub(crate) trait Staging: Send {
    fn location(&self) -> Location;

    /// Moves the store into place, if it has as many bytes as were written.
    fn publish(self: Box<Self>, bytes: u64) -> Result<(), WriteFailure>;
}

/// Starts a store that will have arrays of these names.
pub(crate) fn open<'a>(
    destination: &Destination,
    arrays: impl Iterator<Item = &'a str>,
) -> io::Result<Box<dyn Staging>> {
    Ok(match &destination.location {
        Location::Disk(path) => Box::new(Directory::new(destination, path, arrays)?),
        Location::Store(prefix) => Box::new(Prefix::new(prefix, &destination.replace)),
    })
}

/// Only a store is ever replaced: any other directory may hold anything.
pub(super) fn check_vacant(place: &Location, replace: &Replace) -> Result<(), WriteFailure> {
    match place {
        Location::Disk(path) => directory::check_vacant(path, replace),
        Location::Store(prefix) => RUNTIME.block_on(prefix::check_vacant(prefix, replace)),
    }
}
