//! The external sort: sorted runs, in memory or in a [`SpillStore`](crate::SpillStore), and their merge.
//!
//! ```text
//! batches of records ─ Sorter ─────┬─ Run ─ Cursor ─ next_round
//! a buffer of cells ── sort_cells ─┘
//! ```
//!
//! A *record* is a fixed number of values, and records compare value by value. `ORDER BY` and the merge of value keys
//! sort records of integers. A holistic aggregate of an oversized group sorts single cells.
//!
//! Runs are merged a *round* at a time and not through a heap, so that a caller can pass over records without ordering
//! them, as a quantile does with all but the rounds that hold its ranks.

mod run;
mod sorter;
#[cfg(test)]
mod tests;

pub(crate) use self::run::next_round;
pub use self::run::{Cursor, Run, sort_cells};
pub use self::sorter::{Sorter, distinct_words};
