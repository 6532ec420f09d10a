//! Makes a result appear at its [`Destination`] whole or not at all, on a disk or in an object store.
//!
//! Without `overwrite`, an object of several parts is looked for and completed under its claim, which keeps out every
//! other run but not a program that takes no claim. Temporary files beside the output count as part of it, and not
//! towards `spillLimit`.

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
