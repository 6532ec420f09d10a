//! What a running worker tells the coordinator.

use arrayjob_array::{CellBox, SparseBlock, Values};
use arrayjob_kernels::{RankCounts, Rows, WholeRows};
use arrayjob_planner::Node;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{Failure, KeptBlock, Metrics, Packet, Snapshot, decode, take};

/// One message on a worker's stream.
#[derive(Debug, Serialize, Deserialize)]
pub enum Event {
    /// A part of the result of that partition: its box, and each variable's cells.
    Slab(usize, CellBox, Vec<Values>),
    /// The same as encoded rows of a table.
    Encoded(usize, CellBox, #[serde(skip)] Bytes),
    /// Several sparse ones, and the ends of the partitions that they complete.
    Sparse(Vec<(usize, SparseBlock)>, Vec<Finished>),
    /// Some groups of a bucket, in order. No group is in two of these, and they come in any order.
    Keyed(Rows),
    /// All the groups of some keys, in place of those.
    WholeKeys(WholeRows),
    /// The end of a partition or a bucket.
    Finished(Finished),
    /// What the worker has counted in a pass that narrows quantiles.
    RankCounts(RankCounts),
    /// What it has seen, for an early answer.
    Preview(Snapshot),
    /// How far it has come.
    Progress(Progress),
    /// Its packets for that worker were lost, for this reason.
    Severed(Node, String),
}

/// Says that all of a partition or a bucket has been sent, written or kept.
#[derive(Debug, Serialize, Deserialize)]
pub struct Finished {
    /// The partition or the bucket.
    pub partition: usize,
    /// Its groups, and what the worker wrote of them. They count only if this arrives.
    pub counted: Metrics,
    /// Where the worker keeps it, if it is of a sub-query.
    pub kept: Option<KeptBlock>,
}

/// How far a worker has come in an attempt.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// Its totals so far.
    pub metrics: Metrics,
    /// Whether it can do nothing until another worker sends it something.
    pub is_waiting: bool,
    /// How many packets it has taken in.
    pub received: u64,
}

impl Event {
    /// The event as it travels. A slab's cells follow each other in the body, and its header has only their types.
    pub fn into_packet(mut self) -> Packet {
        if let Self::Encoded(.., rows) = &self {
            return Packet::new(&self, rows.clone());
        }
        let mut body = Vec::new();
        if let Self::Slab(.., columns) = &mut self {
            body = columns.iter().map(Values::bytes).collect::<Vec<_>>().concat();
            columns.iter_mut().for_each(|column| column.resize(0));
        }
        Packet::new(&self, body)
    }

    /// The event that travelled as this packet.
    pub fn from_packet(packet: &Packet) -> Result<Self, Failure> {
        let (mut event, mut body) = (decode(&packet.header)?, &packet.body[..]);
        if let Self::Encoded(.., rows) = &mut event {
            *rows = packet.body.clone();
        } else if let Self::Slab(_, cells, columns) = &mut event {
            for column in columns {
                let bytes = take(&mut body, cells.cells() * column.data_type().size())?;
                *column = Values::zeros(column.data_type(), cells.cells());
                column.bytes_mut().copy_from_slice(bytes);
            }
        }
        Ok(event)
    }
}
