//! Results as files, as objects and as printed tables.
//!
//! ```text
//!       ┌ netcdf4 ───────────────────── Staged ──┬ linked into its directory
//! Sink ─┼ table ─ rows ┬ csv, parquet ─ Stream ──┴ uploaded
//!       │              └ terminal
//!       ├ picture ───────────────────── Stream
//!       └ zarr ─ ChunkWriter ────────── Staging ── moved into place
//! ```
//!
//! A [`Sink`] checks the blocks and gives them to its format's `Encoder`. The `publish` module makes the bytes appear
//! at the [`Destination`], whole or not at all. Workers may write a Zarr store's chunks with their own [`ChunkWriter`],
//! and encode a table's rows with a [`RowEncoder`].

mod budget;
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
pub use table::{Entries, Listing, RowEncoder, RowPlan};
pub use tenant::{OwnershipError, Tenant};
pub use zarr::{ChunkPlan, ChunkWriter};
