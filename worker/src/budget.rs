//! How a worker's memory is shared out during a stage.

use crate::{Failure, Resources};

/// The program, its stacks and its connections.
const PROCESS_BYTES: usize = 32 << 20;
/// A thread's reads, registers and packets, unless the chunks are large.
const THREAD_BYTES: usize = 4 << 20;
/// A thread has a chunk as it is stored, as it is decoded, and as values.
const CHUNK_COPIES: usize = 3;

/// The shares that depend on the stage. Of the rest, the operands' caches have an eighth of the memory, reading ahead a
/// sixteenth, and the partitions that are being finished an eighth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Budget {
    /// The worker's memory, and as many of its threads as that has room for.
    pub(crate) resources: Resources,
    /// For the cells of open partitions.
    pub(crate) held_bytes: usize,
    /// For cells on their way to the disk.
    pub(crate) gathered_bytes: usize,
}

impl Budget {
    /// `chunk_bytes` is the size of the largest chunk that must be decoded whole.
    pub(crate) fn new(Resources { threads, memory }: Resources, chunk_bytes: usize) -> Result<Self, Failure> {
        let thread_bytes = chunk_bytes.saturating_mul(CHUNK_COPIES).max(THREAD_BYTES);
        let affordable = memory.saturating_sub(PROCESS_BYTES) / 2 / thread_bytes;
        if affordable == 0 && thread_bytes > THREAD_BYTES {
            return Err(Failure::query(format!(
                "a worker has {} MiB of memory, too little to decode this query's chunks of {} MiB. Give it at least \
                 {}Mi, with --memory or in workers.resources.limits.",
                memory >> 20,
                chunk_bytes.div_ceil(1 << 20),
                thread_bytes.saturating_mul(2).saturating_add(PROCESS_BYTES).div_ceil(1 << 20),
            )));
        }
        // With less than the process itself takes, no number of threads would keep to the budget.
        let threads = if memory < PROCESS_BYTES { threads } else { affordable.clamp(1, threads) };
        let left = (memory / 8 * 5).saturating_sub(PROCESS_BYTES + threads * thread_bytes);
        Ok(Self {
            resources: Resources { threads, memory },
            held_bytes: left.max(memory / 16),
            gathered_bytes: memory / 16,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn threads(memory_mib: usize, chunk_mib: usize) -> Result<usize, Failure> {
        let budget = Budget::new(Resources { threads: 8, memory: memory_mib << 20 }, chunk_mib << 20)?;
        Ok(budget.resources.threads)
    }

    #[test]
    fn large_chunks_get_fewer_threads() {
        assert_eq!([threads(4096, 20), threads(512, 20), threads(64, 1)], [Ok(8), Ok(4), Ok(4)]);
    }

    #[test]
    fn a_refusal_names_the_least_memory_that_will_do() {
        assert!(threads(151, 20).unwrap_err().message.contains("at least 152Mi"));
        assert_eq!(threads(152, 20), Ok(1));
    }
}
