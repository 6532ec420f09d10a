//! The atoms of the whole grid, numbered in row-major order.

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

    /// Sets `atoms` to those of a box's cells, and returns how many cells in a row share each.
    pub(super) fn locate(&self, cells: &CellBox, atoms: &mut Vec<i64>) -> usize {
        let (mut stride, mut shared) = (1, 1);
        atoms.clear();
        atoms.push(0);
        for (axis, range) in self.axes.iter().zip(&cells.0).rev() {
            let (first, end) = axis.run(range.start, range.end);
            let inner = atoms.len();
            if inner == 1 && end == range.end {
                shared *= range.len();
            } else {
                for position in range.start + 1..range.end {
                    let (start, offset) = (atoms.len(), axis.run(position, position + 1).0 * stride);
                    atoms.extend_from_within(..inner);
                    atoms[start..].iter_mut().for_each(|atom| *atom += offset as i64);
                }
            }
            atoms[..inner].iter_mut().for_each(|atom| *atom += (first * stride) as i64);
            stride *= axis.count();
        }
        shared
    }
}
