//! The loops of a state, be they compiled with the program or from a query's own definition.

use std::sync::Arc;

use arrayjob_array::vector::Level;
use arrayjob_array::{Grouping, Values};

use super::{Atoms, Kind, Routing, Spare, Target, defined};
use crate::recurrence::Compiled;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Loops {
    BuiltIn(&'static Kind),
    Defined(Arc<Compiled>),
}

impl Loops {
    /// The number of words in a state.
    pub(crate) fn planes(&self) -> usize {
        match self {
            Self::BuiltIn(kind) => kind.planes,
            Self::Defined(compiled) => compiled.planes(),
        }
    }

    /// Whether the first word [counts](Kind::counts) the cells.
    pub(crate) fn counts(&self) -> bool {
        matches!(self, Self::BuiltIn(kind) if kind.counts)
    }

    pub(crate) fn clear(&self, level: Level, words: &mut [u64]) {
        match self {
            Self::BuiltIn(kind) => (kind.clear)(level, words),
            Self::Defined(compiled) => compiled.clear(words),
        }
    }

    pub(crate) fn add(&self, level: Level, words: &mut [u64], routing: Routing, arguments: &[&Values]) {
        match self {
            Self::BuiltIn(kind) => (kind.add)(Target { level, words, routing }, arguments),
            Self::Defined(compiled) => defined::add(compiled, words, routing, arguments),
        }
    }

    pub(super) fn merge(&self, level: Level, ours: &mut [u64], theirs: &[u64]) {
        match self {
            Self::BuiltIn(kind) => (kind.merge)(level, ours, theirs),
            Self::Defined(compiled) => compiled.merge(ours, theirs),
        }
    }

    pub(super) fn merge_at(&self, ours: &mut [u64], theirs: &[u64], pairs: &[(usize, usize)]) {
        match self {
            Self::BuiltIn(kind) => (kind.merge_at)(ours, theirs, pairs),
            Self::Defined(compiled) => defined::merge_at(compiled, ours, theirs, pairs),
        }
    }

    pub(super) fn combine<'a>(
        &self,
        level: Level,
        words: &[u64],
        axes: &[Atoms],
        groupings: &[Grouping],
        spare: &'a mut Spare,
    ) -> &'a [u64] {
        match self {
            Self::BuiltIn(kind) => (kind.combine)(level, words, axes, groupings, spare),
            Self::Defined(compiled) => {
                spare.latest = defined::combine(compiled, words, axes, groupings);
                &spare.latest
            }
        }
    }
}
