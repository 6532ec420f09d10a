//! Rows on their way from one table to another, and their form as bytes.

use std::ops::Range;

use arrayjob_array::{Cell, Grouping, Values, with_values};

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

    pub(super) fn cells(&self) -> usize {
        self.edges.last().copied().unwrap_or(0)
    }

    /// Where a row's held cells are.
    pub(super) fn span(&self, row: usize) -> Range<usize> {
        if self.edges.is_empty() { 0..0 } else { self.edges[row]..self.edges[row + 1] }
    }

    /// The memory that it takes.
    pub(super) fn size(&self) -> usize {
        let held: usize = self.held.iter().map(|cells| cells.bytes().len()).sum();
        // Its own fields, and those of its states, take about as much again on the heap.
        2 * size_of::<Self>() + 8 * (self.names.len() + self.edges.len()) + self.states.bytes().len() + held
    }

    /// A copy of some rows.
    pub(super) fn select(&self, reduction: &KeyedReduction, rows: &[u32]) -> Self {
        let width = reduction.width();
        let mut names = Vec::with_capacity(rows.len() * width);
        rows.iter().for_each(|&row| names.extend_from_slice(&self.names[row as usize * width..][..width]));
        self.renamed(reduction, rows, names)
    }

    /// A copy of some rows, under other names.
    pub(super) fn renamed(&self, reduction: &KeyedReduction, rows: &[u32], names: Vec<i64>) -> Self {
        let mut states = reduction.algebraic.states(&[Grouping::each(rows.len())]);
        states.merge_at(&self.states, rows.iter().map(|&row| row as usize).enumerate());
        let (spans, mut edges) = (|| rows.iter().map(|&row| self.span(row as usize)), Vec::new());
        if !self.held.is_empty() {
            edges.push(0);
            spans().for_each(|span| edges.push(edges[edges.len() - 1] + span.len()));
        }
        let copy = |column: &Values| {
            with_values!(column, cells => {
                let mut copy = Vec::with_capacity(edges[rows.len()]);
                spans().for_each(|span| copy.extend_from_slice(&cells[span]));
                Cell::wrap(copy)
            })
        };
        Self { rows: rows.len(), names, states, held: self.held.iter().map(copy).collect(), edges }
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
        let (rows, types) = (usize::from_ne_bytes(*rows), reduction.holistic.held());
        let mut take = |count: usize, size: usize| bytes.split_off(..count.checked_mul(size)?);
        let names = bytemuck::pod_collect_to_vec(take(rows, reduction.width() * size_of::<i64>())?);
        let edges =
            bytemuck::pod_collect_to_vec(take(if types.is_empty() { 0 } else { rows + 1 }, size_of::<usize>())?);
        let mut states = reduction.algebraic.states(&[Grouping::each(rows)]);
        let words = take(states.bytes().len(), 1)?;
        states.bytes_mut().copy_from_slice(words);
        let mut held = Vec::new();
        for &(_, data_type) in types {
            let cells = take(edges[rows], data_type.size())?;
            let mut column = Values::zeros(data_type, edges[rows]);
            column.bytes_mut().copy_from_slice(cells);
            held.push(column);
        }
        bytes.is_empty().then_some(Self { rows, names, states, edges, held })
    }
}
