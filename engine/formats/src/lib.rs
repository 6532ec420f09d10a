//! File formats: headers to layout maps, chunks to values, results to files.
//!
//! ```text
//! list (a disk) ───┬ ByteSource ┬ read_header ─ netcdf3, hdf5 or zarr ─ cf ─ merge ─▶ Table
//! store (a URL) ───┘            └ Reader ─ codec ─▶ Values
//!
//! ResultBlock ─▶ Sink ─ output ─▶ a file, an object or a printed table
//! ```
//!
//! A Zarr store is a [`Folder`]: one [`ByteSource`] that is made of many files.

mod cf;
mod codec;
mod contents;
mod error;
mod folder;
mod hdf5;
mod header;
#[cfg(test)]
mod in_memory;
mod list;
mod merge;
mod netcdf3;
mod output;
mod probe;
#[cfg(test)]
mod python;
mod raw;
mod read;
mod request;
mod source;
mod store;
mod strings;
mod tenant;
mod whole_header;
mod zarr;

pub use error::ReadError;
pub use folder::{Folder, Member, STORE_MARKERS};
pub use header::{Header, read_header};
pub use list::{ListError, Listed, StoreListing, list_files, list_members, may_match, passable};
pub use merge::{FileTable, MergeError, Merged, Repeat, merge};
pub use output::{
    ChunkPlan, ChunkWriter, Collected, Destination, Entries, Listing, Replace, Sink, Stored, WriteError, inherit_access,
};
pub use probe::{Probe, Question};
pub use read::{ReadAhead, Reader, Wanted};
pub use request::Request;
pub use source::{ByteSource, LocalFile, NEGLIGIBLE_GAP};
pub use store::{BlockCache, Credentials, IsWanted, ListedObject, StoreError, list_objects};
pub use tenant::{Tenant, Trespass};
pub use whole_header::read_whole_header;
