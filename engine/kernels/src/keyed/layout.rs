//! The atoms of the whole grid, numbered in row-major order.

use std::ops::Range;

use arrayjob_array::{CellBox, Grouping};

use crate::states::Atoms;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    axes: Vec<Atoms>,
    pub(super) groupings: Vec<Grouping>,
    pub(super) atoms: usize,
    pub(super) groups: usize,
}

impl Layout {
    pub(super) fn new(groupings: &[Grouping]) -> Self {
        let axes: Vec<Atoms> = groupings.iter().map(Atoms::new).collect();
        Self {
            atoms: axes.iter().map(Atoms::count).fold(1, usize::saturating_mul),
            groups: groupings.iter().map(Grouping::groups).fold(1, usize::saturating_mul),
            groupings: groupings.to_vec(),
            axes,
        }
    }

    /// Whether each group is the atom of the same number.
    pub(super) fn atoms_are_groups(&self) -> bool {
        self.axes.iter().zip(&self.groupings).all(|(atoms, grouping)| atoms.are_groups(grouping))
    }

    /// The groupings of a grid that has a cell for each atom.
    pub(super) fn groupings_of_atoms(&self) -> Vec<Grouping> {
        let along = |(atoms, grouping): (&Atoms, &Grouping)| match (atoms, grouping) {
            (Atoms::Listed { count, groups, .. }, _) => Grouping::Listed {
                len: *count,
                members: groups.iter().map(|atoms| atoms.iter().copied().collect()).collect(),
            },
            (_, Grouping::Windows { .. }) => grouping.clone(),
            _ => Grouping::each(atoms.count()),
        };
        self.axes.iter().zip(&self.groupings).map(along).collect()
    }

    pub(super) fn is_listed(&self, axis: usize) -> bool {
        matches!(self.axes[axis], Atoms::Listed { .. })
    }

    /// The atom of each of some positions along an axis.
    pub(super) fn atoms_along(&self, axis: usize, positions: Range<usize>) -> impl Numbers {
        positions.map(move |position| self.axes[axis].run(position, position + 1).0)
    }

    /// Sets `atoms` to those of a box's cells, and returns how many cells in a row share each.
    pub(super) fn locate(&self, cells: &CellBox, atoms: &mut Vec<i64>) -> usize {
        let along =
            |(axis, range): (usize, &Range<usize>)| (self.atoms_along(axis, range.clone()), self.axes[axis].count());
        spread(cells.0.iter().enumerate().map(along), atoms)
    }

    /// The number of each combination of some atoms along each axis, which are distinct.
    pub(super) fn numbers(&self, atoms: &[Vec<usize>]) -> Vec<i64> {
        let mut numbers = Vec::new();
        spread(atoms.iter().zip(&self.axes).map(|(atoms, axis)| (atoms.iter().copied(), axis.count())), &mut numbers);
        numbers
    }
}

/// A number for each position along an axis.
pub(super) trait Numbers: ExactSizeIterator<Item = usize> + Clone {}

impl<I: ExactSizeIterator<Item = usize> + Clone> Numbers for I {}

/// Each axis gives its positions numbers below some count. Sets `all` to the row-major combination of those at each
/// cell, and returns how many cells in a row share each.
pub(super) fn spread(axes: impl DoubleEndedIterator<Item = (impl Numbers, usize)>, all: &mut Vec<i64>) -> usize {
    let (mut stride, mut shared) = (1, 1);
    all.clear();
    all.push(0);
    for (mut numbers, count) in axes.rev() {
        let (len, inner, first) = (numbers.len(), all.len(), numbers.next().unwrap_or(0));
        if inner == 1 && (count == 1 || numbers.clone().all(|number| number == first)) {
            shared *= len;
        } else {
            for number in numbers {
                let start = all.len();
                all.extend_from_within(..inner);
                all[start..].iter_mut().for_each(|each| *each += (number * stride) as i64);
            }
        }
        all[..inner].iter_mut().for_each(|each| *each += (first * stride) as i64);
        stride *= count;
    }
    shared
}
