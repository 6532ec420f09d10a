//! Reads many small parts of a store, several at a time, since in an object store each one is a round trip.

use std::panic::resume_unwind;
use std::thread;

use arrayjob_io::{ByteSource, Folder, ReadError};

/// The most reads in flight.
const AT_ONCE: usize = 16;
/// The [`ByteSource::negligible_gap`] of a store on a disk. A larger one means that a read takes longer than to start a
/// thread.
const NEAR_GAP: u64 = 4096;

/// The results of `read` for all `items`, in their order, or the first error.
pub(super) fn each<I: Sync, T: Send>(
    folder: &Folder,
    items: &[I],
    read: impl Fn(&I) -> Result<T, ReadError> + Sync,
) -> Result<Vec<T>, ReadError> {
    let read_all = |items: &[I]| items.iter().map(&read).collect::<Result<Vec<T>, ReadError>>();
    if items.len() < 2 || folder.negligible_gap() <= NEAR_GAP {
        return read_all(items);
    }
    thread::scope(|scope| {
        let shares = items.chunks(items.len().div_ceil(AT_ONCE));
        let threads: Vec<_> = shares.map(|share| scope.spawn(|| read_all(share))).collect();
        let mut results = Vec::with_capacity(items.len());
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Ok(results)
    })
}
