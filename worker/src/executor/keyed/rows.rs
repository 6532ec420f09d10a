//! Finished groups on their way to the coordinator, and how many there may be.

use arrayjob_kernels::Rows;
use serde::{Deserialize, Serialize};

use crate::Failure;

/// The most cells in the dense result of a stage that has keys.
pub(crate) const MOST_KEYED_CELLS: usize = 1 << 30;
/// The most groups in one message.
const PART: usize = 1 << 17;

/// The next groups of a bucket, which follow those that came before.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct KeyedRows {
    pub(crate) bucket: usize,
    /// None once there are no more.
    pub(crate) rows: Option<Rows>,
}

pub(crate) fn too_many_keys() -> Failure {
    Failure::query(format!(
        "the result would have more than {MOST_KEYED_CELLS} cells: it has one for every combination of the keys that \
         occur and the other terms of GROUP BY. Group by fewer terms, or put values into wider bins with \
         bin(x, width)."
    ))
}

/// Cuts rows so that each part fits in a message.
pub(super) fn parts(rows: Rows) -> Vec<Rows> {
    let len = rows.groups.len();
    if len <= PART {
        return vec![rows];
    }
    let starts = (0..len).step_by(PART);
    let parts = starts.zip(rows.keys.chunks(rows.keys.len() / len * PART).zip(rows.groups.chunks(PART)));
    parts
        .map(|(start, (keys, groups))| Rows {
            keys: keys.to_vec(),
            groups: groups.to_vec(),
            columns: rows.columns.iter().map(|column| column.take(start..start + groups.len())).collect(),
        })
        .collect()
}
