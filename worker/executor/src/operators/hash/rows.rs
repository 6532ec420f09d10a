//! Finished groups on their way to the coordinator, and how many there may be.

use arrayjob_kernels::Rows;
use arrayjob_protocol::Failure;

/// The most cells in the dense result of a stage that has keys.
pub const MOST_KEYED_CELLS: usize = 1 << 30;

/// The refusal of a result that would have more.
pub fn too_many_keys() -> Failure {
    Failure::query(format!(
        "the result would have more than {MOST_KEYED_CELLS} cells: it has one for every combination of the keys that \
         occur and the other terms of GROUP BY. Group by fewer terms, or put values into wider bins with \
         bin(x, width)."
    ))
}

/// Cuts rows into parts of at most so many groups.
pub(super) fn parts(rows: &Rows, most: usize) -> impl Iterator<Item = Rows> {
    let width = rows.keys.len() / rows.groups.len().max(1);
    rows.groups.chunks(most).zip((0..).step_by(most)).map(move |(groups, start)| Rows {
        keys: rows.keys[start * width..][..groups.len() * width].to_vec(),
        groups: groups.to_vec(),
        columns: rows.columns.iter().map(|column| column.take(start..start + groups.len())).collect(),
    })
}
