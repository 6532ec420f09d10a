//! Makes a result appear at its [`Destination`] whole or not at all, on a disk or in an object store.

mod access;
mod claim;
pub(crate) mod destination;
mod directory;
pub(crate) mod object;
mod prefix;
mod replace;
pub(crate) mod staged;
pub(crate) mod staging;
pub(crate) mod stream;
mod upload;
pub(crate) mod work_directory;

pub use self::access::inherit_access;
pub use self::destination::Destination;
pub use self::replace::Replace;
