//! Results as files, as objects and as printed tables.
//!
//! ```text
//!                       ┌ netcdf4 ───────────────────── Staged ┬ linked into its directory
//! Destination ─ Sink ───┼ table ─ rows ┬ csv, parquet ─ Stream ┴ uploaded
//!                       │              └ terminal
//!                       ├ picture ───────────────────── Stream
//!                       └ zarr ┬ chunks ─ a hidden directory or prefix ─ moved into place
//!    a worker's ChunkWriter ───┘
//! ```

mod access;
mod allowance;
mod claim;
mod collected;
mod cut;
mod destination;
mod error;
mod fill;
mod grid;
mod hidden;
mod json;
mod netcdf4;
mod object;
mod picture;
mod replace;
mod sink;
mod spool;
mod staged;
mod stream;
mod streamed;
mod table;
#[cfg(test)]
mod tests;
mod upload;
mod zarr;

pub use access::inherit_access;
pub use collected::Collected;
pub use destination::Destination;
pub use error::WriteError;
pub use replace::Replace;
pub use sink::{Sink, Stored};
pub use table::{Entries, Listing};
pub use zarr::{ChunkPlan, ChunkWriter};
