//! A dataset on one node's disk: catalogues and checksummed blocks. `docs/contributing/dataset-format.md` gives the bytes.
//!
//! ```text
//! Shelf::open ┬ versions ─ pin ─ load ─ headers ─ read_block, open_index          any number of jobs
//!             └ lock ─ Writer ┬ create_block … ─ put_headers ─ commit ─ collect   one writer
//!                             └ create_index
//! ```
//!
//! Every call blocks. Every file appears whole, by a rename, and is never changed afterwards.

mod block;
mod catalogue;
mod collect;
mod directory;
mod error;
mod index;
mod seal;
mod shelf;
mod temporary;
#[cfg(test)]
mod tests;
mod writer;

pub use block::PAGE_BYTES;
pub use catalogue::{
    Block, BlockId, Blocks, Catalogue, CataloguedFile, Change, Content, Identity, Member, Original, Placement,
    Sighting, SourceKey,
};
pub use collect::Collected;
pub use error::ShelfError;
pub use index::IndexFile;
pub use shelf::{Pin, Shelf};
pub use writer::{BlockWriter, Writer};

/// The format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 2;
