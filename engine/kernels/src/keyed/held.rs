//! The cells that holistic aggregates need, in the order in which they came.

use arrayjob_array::{Cell, DataType, Values, with_values};

use super::Batch;
use super::index::NO_ROW;

/// A column for each held argument, cut into spans that each belong to one row.
#[derive(Debug)]
pub(super) struct Held {
    columns: Vec<Values>,
    /// Each span's row and length.
    spans: Vec<(u32, u32)>,
}

impl Held {
    pub(super) fn new(types: impl Iterator<Item = DataType>) -> Self {
        Self { columns: types.map(Values::empty).collect(), spans: Vec::new() }
    }

    pub(super) fn cells(&self) -> usize {
        self.columns.first().map_or(0, Values::len)
    }

    pub(super) fn span_bytes(&self) -> usize {
        size_of_val(&self.spans[..])
    }

    pub(super) fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.resize(0));
        self.spans.clear();
    }

    /// Gives each of `rows` the cells of `sources` between its two `edges`.
    pub(super) fn add<'a>(&mut self, rows: &[u32], edges: &[usize], sources: impl Iterator<Item = &'a Values>) {
        if self.columns.is_empty() {
            return;
        }
        let kept = || rows.iter().zip(edges.windows(2)).filter(|(row, _)| **row != NO_ROW);
        let span = |(&row, ends): (&u32, &[usize])| {
            (row, u32::try_from(ends[1] - ends[0]).expect("a span is no longer than a read"))
        };
        self.spans.extend(kept().map(span));
        let is_whole = !rows.contains(&NO_ROW);
        for (column, source) in self.columns.iter_mut().zip(sources) {
            with_values!(column, column => if is_whole {
                column.extend_from_slice(&Cell::of(source)[edges[0]..edges[rows.len()]]);
            } else {
                let source = Cell::of(source);
                kept().for_each(|(_, ends)| column.extend_from_slice(&source[ends[0]..ends[1]]));
            });
        }
    }

    /// Copies the cells to `batches`, row after row. `orders` has the rows of each, and together they have all.
    pub(super) fn deal(&self, orders: &[Vec<u32>], batches: &mut [Batch]) {
        if self.columns.is_empty() {
            return;
        }
        // For each row, its batch and at first its length, then its place there.
        let mut places = vec![(0, 0); orders.iter().map(Vec::len).sum()];
        self.spans.iter().for_each(|&(row, len)| places[row as usize].1 += len as usize);
        for (number, (order, batch)) in orders.iter().zip(batches.iter_mut()).enumerate() {
            let mut end = 0;
            batch.edges.push(end);
            for &row in order {
                end += std::mem::replace(&mut places[row as usize], (number, end)).1;
                batch.edges.push(end);
            }
            batch.held = self.columns.iter().map(|column| Values::zeros(column.data_type(), end)).collect();
        }
        for (at, column) in self.columns.iter().enumerate() {
            let targets = batches.iter_mut().map(|batch| &mut batch.held[at]);
            with_values!(column, cells => self.copy(cells, places.clone(), targets.map(Cell::of_mut).collect()));
        }
    }

    fn copy<T: Cell>(&self, mut cells: &[T], mut places: Vec<(usize, usize)>, mut targets: Vec<&mut Vec<T>>) {
        for &(row, len) in &self.spans {
            let ((batch, at), span) = (&mut places[row as usize], &cells[..len as usize]);
            match span {
                [cell] => targets[*batch][*at] = *cell,
                _ => targets[*batch][*at..][..span.len()].copy_from_slice(span),
            }
            *at += span.len();
            cells = &cells[span.len()..];
        }
    }
}
