//! File formats: headers to layout maps, chunks to values, results to files.

mod list;
mod merge;
mod output;

pub use list::{ListError, Listed, list_files};
pub use merge::{MergeError, Merged, merge};
pub use output::{Collected, Destination, Sink, WriteError, write_table};
