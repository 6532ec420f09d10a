//! Where bytes come from: files on disks, objects in stores, and the patterns that name them.
//!
//! ```text
//! list_files (a disk) ── LocalFile, Folder ─┬─ ByteSource ─ ReadAhead, BlockCache
//! list_objects (a URL) ─ Store ─────────────┘
//! ```
//!
//! A Zarr store is a [`Folder`]: one [`ByteSource`] that is made of many files. Nothing here parses a file.

mod error;
mod list;
mod read_ahead;
mod runtime;
mod source;
mod store;

pub use error::ReadError;
pub use list::{ListError, Listed, StoreListing, list_files, list_members, may_match, passable};
pub use read_ahead::ReadAhead;
pub use runtime::RUNTIME;
pub use source::{ByteSource, Folder, LocalFile, Member, NEGLIGIBLE_GAP, Request, STORE_MARKERS, check_extent};
pub use store::{BlockCache, Credentials, FindKeys, ListedObject, Store, StoreError, ZarrKeys, list_objects};
