//! How the positions along one axis fall into groups.
//!
//! A group of cells is the product of one group from each axis. So the planner knows which reads feed which
//! groups without listing either, and no key travels with a value.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Positions;

/// The groups along one axis.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Grouping {
    /// Neighbours, `size` at a time; the last tile may be shorter. Size 1 keeps the axis and size `len` reduces it.
    Tiles {
        /// Positions on the axis.
        len: usize,
        /// Positions in a tile, at least 1.
        size: usize,
    },
    /// One group around each centre, cut short at the ends of the axis.
    Windows {
        /// Positions on the axis.
        len: usize,
        /// The positions that have a window: all of them, except in a [slice](Grouping::slice).
        centres: Range<usize>,
        /// How far a window reaches back.
        before: usize,
        /// How far it reaches ahead.
        after: usize,
    },
    /// Any other groups, such as the months of the year.
    Listed {
        /// Positions on the axis.
        len: usize,
        /// Each group's positions. A group may be empty, share a position with others, or count one twice.
        members: Arc<[Positions]>,
    },
}

impl Grouping {
    /// Every position is a group.
    pub const fn each(len: usize) -> Self {
        Self::Tiles { len, size: 1 }
    }

    /// All positions are one group.
    pub fn all(len: usize) -> Self {
        Self::Tiles { len, size: len.max(1) }
    }

    /// How many positions the axis has.
    pub const fn positions(&self) -> usize {
        match self {
            Self::Tiles { len, .. } | Self::Windows { len, .. } | Self::Listed { len, .. } => *len,
        }
    }

    /// How many groups there are.
    pub fn groups(&self) -> usize {
        match self {
            Self::Tiles { len, size } => len.div_ceil(*size),
            Self::Windows { centres, .. } => centres.len(),
            Self::Listed { members, .. } => members.len(),
        }
    }

    /// The positions of one group.
    pub fn members(&self, group: usize) -> Positions {
        match self {
            Self::Listed { members, .. } => members[group].clone(),
            _ => self.footprint(group..group + 1),
        }
    }

    /// The group of each position that is in one, where groups do not overlap.
    pub fn groups_of_positions(&self) -> Vec<Option<usize>> {
        let mut groups = vec![None; self.positions()];
        (0..self.groups()).for_each(|group| self.members(group).iter().for_each(|at| groups[at] = Some(group)));
        groups
    }

    /// The positions of all groups, one group after another.
    pub fn in_order(&self) -> Positions {
        match self {
            Self::Tiles { len, .. } => (0..*len).into(),
            _ => (0..self.groups()).flat_map(|group| Vec::from_iter(self.members(group).runs())).collect(),
        }
    }

    /// The positions that feed any of these groups, ascending and each once.
    pub fn footprint(&self, groups: Range<usize>) -> Positions {
        match self {
            _ if groups.is_empty() => Positions::default(),
            Self::Tiles { len, size } => (groups.start * size..groups.end.saturating_mul(*size).min(*len)).into(),
            Self::Windows { len, centres, before, after } => {
                let (first, end) = (centres.start + groups.start, centres.start + groups.end);
                (first.saturating_sub(*before)..end.saturating_add(*after).min(*len)).into()
            }
            Self::Listed { members, .. } => Positions::union(&members[groups]),
        }
    }

    /// These groups alone, on an axis that holds only their [footprint](Self::footprint).
    pub fn slice(&self, groups: Range<usize>) -> Self {
        let footprint = self.footprint(groups.clone());
        let len = footprint.len();
        match self {
            Self::Tiles { size, .. } => Self::Tiles { len, size: (*size).min(len).max(1) },
            Self::Windows { centres, before, after, .. } => {
                let first = footprint.rank(centres.start + groups.start);
                Self::Windows { len, centres: first..first + groups.len(), before: *before, after: *after }
            }
            Self::Listed { .. } if groups.len() == self.groups() && len == self.positions() => self.clone(),
            Self::Listed { members, .. } => {
                let rebase = |run: Range<usize>| footprint.rank(run.start)..footprint.rank(run.end);
                let members = members[groups].iter().map(|group| group.runs().map(rebase).collect()).collect();
                Self::Listed { len, members }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_has_the_same_members() {
        let listed = vec![[0, 5, 6].into_iter().collect(), Positions::default(), [6, 6, 9, 2].into_iter().collect()];
        for grouping in [
            Grouping::Tiles { len: 10, size: 3 },
            Grouping::all(10),
            Grouping::Windows { len: 10, centres: 0..10, before: 2, after: 1 },
            Grouping::Listed { len: 10, members: listed.into() },
        ] {
            for start in 0..grouping.groups() {
                for end in start + 1..=grouping.groups() {
                    let (slice, footprint) = (grouping.slice(start..end), grouping.footprint(start..end));
                    assert_eq!(slice.groups(), end - start);
                    for group in start..end {
                        let members: Positions =
                            slice.members(group - start).iter().map(|p| footprint.get(p)).collect();
                        assert_eq!(members, grouping.members(group), "{grouping:?} {start}..{end}");
                    }
                }
            }
        }
    }
}
