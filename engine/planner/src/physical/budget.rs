//! What a stage may count on of a worker's memory.
//!
//! The planner sizes partitions by these bounds. An executor reserves what a stage really needs from its memory pool,
//! and the operator has the rest, which is never less than [`Budget::held_bytes`].

use arrayjob_kernels::TailLimits;
use serde::{Deserialize, Serialize};

/// The program, its stacks and its connections.
const PROCESS_BYTES: usize = 32 << 20;
/// A thread's reads, registers and packets, unless the chunks are large.
const THREAD_BYTES: usize = 4 << 20;
/// A thread has a chunk as it is stored, as it is decoded, and as values.
const CHUNK_COPIES: usize = 3;
/// Smaller messages would be slower.
pub const LEAST_SLAB_BYTES: usize = 256 << 10;

// Each of these has at most one part in so many of the memory. Together they are half of it.
const CACHE_SHARE: usize = 8;
const READ_AHEAD_SHARE: usize = 16;
const FINISHING_SHARE: usize = 8;
const SPILL_BUFFER_SHARE: usize = 16;
const COORDINATOR_SHARE: usize = 8;

/// The operator has what the process and the threads leave of the other half, and at least this.
const LEAST_OPERATOR_SHARE: usize = 16;
/// Threads after the first stop at this.
const MOST_THREADS_SHARE: usize = 4;

/// What one worker may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resources {
    /// Compute threads.
    pub threads: usize,
    /// Bytes of memory.
    pub memory: usize,
}

/// A worker's resources, as one stage can use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Budget {
    /// The worker's memory, and as many of its threads as that has room for.
    pub resources: Resources,
    thread_bytes: usize,
}

/// A stage has no room for its reads, or for a group that must be whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLittleMemory {
    /// What the stage had.
    pub memory: usize,
    /// What one read takes while it is decoded, or else one group.
    pub bytes: usize,
    /// Which of those.
    pub is_group: bool,
    /// The least memory that would do.
    pub needed: usize,
}

impl TooLittleMemory {
    /// For groups of so many `bytes`, of which the threads finish some `at_once`.
    pub(super) fn for_group(memory: usize, bytes: usize, at_once: usize) -> Self {
        Self { memory, bytes, is_group: true, needed: at_once.saturating_mul(FINISHING_SHARE) }
    }
}

impl Budget {
    /// `chunk_bytes` is the size of the largest chunk that must be decoded whole.
    pub fn new(resources: Resources, chunk_bytes: usize) -> Result<Self, TooLittleMemory> {
        Self { resources, thread_bytes: chunk_bytes.saturating_mul(CHUNK_COPIES).max(THREAD_BYTES) }.on(resources)
    }

    /// The same stage's budget on a worker that has these resources.
    pub fn on(self, Resources { threads, memory }: Resources) -> Result<Self, TooLittleMemory> {
        let thread_bytes = self.thread_bytes;
        let affordable = for_threads(memory).saturating_sub(PROCESS_BYTES) / thread_bytes;
        if affordable == 0 && thread_bytes > THREAD_BYTES {
            return Err(TooLittleMemory {
                memory,
                bytes: thread_bytes,
                is_group: false,
                needed: least_memory(thread_bytes),
            });
        }
        let affordable = affordable.min(memory / MOST_THREADS_SHARE / thread_bytes);
        // With less than the process itself takes, no number of threads would keep to the budget.
        let threads = if memory < PROCESS_BYTES { threads } else { affordable.clamp(1, threads) };
        Ok(Self { resources: Resources { threads, memory }, thread_bytes })
    }

    /// The same, if each thread also has room for the columns of one read. Those of many variables may take more
    /// than any one chunk does.
    pub(super) fn with_reads_of(self, bytes: usize) -> Result<Self, TooLittleMemory> {
        Self { thread_bytes: self.thread_bytes.max(bytes), ..self }.on(self.resources)
    }

    /// The least memory in which chunks of this size can be read.
    pub fn least_memory_for(chunk_bytes: usize) -> usize {
        least_memory(chunk_bytes.saturating_mul(CHUNK_COPIES).max(THREAD_BYTES))
    }

    /// What a coordinator may keep of so much memory. In a local run it is in the worker's process.
    pub const fn coordinator_bytes(memory: usize) -> usize {
        memory / COORDINATOR_SHARE
    }

    /// The memory that leaves a coordinator so many bytes.
    pub const fn memory_for_coordinator(bytes: usize) -> usize {
        bytes * COORDINATOR_SHARE
    }

    /// For the process and its threads.
    pub const fn process_bytes(self) -> usize {
        PROCESS_BYTES + self.resources.threads * self.thread_bytes
    }

    /// What every stage needs: the process, the coordinator, the partitions that are being finished, and the buffers
    /// on the way to the disk.
    pub const fn overhead_bytes(self) -> usize {
        self.process_bytes()
            + Self::coordinator_bytes(self.resources.memory)
            + self.finishing_bytes()
            + self.spill_buffer_bytes()
    }

    /// For the partitions that are being finished, one on each thread, and their results until they are sent.
    pub const fn finishing_bytes(self) -> usize {
        self.resources.memory / FINISHING_SHARE
    }

    /// For cells on their way to the disk.
    pub const fn spill_buffer_bytes(self) -> usize {
        self.resources.memory / SPILL_BUFFER_SHARE
    }

    /// The most that the caches of operands may reserve.
    pub const fn most_cache_bytes(self) -> usize {
        self.resources.memory / CACHE_SHARE
    }

    /// The most that reading ahead may reserve, on all threads together.
    pub const fn most_read_ahead_bytes(self) -> usize {
        self.resources.memory / READ_AHEAD_SHARE
    }

    /// What the operator has even where the budget is too small to be kept.
    pub const fn least_operator_bytes(self) -> usize {
        self.resources.memory / LEAST_OPERATOR_SHARE
    }

    /// What the operator has if the reads reserve so many bytes.
    pub fn operator_bytes(self, for_reads: usize) -> usize {
        self.resources.memory.saturating_sub(self.overhead_bytes() + for_reads).max(self.least_operator_bytes())
    }

    /// What the operator has whatever the reads reserve.
    pub fn held_bytes(self) -> usize {
        self.operator_bytes(self.most_cache_bytes() + self.most_read_ahead_bytes())
    }

    /// What tails may cost on so many nodes. Each thread may have a copy of the states, and each node sends one.
    pub(super) fn tail_limits(self, nodes: usize) -> TailLimits {
        // A group's state is never split, and a thread has it twice while it merges, packs or finishes it.
        let threads = self.resources.threads;
        TailLimits { copies: threads.max(nodes), bytes: self.finishing_bytes() / (2 * threads) }
    }

    /// Slabs have a thirty-second of the memory. Each node and each thread may have two waiting, and the writer eight.
    pub(super) fn slab_bytes(self, nodes: usize) -> usize {
        (self.resources.memory / 32 / (2 * nodes + 2 * self.resources.threads + 8)).max(LEAST_SLAB_BYTES)
    }
}

/// The size to advise, in MiB, for work that has been found to need so many bytes. It is a quarter more, because the
/// rest of the plan is made only once this much fits, and takes memory too.
pub const fn advised_mebibytes(needed: usize) -> usize {
    needed.saturating_add(needed / 4).div_ceil(16 << 20) * 16
}

/// The most that the process and its threads may take.
fn for_threads(memory: usize) -> usize {
    let shares =
        [CACHE_SHARE, READ_AHEAD_SHARE, FINISHING_SHARE, SPILL_BUFFER_SHARE, COORDINATOR_SHARE, LEAST_OPERATOR_SHARE];
    memory - shares.iter().map(|share| memory / share).sum::<usize>()
}

fn least_memory(thread_bytes: usize) -> usize {
    thread_bytes.saturating_add(PROCESS_BYTES).div_ceil(for_threads(1 << 20)).saturating_mul(1 << 20)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn threads(memory_mib: usize, chunk_mib: usize) -> Result<usize, TooLittleMemory> {
        let budget = Budget::new(Resources { threads: 8, memory: memory_mib << 20 }, chunk_mib << 20)?;
        Ok(budget.resources.threads)
    }

    #[test]
    fn large_chunks_get_fewer_threads() {
        assert_eq!([threads(4096, 20), threads(512, 20), threads(96, 1)], [Ok(8), Ok(2), Ok(2)]);
    }

    #[test]
    fn the_reservations_add_up_to_no_more_than_the_memory() {
        for memory in (83..600).chain([4096, 1 << 20]).map(|mib: usize| mib << 20) {
            for (threads, chunk) in [(1, 0), (64, 0), (8, 4 << 20), (8, 64 << 20)] {
                let Ok(budget) = Budget::new(Resources { threads, memory }, chunk) else { continue };
                let reads = budget.most_cache_bytes() + budget.most_read_ahead_bytes();
                assert!(budget.overhead_bytes() + reads + budget.held_bytes() <= memory, "{budget:?}");
            }
        }
    }

    #[test]
    fn a_refusal_names_the_least_memory_that_will_do() {
        assert_eq!(threads(210, 20).unwrap_err().needed, 211 << 20);
        assert_eq!(threads(211, 20), Ok(1));
    }
}
