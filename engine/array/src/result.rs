//! What a query produces: an array again, described first and then delivered in blocks.

use serde::{Deserialize, Serialize};

use crate::{Attributes, CellBox, Dimension, ElementType, Values};

/// All that a writer needs to know before the first block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ResultSchema {
    /// The result's dimensions. A scalar result has none.
    pub dimensions: Vec<Dimension>,
    /// The variables. Each spans all of the dimensions.
    pub variables: Vec<ResultVariable>,
    /// What describes the grid beside the dimensions' own coordinates. The variables' `coordinates` and
    /// `grid_mapping` attributes name these.
    pub auxiliaries: Vec<Auxiliary>,
    /// Global attributes.
    pub attributes: Attributes,
}

/// One array of a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ResultVariable {
    /// Its name.
    pub name: String,
    /// The type in which it is written. Its blocks come in this type's lane.
    pub element: ElementType,
    /// Its attributes. The writer adds `_FillValue`.
    pub attributes: Attributes,
}

/// An auxiliary coordinate, a scalar coordinate, the bounds of either or a grid mapping, with all of its cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Auxiliary {
    /// Its name.
    pub name: String,
    /// Indexes into [`ResultSchema::dimensions`], in any order. A scalar coordinate or a grid mapping has none.
    pub dimensions: Vec<usize>,
    /// If it is the `bounds` of another: the length of a last dimension, which the result does not have.
    pub vertices: Option<usize>,
    /// The type in which it is written.
    pub element: ElementType,
    /// Its attributes. The writer adds `_FillValue` if a cell is missing.
    pub attributes: Attributes,
    /// Its cells in the lane of `element`, row-major along its `dimensions`. A grid mapping's one cell may be missing.
    pub values: Values,
}

/// A finished box of a result. Blocks come in any order, and together cover the result exactly once.
#[derive(Clone, Debug, PartialEq)]
pub struct ResultBlock {
    /// The box, along [`ResultSchema::dimensions`].
    pub cells: CellBox,
    /// Each variable's cells in that box, row-major.
    pub columns: Vec<Values>,
}

impl ResultSchema {
    /// The length of each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.len).collect()
    }
}
