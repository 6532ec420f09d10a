//! The rows that one thread, or one bucket, has seen.

use std::convert::Infallible;

use arrayjob_array::{CellBox, Grouping, Values};

use super::held::Held;
use super::index::Index;
use super::runs::{Runs, STRIP};
use super::{Batch, KeyedReduction};
use crate::States;

/// Rows, found by their keys. Every method must be given the reduction that the table was made for.
#[derive(Debug)]
pub struct KeyTable {
    pub(super) index: Index,
    /// A state for each of `room` rows.
    pub(super) states: States,
    pub(super) room: usize,
    pub(super) held: Held,
    /// Working memory: the atoms of a box, and the runs of a strip with their rows.
    atoms: Vec<i64>,
    runs: Runs,
    rows: Vec<u32>,
}

impl KeyTable {
    /// A table with no rows.
    pub fn new(reduction: &KeyedReduction) -> Self {
        Self {
            index: Index::new(reduction.width()),
            states: reduction.algebraic.states(&[Grouping::each(0)]),
            room: 0,
            held: Held::new(reduction.holistic.held().iter().map(|&(_, data_type)| data_type)),
            atoms: Vec::new(),
            runs: Runs::default(),
            rows: Vec::new(),
        }
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.index.len()
    }

    /// How many cells it holds for holistic aggregates.
    pub fn held_cells(&self) -> usize {
        self.held.cells()
    }

    /// The most memory that it takes, while it grows and while it is split.
    pub fn cost(&self, reduction: &KeyedReduction) -> usize {
        reduction.cost(self.rows(), self.held_cells()) + self.held.span_bytes()
    }

    /// Adds a box of the grid, at whose cells the [arguments](KeyedReduction::arguments) have been evaluated.
    pub fn fold(&mut self, reduction: &KeyedReduction, cells: &CellBox, arguments: &[&Values]) {
        let Ok(()) = self.fold_from(0, reduction, cells, arguments, |_| Ok::<_, Infallible>(()));
    }

    /// As [`fold`](Self::fold), from the box's cell `first` on. `relieve` may [split](Self::split) the table every few
    /// thousand cells.
    ///
    /// # Errors
    /// Those of `relieve`.
    pub fn fold_from<E>(
        &mut self,
        first: usize,
        reduction: &KeyedReduction,
        cells: &CellBox,
        arguments: &[&Values],
        mut relieve: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let (keys, arguments) = arguments.split_at(reduction.keys);
        let (folded, held) = arguments.split_at(reduction.algebraic.arguments().len());
        let len = cells.cells();
        if len == first {
            return Ok(());
        }
        let shared = reduction.layout.locate(cells, &mut self.atoms);
        for start in (first..len).step_by(STRIP) {
            let atoms = (reduction.width() > keys.len()).then_some((&self.atoms[..], shared));
            self.runs.find(keys, atoms, start..len.min(start + STRIP));
            self.index.rows(&self.runs.names, &mut self.rows);
            self.make_room(reduction);
            reduction.algebraic.scatter(&mut self.states, folded, &self.rows, &self.runs.edges);
            self.held.add(&self.rows, &self.runs.edges, reduction.holistic.held().iter().map(|&(at, _)| held[at]));
            relieve(self)?;
        }
        Ok(())
    }

    /// Adds what another table has seen.
    pub fn absorb(&mut self, reduction: &KeyedReduction, batch: &Batch) {
        self.index.rows(&batch.names, &mut self.rows);
        self.make_room(reduction);
        self.states.merge_at(&batch.states, self.rows.iter().map(|&row| row as usize).zip(0..));
        self.held.add(&self.rows, &batch.edges, batch.held.iter());
    }

    /// Empties the table into a batch for each of so many buckets. Rows that share a group go to the same one.
    pub fn split(&mut self, reduction: &KeyedReduction, buckets: usize) -> Vec<Batch> {
        let batches = self.deal(reduction, &reduction.orders(self.index.names(), 0, buckets));
        self.index.clear();
        self.held.clear();
        reduction.algebraic.reset(&mut self.states, &[Grouping::each(self.room)]);
        batches
    }

    /// All the rows, by ascending keys and then atoms.
    pub(super) fn into_sorted(self, reduction: &KeyedReduction) -> Batch {
        // The first two words decide most comparisons, so they are kept at hand.
        let first = |name: &[i64]| [name[0], name.get(1).copied().unwrap_or(0)];
        let mut firsts = Vec::from_iter(self.index.names().chunks_exact(reduction.width()).map(first).zip(0..));
        firsts.sort_unstable_by_key(|&([high, low], _)| {
            (i128::from(high) << 64) | i128::from((low ^ i64::MIN).cast_unsigned())
        });
        for tied in firsts.chunk_by_mut(|a, b| a.0 == b.0) {
            tied.sort_unstable_by_key(|&(_, row)| self.index.name(row));
        }
        self.deal(reduction, &[firsts.into_iter().map(|(_, row)| row).collect()]).remove(0)
    }

    /// Whether these rows alone show that the dense result has more than `most` cells.
    pub fn implies_more_than(&self, reduction: &KeyedReduction, most: usize) -> bool {
        let distinct = |key: usize| {
            let words: Vec<i64> = self.index.names().chunks_exact(reduction.width()).map(|name| name[key]).collect();
            let mut index = Index::new(1);
            index.rows(&words, &mut Vec::new());
            index.len()
        };
        let groups = reduction.layout.groups;
        (0..reduction.keys).map(|_| self.rows()).fold(groups, usize::saturating_mul) > most
            && (0..reduction.keys).map(distinct).fold(groups, usize::saturating_mul) > most
    }

    pub(super) fn deal(&self, reduction: &KeyedReduction, orders: &[Vec<u32>]) -> Vec<Batch> {
        let batch = |order: &Vec<u32>| {
            let mut names = Vec::with_capacity(order.len() * reduction.width());
            order.iter().for_each(|&row| names.extend(self.index.name(row).iter().copied()));
            let mut states = reduction.algebraic.states(&[Grouping::each(order.len())]);
            states.merge_at(&self.states, order.iter().map(|&row| row as usize).enumerate());
            Batch { rows: order.len(), names, states, edges: Vec::new(), held: Vec::new() }
        };
        let mut batches: Vec<Batch> = orders.iter().map(batch).collect();
        self.held.deal(orders, &mut batches);
        batches
    }

    pub(super) fn make_room(&mut self, reduction: &KeyedReduction) {
        if self.rows() > self.room {
            let room = self.rows().next_power_of_two();
            let mut states = reduction.algebraic.states(&[Grouping::each(room)]);
            states.start_with(&self.states);
            (self.states, self.room) = (states, room);
        }
    }
}
