//! Rows on their way from one table to another, and their form as bytes.

use arrayjob_array::{Grouping, Values};

use super::KeyedReduction;
use crate::States;

/// Some rows, each with its states and with its held cells side by side.
#[derive(Debug)]
pub struct Batch {
    pub(super) rows: usize,
    pub(super) names: Vec<i64>,
    pub(super) states: States,
    /// Where each row's held cells start, and where the last one's end. Empty if no argument is held.
    pub(super) edges: Vec<usize>,
    pub(super) held: Vec<Values>,
}

impl Batch {
    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The batch in native byte order.
    pub fn to_bytes(&self) -> Vec<u8> {
        let rows = self.rows.to_ne_bytes();
        let mut parts =
            vec![&rows[..], bytemuck::cast_slice(&self.names), bytemuck::cast_slice(&self.edges), self.states.bytes()];
        parts.extend(self.held.iter().map(Values::bytes));
        parts.concat()
    }

    /// Undoes [`to_bytes`](Self::to_bytes), unless the length is wrong.
    pub fn from_bytes(reduction: &KeyedReduction, bytes: &[u8]) -> Option<Self> {
        let (rows, mut bytes) = bytes.split_first_chunk()?;
        let (rows, lanes) = (usize::from_ne_bytes(*rows), reduction.holistic.held());
        let mut take = |count: usize, size: usize| bytes.split_off(..count.checked_mul(size)?);
        let names = bytemuck::pod_collect_to_vec(take(rows, reduction.width() * size_of::<i64>())?);
        let edges =
            bytemuck::pod_collect_to_vec(take(if lanes.is_empty() { 0 } else { rows + 1 }, size_of::<usize>())?);
        let mut states = reduction.algebraic.states(&[Grouping::each(rows)]);
        let words = take(states.bytes().len(), 1)?;
        states.bytes_mut().copy_from_slice(words);
        let mut held = Vec::new();
        for &(_, lane) in lanes {
            let cells = take(edges[rows], lane.size())?;
            let mut column = Values::zeros(lane, edges[rows]);
            column.bytes_mut().copy_from_slice(cells);
            held.push(column);
        }
        bytes.is_empty().then_some(Self { rows, names, states, edges, held })
    }
}
