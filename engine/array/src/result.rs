//! What a query produces: an array again, described first and then delivered in blocks.

use serde::{Deserialize, Serialize};

use crate::{Attributes, CellBox, Dimension, ElementType, Values};

/// All that a writer needs to know before the first block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ResultSchema {
    /// The result's dimensions. A scalar result has none.
    pub dimensions: Vec<Dimension>,
    /// The variables. In a block, each spans all of the dimensions.
    pub variables: Vec<ResultVariable>,
    /// What describes the grid beside the dimensions' own coordinates. The variables' `coordinates` and
    /// `grid_mapping` attributes name these.
    pub auxiliaries: Vec<Auxiliary>,
    /// Global attributes.
    pub attributes: Attributes,
    /// ORDER BY, LIMIT and OFFSET. A result that has any can only be written as a table.
    pub rows: Option<RowOrder>,
}

/// One array of a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ResultVariable {
    /// Its name.
    pub name: String,
    /// The type in which it is written. Its blocks come in this type's type.
    pub element: ElementType,
    /// Its attributes. The writer adds `_FillValue`.
    pub attributes: Attributes,
    /// Whether it is the same all along the first dimension, as a mean is beside a list of quantiles. Blocks and
    /// tables repeat it; an array leaves the dimension out.
    pub lacks_first_dimension: bool,
}

/// Which rows a table has, and in what order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowOrder {
    /// What to sort by, the most significant first. Ties stay in row-major order.
    pub keys: Vec<SortKey>,
    /// How many rows to pass over.
    pub offset: usize,
    /// How many to keep of the rest.
    pub limit: Option<usize>,
    /// How many of the last variables are there only to sort by.
    pub hidden: usize,
}

/// One term of ORDER BY.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SortKey {
    /// What is compared.
    pub column: SortColumn,
    /// Whether the greatest comes first.
    pub descending: bool,
    /// Whether missing values come before all others, whatever the direction.
    pub nulls_first: bool,
}

/// A column of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SortColumn {
    /// The coordinate's values, or else the positions, of one of [`ResultSchema::dimensions`].
    Dimension(usize),
    /// One of [`ResultSchema::variables`].
    Variable(usize),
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
    /// Its cells in the type of `element`, row-major along its `dimensions`. A grid mapping's one cell may be missing.
    pub values: Values,
}

/// A finished box of a result. Together the blocks cover it exactly once, as a rule in any order.
#[derive(Clone, Debug, PartialEq)]
pub struct ResultBlock {
    /// The box, along [`ResultSchema::dimensions`].
    pub cells: CellBox,
    /// Each variable's cells in that box, row-major. Then, for each coordinate whose values the schema leaves out,
    /// those that the box spans. Such blocks must come in row-major order.
    pub columns: Vec<Values>,
}

impl ResultSchema {
    /// The length of each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.len).collect()
    }

    /// The variables that a user sees: all but those that are there only to sort by.
    pub fn shown_variables(&self) -> &[ResultVariable] {
        &self.variables[..self.variables.len() - self.rows.as_ref().map_or(0, |rows| rows.hidden)]
    }
}
