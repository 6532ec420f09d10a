//! What the system says of its cores and its memory.

use std::fs;
use std::num::NonZero;

use arrayjob_planner::physical::Resources;

/// What was asked for; failing that, one worker's part of what the cgroup or the machine has, when `workers` of them
/// run here.
pub fn detect_resources(threads: Option<usize>, memory: Option<usize>, workers: usize) -> Resources {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    Resources {
        threads: threads.unwrap_or_else(|| cores().div_ceil(workers)).max(1),
        memory: memory.unwrap_or_else(|| available_memory() / workers),
    }
}

/// A container's limit is ours to use. A machine is shared with its user's other programs, so we take half.
fn available_memory() -> usize {
    container_limit().unwrap_or(machine_memory() / 2)
}

fn machine_memory() -> usize {
    kibibytes("/proc/meminfo", "MemTotal:").map_or(4 << 30, |total| total as usize * 1024)
}

/// The memory limit of this process's container, if it has one.
pub fn container_limit() -> Option<usize> {
    let limit = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .iter()
        .find_map(|path| fs::read_to_string(path).ok()?.trim().parse::<usize>().ok());
    limit.filter(|&limit| limit < machine_memory())
}

/// The most memory that this process has had resident, or 0 where the system does not say.
pub(crate) fn peak_memory() -> u64 {
    kibibytes("/proc/self/status", "VmHWM:").unwrap_or(0) * 1024
}

fn kibibytes(path: &str, field: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
}
