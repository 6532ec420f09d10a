//! From a task to the values of an operator's arguments. Indexes, caches and reading ahead are all here, so every
//! operator has them.
//!
//! ```text
//! task ─ requests, read_ahead ─▶ reads ─ operands (cache, fetcher, sources) ─▶ columns ─ reader ─▶ arguments
//! ```

mod cache;
mod fetcher;
mod indexes;
mod operands;
mod read_ahead;
mod reader;
mod requests;
mod sources;
mod spans;
mod spread;
mod unselected;

use std::sync::Arc;

use arrayjob_protocol::Failure;

use self::cache::Cache;
pub(crate) use self::fetcher::for_each_part;
use self::indexes::StageIndexes;
pub(crate) use self::indexes::weigh;
pub(crate) use self::operands::{key, positions};
pub(crate) use self::read_ahead::ReadIterator;
pub(crate) use self::reader::Reader;
pub(crate) use self::requests::ReadRequest;
use self::sources::Sources;
pub(crate) use self::sources::is_distant;
pub(crate) use self::spans::spans;
use self::unselected::Unselected;
use crate::attempt::Attempt;
use crate::files::Files;
use crate::memory::Reservation;

/// What the threads of an attempt share of its files.
pub(crate) struct Input {
    sources: Sources,
    /// One for each operand that is read more than once.
    caches: Vec<Option<Cache>>,
    indexes: Option<StageIndexes>,
    unselected: Unselected,
    _memory: Reservation,
}

impl Input {
    /// Reserves what the caches and reading ahead need, within their bounds.
    pub(crate) fn new(attempt: &Attempt, files: Arc<Files>) -> Self {
        let Attempt { orders, budget, memory, disk, .. } = attempt;
        let indexes = StageIndexes::new(&orders.plan, files.clone());
        let sources = Sources::new(orders, files, *budget);
        let mut caches = Cache::for_operands(orders, budget.most_cache_bytes(), disk);
        if indexes.as_ref().is_some_and(StageIndexes::may_use_tails) {
            caches.iter_mut().flatten().for_each(Cache::keep_shared);
        }
        let cached = caches.iter().flatten().map(Cache::bytes).fold(0, usize::saturating_add);
        let bytes = cached.min(budget.most_cache_bytes())
            + if sources.any_is_distant() { budget.most_read_ahead_bytes() } else { 0 };
        let reserved = memory.reserve_up_to(bytes, budget.least_operator_bytes());
        Self { sources, caches, indexes, unselected: Unselected::default(), _memory: reserved }
    }

    pub(crate) const fn has_indexes(&self) -> bool {
        self.indexes.is_some()
    }

    /// One thread's part of the reads that are planned only to be measured.
    pub(crate) fn read_unselected(&self, attempt: &Attempt) -> Result<(), Failure> {
        self.unselected.read(attempt, &self.sources)
    }

    /// Fails if a file has changed since it was listed, as what was read from it may then be a mixture.
    pub(crate) fn check_unchanged(&self) -> Result<(), Failure> {
        self.sources.files.check_unchanged()
    }
}
