//! Expressions, aggregate states and selection, a vector of cells at a time.
//!
//! ```text
//! a box of cells ─ Program::evaluate ─ arguments ─┬─ Reduction::fold ─ States ─ merge ─┬─ Reduction::finish
//!                                                 └─ copied by the caller ─ held cells ┘
//! ```
//!
//! | module | gives |
//! |---|---|
//! | [`functions`] | the definition of each aggregate, and of each mathematical function |
//! | `states` | the running states of algebraic aggregates, and of quantiles near an end |
//! | `holistic` | aggregates of held cells; [`runs`] gives the same for groups that are too large to hold |
//! | `recurrence` | the aggregates that a query defines |
//! | `narrow` | quantiles of large groups, by counting in several passes |
//! | `keyed` | aggregates of groups that are found by their values |
//! | [`sort`] | the external sort, for all that must be put in order and does not fit in memory |
//!
//! A *partition* is a box of groups, described by one [`Grouping`](arrayjob_array::Grouping) for each axis. Its
//! *footprint* is the dense array of the cells that feed it. Nothing here does I/O or starts a thread.

mod error;
pub mod functions;
mod holistic;
mod keyed;
mod narrow;
mod program;
mod recurrence;
mod reduction;
pub mod runs;
mod scalars;
mod signature;
pub mod sort;
mod spill;
mod states;
#[cfg(test)]
mod tests;
mod word;

pub use error::KernelError;
pub use functions::Aggregate;
pub use holistic::Scratch;
pub use keyed::{
    Batch, DirectTable, KeyLimits, KeySpill, KeyStore, KeyTable, KeyedReduction, Rows, Technique, WholeKeys, WholeRows,
};
pub use narrow::{Narrowing, Pass, RankCounts, Search};
pub use program::{Program, Refreshed, Registers};
pub use recurrence::Recurrence;
pub use reduction::{Reduction, Row, Running};
pub use spill::{SpillFile, SpillStore};
pub use states::States;
pub use states::tail::TailLimits;
pub use word::key_values;
