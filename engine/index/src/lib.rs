//! Binned, two-level bitmap indexes, after SDQuery (Su et al., SC 2013). `file/mod.rs` gives the bytes.
//!
//! ```text
//! cells of a block ─┬ binning ─ Block ─┬ IndexWriter ─▶ a file ─▶ Index
//!                   └ TailEdges ─ Tail ┘                            │
//! Stage ─ Selector ─ Searcher: bounds ─┬ bitmaps ─ segments ─ CostModel ─┬▶ Access, for each read
//!                                      └ tails ─ clusters ───────────────┘
//! ```
//!
//! An index never decides that a cell matches. What it leaves to be read, and what it has copies of, goes through the
//! query's own condition.

mod binning;
mod bits;
mod block;
mod blocking;
mod bounds;
mod cost;
mod distribution;
mod file;
mod search;
mod tail;
#[cfg(test)]
mod tests;

use block::Block;
pub use block::Summary;
pub use blocking::Blocking;
pub use cost::{Method, ReadCosts};
pub use distribution::Distribution;
pub use file::{FORMAT, Index, IndexError, IndexWriter, Records, Stamp, Subject};
pub use search::{Access, Indexes, Painting, Searcher, Selector};
pub use tail::TailEdges;
