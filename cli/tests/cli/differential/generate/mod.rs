//! Arrays, files and queries from a seed.
//!
//! Values are eighths of small numbers, so their sums and products are exact in any order. Each expression has a
//! [`Grade`](super::table::Grade), and nothing that was rounded is ever compared, counted, sorted or used as a key.

mod aggregates;
mod arrays;
mod files;
mod groups;
mod queries;
mod series;
mod terms;

pub(super) use arrays::inputs;
use fastrand::Rng;
pub(super) use files::write_files;
pub(super) use queries::{few_quantiles, query};
pub(super) use series::{DEFINITIONS, series};

use super::table::Table;

pub(super) fn pick<T: Clone>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())].clone()
}

fn one_in(random: &mut Rng, n: u8) -> bool {
    random.u8(..n) == 0
}

/// Makes the parts of one SELECT.
struct Author<'a> {
    random: &'a mut Rng,
    /// The columns that it may name.
    table: Table,
}

impl Author<'_> {
    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        pick(self.random, items)
    }

    fn one_in(&mut self, n: u8) -> bool {
        one_in(self.random, n)
    }

    fn has_dates(&self) -> bool {
        self.table.dimension("time").is_some_and(|time| !time.instants.is_empty())
    }
}
