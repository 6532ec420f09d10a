//! A result in memory.

use arrayjob_array::{Cell, ResultBlock, ResultSchema, Values, with_values};

use crate::cut::with_transfer;

/// A whole result, put together from its blocks.
#[derive(Clone, Debug, PartialEq)]
pub struct Collected {
    schema: ResultSchema,
    columns: Vec<Values>,
}

impl Collected {
    /// A result whose cells are all missing. The memory for all of them is taken at once.
    pub fn new(schema: ResultSchema) -> Self {
        let cells = schema.shape().iter().product();
        let columns =
            schema.variables.iter().map(|variable| Values::nulls(variable.element.data_type(), cells)).collect();
        Self { schema, columns }
    }

    /// Copies a block to its place.
    ///
    /// # Panics
    /// If the block is not one of this schema's.
    pub fn add(&mut self, block: &ResultBlock) {
        with_transfer(block, &self.schema.shape(), |transfer| {
            for (source, target) in block.columns.iter().zip(&mut self.columns) {
                with_values!(target, cells => transfer.copy(Cell::of(source), cells));
            }
        });
    }

    /// What the result is.
    pub fn schema(&self) -> &ResultSchema {
        &self.schema
    }

    /// Each variable's cells, row-major.
    pub fn columns(&self) -> &[Values] {
        &self.columns
    }
}
