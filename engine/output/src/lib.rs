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

mod allowance;
mod collected;
mod cut;
mod encoder;
mod error;
mod fill;
mod grid;
mod json;
mod netcdf4;
mod picture;
mod publish;
mod sink;
mod spool;
mod streamed;
mod table;
mod tenant;
#[cfg(test)]
mod tests;
mod zarr;

pub use collected::Collected;
pub use encoder::Stored;
pub use error::WriteError;
pub use publish::{Destination, Replace, inherit_access};
pub use sink::Sink;
pub use table::{Entries, Listing};
pub use tenant::{Tenant, Trespass};
pub use zarr::{ChunkPlan, ChunkWriter};
