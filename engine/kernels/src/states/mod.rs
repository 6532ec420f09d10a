//! The running states of algebraic aggregates.
//!
//! Cells are folded into *atoms*, which never overlap, so each cell is added once however many groups it is in.
//! A state of K words is stored as K planes, each with one word for every atom, so neighbours fill a vector.

mod accumulator;
mod atoms;
mod columns;
mod combine;
mod defined;
mod fold;
mod kind;
mod loops;
mod planes;
mod route;
mod scatter;
pub(crate) mod tail;
mod tiles;

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Grouping, Values};

pub(crate) use accumulator::{Accumulator, Takes, or_zero};
pub(crate) use atoms::Atoms;
pub(crate) use columns::{Columns, Pair};
pub(crate) use combine::Spare;
pub(crate) use kind::{Kind, Routing, Target, Totals};
pub(crate) use loops::Loops;
pub(crate) use route::{Along, Route};
use tail::{Tail, TailState};

/// What the algebraic aggregates and the tails of one partition have seen.
#[derive(Clone, Debug, Default)]
pub struct States {
    axes: Vec<Atoms>,
    /// Each fold's kind, and where its planes are.
    folds: Vec<(Loops, Range<usize>)>,
    words: Vec<u64>,
    tails: Vec<TailState>,
}

impl States {
    /// Appends all that another node needs of these states, in native byte order.
    pub fn pack(&mut self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(self.bytes());
        self.tails.iter_mut().for_each(|tail| tail.pack(bytes));
    }

    /// Makes states that have seen no cell into those of the same partition that were [packed](Self::pack) at the
    /// start of `bytes`, and moves past them. `None` if the bytes are not such states.
    pub fn unpack(&mut self, bytes: &mut &[u8]) -> Option<()> {
        let words = bytes.split_off(..self.bytes().len())?;
        self.bytes_mut().copy_from_slice(words);
        self.tails.iter_mut().try_for_each(|tail| tail.unpack(bytes))
    }

    /// How many states there are of each aggregate.
    pub fn atoms(&self) -> usize {
        self.axes.iter().map(Atoms::count).product()
    }

    /// How many there would be in a partition of these groups.
    pub fn atoms_of(groupings: &[Grouping]) -> usize {
        groupings.iter().map(|grouping| Atoms::new(grouping).count()).product()
    }

    /// The algebraic states as plain words in native byte order.
    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    /// The same, to be overwritten with the bytes of other states of this partition.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.words)
    }

    pub(crate) fn reset<'a>(&mut self, level: Level, kinds: impl Iterator<Item = &'a Loops>, groupings: &[Grouping]) {
        self.axes = groupings.iter().map(Atoms::new).collect();
        let atoms = self.atoms();
        self.folds.clear();
        let mut end = 0;
        for kind in kinds {
            self.folds.push((kind.clone(), end..end + atoms * kind.planes()));
            end += atoms * kind.planes();
        }
        self.words.reserve_exact(end.saturating_sub(self.words.len()));
        self.words.resize(end, 0);
        for (kind, words) in &self.folds {
            kind.clear(level, &mut self.words[words.clone()]);
        }
    }

    /// Follows [`reset`](Self::reset), which settles the atoms.
    pub(crate) fn reset_tails(&mut self, level: Level, tails: &[Tail]) {
        let (atoms, mut spare) = (self.atoms(), std::mem::take(&mut self.tails).into_iter());
        self.tails = tails.iter().map(|tail| TailState::new(level, tail, atoms, spare.next())).collect();
    }

    pub(crate) fn fold_tails(&mut self, arguments: &[&Values], route: &Route) {
        self.tails.iter_mut().for_each(|tail| tail.fold(arguments, route));
    }

    pub(crate) fn fold(&mut self, level: Level, fold: usize, arguments: &[&Values], routing: Routing) {
        let (kind, words) = &self.folds[fold];
        kind.add(level, &mut self.words[words.clone()], routing, arguments);
    }

    /// For each pair of atoms, merges the second, of `other`, into the first.
    pub(crate) fn merge_at(&mut self, other: &Self, pairs: impl Iterator<Item = (usize, usize)>) {
        if self.folds.is_empty() {
            return;
        }
        let pairs: Vec<_> = pairs.collect();
        for ((kind, ours), (_, theirs)) in self.folds.iter().zip(&other.folds) {
            kind.merge_at(&mut self.words[ours.clone()], &other.words[theirs.clone()], &pairs);
        }
    }

    /// The first word of each state of a fold.
    pub(crate) fn first_plane(&self, fold: usize) -> &[u64] {
        &self.words[self.folds[fold].1.start..][..self.atoms()]
    }

    /// Overwrites the first states with all those of `fewer`.
    pub(crate) fn start_with(&mut self, fewer: &Self) {
        let (ours, theirs) = (self.atoms().max(1), fewer.atoms().max(1));
        for (ours, theirs) in self.words.chunks_exact_mut(ours).zip(fewer.words.chunks_exact(theirs)) {
            ours[..theirs.len()].copy_from_slice(theirs);
        }
    }

    pub(crate) fn merge(&mut self, level: Level, other: &Self) {
        assert_eq!(self.folds, other.folds, "only states of one partition can be merged");
        for (kind, words) in &self.folds {
            let (ours, theirs) = (&mut self.words[words.clone()], &other.words[words.clone()]);
            kind.merge(level, ours, theirs);
        }
        self.tails.iter_mut().zip(&other.tails).for_each(|(ours, theirs)| ours.merge(theirs));
    }

    /// For each tail, a column for each of its quantiles.
    pub(crate) fn tail_quantiles(&self, groupings: &[Grouping]) -> Vec<Vec<Vec<f64>>> {
        if self.tails.is_empty() {
            return Vec::new();
        }
        let atoms = self.axes.iter().zip(groupings).fold(vec![Some(0)], |outer, (atoms, grouping)| {
            let within = |outer: Option<usize>| {
                (0..grouping.groups()).map(move |group| Some(outer? * atoms.count() + atoms.of_group(group)?))
            };
            outer.into_iter().flat_map(within).collect()
        });
        self.tails.iter().map(|tail| tail.quantiles(&atoms)).collect()
    }

    /// The planes of one fold, with a word for every group.
    pub(crate) fn totals<'a>(
        &'a self,
        level: Level,
        fold: usize,
        groupings: &[Grouping],
        spare: &'a mut Spare,
    ) -> &'a [u64] {
        let (kind, words) = (&self.folds[fold].0, &self.words[self.folds[fold].1.clone()]);
        if self.axes.iter().zip(groupings).all(|(atoms, grouping)| atoms.are_groups(grouping)) {
            return words;
        }
        kind.combine(level, words, &self.axes, groupings, spare)
    }

    fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Atoms::count).collect()
    }
}
