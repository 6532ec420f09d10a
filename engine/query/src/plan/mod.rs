//! The logical plan: what a checked query reads, groups and computes, with nothing yet said of nodes or tasks.

mod check;
mod lone_bound;
mod rewrite;

use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{DataType, Expr, Grouping, Positions, ResultSchema, Values, Warnings};
use arrayjob_kernels::Aggregate;
use serde::{Deserialize, Serialize};

pub use self::check::Check;
pub(crate) use self::check::Copies;
pub(crate) use self::lone_bound::LoneBound;
use crate::Window;

/// One pass over a grid of cells.
///
/// ```text
/// operands ──(a column each, one row a cell)──▶ aggregates ──(a column each, one row a group)──▶ outputs
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    /// The selected grid, outermost axis first. No axis is empty.
    pub axes: Vec<Axis>,
    /// The columns that the aggregates' expressions read.
    pub operands: Vec<Operand>,
    /// Further columns, numbered after the operands. A stage that has any keeps every cell as a group of its own.
    pub windows: Vec<Window>,
    /// Value keys, over the operands. A cell with a missing key is dropped, and the mask of WHERE is on the first.
    ///
    /// Each is a dimension of the result, after `quantile` and before those of the axes. The schema gives it length 0
    /// and a coordinate with no values, until the keys that occur are known.
    pub keys: Vec<Expr>,
    /// What is computed for each group. Masks are already part of their expressions. There is at least one.
    pub aggregates: Vec<Aggregate>,
    /// One for each layer of each variable of the result, variable-major, in the type in which it is written. Their
    /// inputs are the aggregates, the `labels` and then the `keys`. HAVING is a mask on each.
    pub outputs: Vec<Expr>,
    /// The length of the result's leading dimension `quantile`, if it has one. If not, there is one layer.
    pub layers: Option<usize>,
    /// Columns of the outputs that vary along one axis: its index, and a value for each of its groups.
    pub labels: Vec<(usize, Values)>,
    /// Those of the schema's auxiliaries whose cells are still to be read, and where they are.
    pub carried: Vec<(usize, Operand)>,
    /// What the result has of each group.
    pub extent: Extent,
    /// The stages that must run first, in order, each with the number of the table that this one reads it as.
    /// They compute its windows, and have no helpers of their own.
    #[serde(skip)]
    pub helpers: Vec<(usize, Stage)>,
    /// What must hold of the cells of some coordinates before the stage may run.
    #[serde(skip)]
    pub checks: Vec<Check>,
    /// The result.
    pub schema: ResultSchema,
    /// Where the data cover less than the query asks for.
    pub warnings: Warnings,
}

/// What a result has of each group. Only that of a helper has anything but one value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Extent {
    /// One value.
    #[default]
    Groups,
    /// One for each of its cells. Along each axis, the positions follow one another group by group.
    Members,
    /// Of a stage with windows, only those at these ascending positions along their axis.
    Ends(usize, Positions),
}

/// One dimension of the selected grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// The dimension's name.
    pub name: String,
    /// How the selected positions, numbered from 0, fall into groups.
    pub grouping: Grouping,
    /// The lengths of the result dimensions that this axis becomes, whose row-major index numbers its groups.
    /// Empty if it is reduced away.
    pub result_shape: Vec<usize>,
}

/// A column of the selected grid. It is broadcast along the axes that it does not mention.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operand {
    /// A variable in files.
    Stored {
        /// An index into the query's tables.
        table: usize,
        /// An index into that table's variables.
        variable: usize,
        /// The type in which it is read.
        data_type: DataType,
        /// For each of the variable's dimensions: the axis that runs along it, and the dimension's position
        /// at each position of that axis.
        maps: Vec<(usize, Positions)>,
    },
    /// A value for each position of one axis, such as its coordinate.
    Along {
        /// The axis.
        axis: usize,
        /// The values.
        values: Arc<Values>,
    },
    /// An integer for each position of one axis, as `index(dim)` is.
    Index {
        /// The axis.
        axis: usize,
        /// The integers.
        positions: Positions,
    },
}

impl Stage {
    /// The types of the columns that its aggregates read: the operands, and then the windows.
    pub fn types(&self) -> Vec<DataType> {
        let types: Vec<DataType> = self.operands.iter().map(Operand::data_type).collect();
        types.iter().copied().chain(self.windows.iter().map(|window| window.data_type(&types))).collect()
    }

    /// The row-major numbers, among the result's dimensions for an axis, of what some of its groups give.
    pub fn result_range(&self, axis: usize, groups: &Range<usize>) -> Range<usize> {
        let grouping = &self.axes[axis].grouping;
        let edge = |edge: usize| match (&self.extent, grouping) {
            (Extent::Members, Grouping::Listed { members, .. }) => members[..edge].iter().map(Positions::len).sum(),
            (Extent::Members, _) => grouping.footprint(0..edge).len(),
            (Extent::Ends(along, ends), _) if *along == axis => ends.rank(edge),
            _ => edge,
        };
        edge(groups.start)..edge(groups.end)
    }
}

impl Operand {
    /// The type of its cells.
    pub fn data_type(&self) -> DataType {
        match self {
            Self::Stored { data_type, .. } => *data_type,
            Self::Along { values, .. } => values.data_type(),
            Self::Index { .. } => DataType::I64,
        }
    }
}
