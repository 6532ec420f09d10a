//! The buckets that one node owns, kept within a budget by the hash techniques of Li et al., "A Platform for Scalable
//! One-Pass Analytics using MapReduce".
//!
//! ```text
//! Batch ─┬─ states alone ─ Resident ─┬─ what has no room ─ SpillPartitions ─ Finisher ─ Rows
//!        └─ with held cells ─ kept ──┘
//! ```
//!
//! A *tuple* is a row of a batch: what one thread or node has seen of one name since its last batch.
//! A *partition* here is a spill partition: the tuples of one bucket that share a further hash.

mod account;
mod bucket;
mod finisher;
mod oversized;
mod partition;
mod resident;
mod stack;

use std::sync::{Mutex, MutexGuard, PoisonError};

use self::account::Account;
use self::bucket::Bucket;
use self::finisher::{Check, Emit};
use self::resident::Resident;
use super::{Batch, KeyedReduction};
use crate::{KernelError, SpillStore};

/// A smaller write buffer would cost more in calls than splitting its partition again does.
const LEAST_BUFFER_BYTES: usize = 8 << 10;
/// The most partitions that rows are dealt to at once.
const MOST_PARTITIONS: usize = 32;

/// Which rows stay in memory when not all can. Held cells do not combine, so with them it is always `Basic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Technique {
    /// Hybrid hash: whole buckets stay while they fit, and all the tuples of the others are spilled.
    Basic,
    /// The rows that came first stay, and take in their later tuples.
    Incremental,
    /// The rows that come most often stay, by the counters of the FREQUENT algorithm.
    Dynamic,
}

/// The memory of a [`KeyStore`], and what to expect.
#[derive(Clone, Copy, Debug)]
pub struct KeyLimits {
    /// For the rows that stay in memory.
    pub resident_bytes: usize,
    /// For the write buffers.
    pub buffer_bytes: usize,
    /// For the buckets that are being finished. They also have what the resident rows leave.
    pub finishing_bytes: usize,
    /// How many threads finish buckets.
    pub threads: usize,
    /// How many buckets are used.
    pub buckets: usize,
    /// About how many cells will come to all of them together.
    pub cells: usize,
}

/// A spill store that can also express the other failures of a [`KeyStore`].
pub trait KeySpill: SpillStore {
    /// The error for cells that cannot be aggregated.
    fn aggregate_error(error: KernelError) -> Self::Error;

    /// The error for bytes that are not those that were written.
    fn corruption_error() -> Self::Error;
}

/// Some buckets, which threads may fill and finish at the same time.
pub struct KeyStore<S: KeySpill> {
    rules: Rules,
    buckets: Vec<Mutex<Option<Bucket<S>>>>,
}

/// What all the buckets go by.
struct Rules {
    reduction: KeyedReduction,
    technique: Technique,
    account: Account,
    /// What each bucket has from the start, so that those that fill first leave the others room for their hot keys.
    least_table_bytes: usize,
    /// One table is copied whole when it grows, so it cannot have all of the memory.
    most_table_bytes: usize,
    /// How many partitions a bucket spills to, and the size of each one's buffer.
    partitions: usize,
    buffer_bytes: usize,
}

impl<S: KeySpill> KeyStore<S> {
    /// So many empty buckets. One that is not used costs nothing.
    pub fn new(reduction: &KeyedReduction, technique: Technique, limits: KeyLimits, buckets: usize) -> Self {
        // Enough partitions that each can be finished in memory even if every cell has a key of its own.
        let (cells, buffer_bytes) = (limits.cells / limits.buckets.max(1), limits.buffer_bytes / limits.buckets.max(1));
        let wanted = reduction.cost(cells, cells).div_ceil((limits.finishing_bytes / limits.threads).max(1));
        let partitions = wanted.min(buffer_bytes / LEAST_BUFFER_BYTES).clamp(1, MOST_PARTITIONS);
        // Only rows that are hashed one by one spread evenly. A table has room for a power of two of them.
        let (is_even, row_bytes) = (reduction.is_flat && !reduction.holds_cells(), Resident::row_bytes(reduction));
        let even_rows = (limits.resident_bytes / limits.buckets.max(1)).min(limits.finishing_bytes / 2) / row_bytes;
        let least_table_bytes = even_rows.checked_ilog2().filter(|_| is_even).map_or(0, |power| row_bytes << power);
        let rules = Rules {
            reduction: reduction.clone(),
            technique,
            account: Account::new(limits, limits.buckets * least_table_bytes),
            least_table_bytes,
            most_table_bytes: limits.finishing_bytes,
            buffer_bytes: buffer_bytes / partitions,
            partitions,
        };
        Self { buckets: (0..buckets).map(|_| Mutex::new(None)).collect(), rules }
    }

    /// Adds tuples to a bucket.
    ///
    /// # Errors
    /// Those of the store.
    pub fn add(&self, bucket: usize, batch: Batch, store: &S) -> Result<(), S::Error> {
        lock(&self.buckets[bucket]).get_or_insert_with(|| Bucket::new(&self.rules)).add(&self.rules, batch, store)
    }

    /// Finishes a bucket that has all its tuples, once other threads leave room for that. `check` sees each table
    /// first. `emit` is given its groups in parts, each sorted, that have no group in common.
    ///
    /// # Errors
    /// Those of the store and of the two functions, and if a sum of integers overflows.
    pub fn finish(&self, bucket: usize, store: &S, check: Check<S>, emit: Emit<S>) -> Result<(), S::Error> {
        let bucket = lock(&self.buckets[bucket]).take();
        bucket.map_or(Ok(()), |bucket| bucket.finish(&self.rules, store, check, emit))
    }
}

/// A panic fails the whole stage, so what it left is never part of a result.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
