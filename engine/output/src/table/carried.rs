//! Makes variables of the coordinates that come with the blocks, so that each row carries its own values of them.

use std::borrow::Cow;

use arrayjob_array::{Cell, ResultBlock, ResultSchema, ResultVariable, SortColumn, strides, with_values};

use super::has_row;
use crate::streamed;

/// Those coordinates become the last of the variables that are shown.
pub(super) struct Carried {
    dimensions: Vec<usize>,
    shown: usize,
}

impl Carried {
    /// Also returns the schema of the blocks that [`Carried::spread`] makes.
    pub(super) fn new(schema: &ResultSchema) -> (Self, Cow<'_, ResultSchema>) {
        let (shown, mut changed) = (schema.shown_variables().len(), Cow::Borrowed(schema));
        for (place, (at, coordinate)) in (shown..).zip(streamed::coordinates(schema)) {
            let ResultSchema { dimensions, variables, rows, .. } = changed.to_mut();
            let (name, attributes) = (dimensions[at].name.clone(), coordinate.attributes.clone());
            let variable =
                ResultVariable { name, element: coordinate.element, attributes, lacks_first_dimension: false };
            variables.insert(place, variable);
            dimensions[at].coordinate = None;
            for key in rows.iter_mut().flat_map(|rows| &mut rows.keys) {
                key.column = match key.column {
                    SortColumn::Dimension(other) if other == at => SortColumn::Variable(place),
                    SortColumn::Variable(hidden) if hidden >= place => SortColumn::Variable(hidden + 1),
                    column => column,
                };
            }
        }
        (Self { dimensions: streamed::coordinates(schema).map(|(at, _)| at).collect(), shown }, changed)
    }

    /// Gives each cell its coordinates. A cell that has no row gets none, so that it still has no row.
    pub(super) fn spread<'a>(&self, block: &'a ResultBlock) -> Cow<'a, ResultBlock> {
        if self.dimensions.is_empty() {
            return Cow::Borrowed(block);
        }
        let (variables, parts) = block.columns.split_at(block.columns.len() - self.dimensions.len());
        let mut spread = ResultBlock { cells: block.cells.clone(), columns: variables.to_vec() };
        let (has_row, strides) = (has_row(&spread, self.shown, 0..block.cells.cells()), strides(&block.cells.shape()));
        let columns = self.dimensions.iter().zip(parts).map(|(&at, part)| {
            with_values!(part, part => {
                let of = |(cell, &has): (usize, &bool)| if has { part[cell / strides[at] % part.len()] } else { Cell::NULL };
                Cell::wrap(has_row.iter().enumerate().map(of).collect())
            })
        });
        spread.columns.splice(self.shown..self.shown, columns);
        Cow::Owned(spread)
    }
}
