//! A job's status as a line for people, whether it ran here or on a cluster.

use std::time::Duration;

use arrayjob_crds::ArrayJobStatus;

use crate::size::{count, show_duration, show_size};
use crate::terminal::{Progress, say, tamed};

pub(crate) fn progress(label: &str, status: &ArrayJobStatus) -> Progress {
    let bytes = status.stats.as_ref().map_or(0, |stats| stats.read_bytes);
    Progress { label: label.into(), percent: status.progress.unwrap_or(0), bytes }
}

pub(crate) fn show_summary(status: &ArrayJobStatus, time: Duration) {
    let stats = status.stats.clone().unwrap_or_default();
    let mut line = format!("read {} in {}", show_size(stats.read_bytes), show_duration(time));
    if stats.workers > 1 {
        line += &format!(" on {}, shuffled {}", count(stats.workers, "worker"), show_size(stats.shuffled_bytes));
    }
    if stats.out_of_range_cells > 0 {
        line += &format!(", masked {} cells outside their valid range", stats.out_of_range_cells);
    }
    if stats.spilled_bytes > 0 {
        line += &format!(", spilled {}", show_size(stats.spilled_bytes));
    }
    line += &format!(", peak memory {}", show_size(stats.peak_memory_bytes));
    if let Some(output) = &status.output {
        let node = output.node.as_ref().map(|node| format!(" on {node}")).unwrap_or_default();
        line += &format!("; wrote {} ({}){node}", output.path, show_size(output.bytes));
    }
    say(format_args!("{}", tamed(&line)));
}
