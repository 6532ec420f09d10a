//! Cuts a partition's footprint into *pieces*, whose cells are all in the same groups. A run has cells of one piece,
//! so a cell is stored once however many groups it is in.

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Grouping, Odometer, Transfer};

use crate::States;

use crate::states::{Along, Atoms, Route};

/// The pieces of one partition, which are the atoms of its states.
pub struct Pieces {
    groupings: Vec<Grouping>,
    axes: Vec<Atoms>,
    /// Of no aggregate: they only lay out the routes.
    layout: States,
}

impl Pieces {
    /// Those of a partition with these groups.
    pub fn new(groupings: &[Grouping]) -> Self {
        let mut layout = States::default();
        layout.reset(Level::current(), std::iter::empty(), groupings);
        Self { groupings: groupings.to_vec(), axes: groupings.iter().map(Atoms::new).collect(), layout }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.axes.iter().map(Atoms::count).product()
    }

    /// Visits a box's cells as ranges of the array that it comes from, each with its piece.
    pub fn deal(&self, transfer: &Transfer, visit: &mut dyn FnMut(usize, Range<usize>)) {
        if transfer.shape.contains(&0) {
            return;
        }
        let route = Route::new(&self.layout, transfer);
        let spans = match &route.along {
            Along::Keep(len) => &(0..*len).map(|offset| (offset, 1)).collect(),
            Along::Reduce(spans) => spans,
        };
        for (first, rows) in route.bundles() {
            for mut start in rows.iter().copied() {
                for &(offset, len) in spans {
                    visit(first + offset, start..start + len);
                    start += len;
                }
            }
        }
    }

    /// For each group in row-major order, its pieces, each as often as the group counts it.
    pub fn of_groups(&self) -> impl Iterator<Item = Vec<usize>> {
        let mut groups = Odometer::new(self.groupings.iter().map(Grouping::groups));
        std::iter::from_fn(move || {
            let axes = groups.advance()?.iter().zip(self.axes.iter().zip(&self.groupings));
            Some(axes.fold(vec![0], |outer, (&group, (atoms, grouping))| {
                let along = atoms.in_group(grouping, group);
                outer.iter().flat_map(|outer| along.iter().map(move |atom| outer * atoms.count() + atom)).collect()
            }))
        })
    }
}
