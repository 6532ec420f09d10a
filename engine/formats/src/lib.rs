//! File formats: headers to layout maps, and chunks to values.
//!
//! ```text
//! ByteSource ┬ read_header ─ netcdf3, hdf5 or zarr ─ cf ─ merge ─▶ Table
//!            └ Reader ─ codec ─▶ Values
//! ```

mod cf;
mod codec;
mod contents;
mod hdf5;
mod header;
#[cfg(test)]
mod in_memory;
mod merge;
mod netcdf3;
mod probe;
#[cfg(test)]
mod python;
mod raw;
mod read;
mod strings;
mod whole_header;
mod zarr;

pub use header::{Header, read_header};
pub use merge::{FileTable, MergeError, Merged, Repeat, merge};
pub use probe::{Probe, Question};
pub use read::{Reader, Wanted};
pub use whole_header::read_whole_header;
pub use zarr::zarr_keys;
