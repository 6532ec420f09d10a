//! Splits an axis into atoms: sets of positions that are in exactly the same groups.

use std::collections::HashMap;

use arrayjob_array::{Grouping, Positions};

/// The atoms along one axis.
#[derive(Clone, Debug)]
pub(crate) enum Atoms {
    /// Neighbours, `size` at a time.
    Tiles { count: usize, size: usize },
    Listed {
        count: usize,
        /// The atom of each position.
        of: Vec<usize>,
        /// The atoms of each group, each as often as the group counts it.
        groups: Vec<Vec<usize>>,
    },
}

impl Atoms {
    pub(crate) fn new(grouping: &Grouping) -> Self {
        match grouping {
            Grouping::Tiles { size, .. } => Self::Tiles { count: grouping.groups(), size: *size },
            Grouping::Windows { len, .. } => Self::Tiles { count: *len, size: 1 },
            Grouping::Listed { len, members } => Self::listed(*len, members),
        }
    }

    /// Starts with one class of positions, and lets each group split the classes that it touches.
    fn listed(len: usize, members: &[Positions]) -> Self {
        let mut of = vec![0; len];
        // For each class, the last group that split it, and the class to which that group's members went.
        let mut splits = vec![None];
        for (group, positions) in members.iter().enumerate() {
            for position in positions.iter() {
                let class = &mut of[position];
                *class = match splits[*class] {
                    Some((by, part)) if by == group => part,
                    _ => {
                        splits[*class] = Some((group, splits.len()));
                        splits.push(None);
                        splits.len() - 1
                    }
                };
            }
        }
        // Numbering atoms as the groups meet them makes disjoint groups their own atoms.
        let (mut atoms, mut firsts) = (HashMap::new(), Vec::new());
        let mut atom = |position: usize| {
            let atom = *atoms.entry(of[position]).or_insert(firsts.len());
            if atom == firsts.len() {
                firsts.push(position);
            }
            (atom, firsts[atom] == position)
        };
        let groups = members
            .iter()
            .map(|group| group.iter().map(&mut atom).filter_map(|(atom, is_first)| is_first.then_some(atom)).collect())
            .collect();
        let of = (0..len).map(|position| atom(position).0).collect();
        Self::Listed { count: firsts.len(), of, groups }
    }

    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Tiles { count, .. } | Self::Listed { count, .. } => *count,
        }
    }

    /// The atom of `position`, and where its run of positions ends, at `limit` at the latest.
    pub(crate) fn run(&self, position: usize, limit: usize) -> (usize, usize) {
        match self {
            Self::Tiles { size, .. } => (position / size, (position / size + 1).saturating_mul(*size).min(limit)),
            Self::Listed { of, .. } => {
                (of[position], (position..limit).find(|&next| of[next] != of[position]).unwrap_or(limit))
            }
        }
    }

    /// The atom of a group that overlaps no other, unless the group is empty.
    pub(crate) fn of_group(&self, group: usize) -> Option<usize> {
        match self {
            Self::Tiles { .. } => Some(group),
            Self::Listed { groups, .. } => groups[group].first().copied(),
        }
    }

    /// Whether each group is the atom of the same number.
    pub(crate) fn are_groups(&self, grouping: &Grouping) -> bool {
        match self {
            Self::Tiles { .. } => matches!(grouping, Grouping::Tiles { .. }),
            Self::Listed { count, groups, .. } => {
                *count == groups.len() && groups.iter().enumerate().all(|(group, atoms)| *atoms == [group])
            }
        }
    }
}
