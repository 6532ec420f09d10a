//! What the definition of a function says.

use std::fmt;

use arrayjob_array::{DataType, Grouping, Values};

use super::{Detail, Signature, Spell};
use crate::KernelError;
use crate::holistic::{Quantile, SortedKernel};
use crate::states::{Kind, Totals};

/// A function that reduces a group of cells to one value. It skips a cell at which any argument is missing.
pub struct AggregateFunction {
    /// Its names and its entry in the manual.
    pub signature: Signature,
    /// What a call gives it. The first is computed at each cell, and carries the masks of WHERE and FILTER.
    pub parameters: &'static [Parameter],
    /// The type of its result.
    pub returns: Returns,
    /// The units of its result.
    pub units: Units,
    /// What it adds to CF's `cell_methods`, if CF has a method for it. `{}` stands for its first constant.
    pub cell_method: Option<&'static str>,
    /// Whether its result changes if every cell is taken several times.
    pub counts_repeats: bool,
    /// Which summary of an index's bins answers it, if any does.
    pub summary: Option<Summary>,
    pub(crate) kernel: Kernel,
}

/// What stands at one place in a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parameter {
    /// An expression of each cell.
    Value,
    /// The same, or `*` for a value that no cell lacks.
    ValueOrStar,
    /// An expression of each cell that is true or false.
    Condition,
    /// Each cell's number in storage order, which the binder adds to settle ties. A call does not write it.
    StorageOrder,
    /// A constant from 0 to 1, or a list of them, which adds a dimension to the result. It is the first constant.
    Probability,
    /// Where the argument before it is to be, or a list of such constants, which adds a dimension to the result. The
    /// kernel gets their difference in place of both.
    Position,
    /// The `ORDER BY` of a dimension. Unless the kernel is sequential, it gets a number that rises in that order.
    Order,
    /// A constant whole number from 1.
    Length,
    /// A constant that is greater than this.
    Above(f64),
    /// One of some words in quotes, which may be left out. The kernel gets its index as a constant.
    Choice {
        /// What an error calls it.
        of: &'static str,
        /// The words, the default first.
        words: &'static [&'static str],
    },
}

/// The type of an aggregate's result. Reals are computed in float64, and rounded once when they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// int64.
    Integer,
    /// The first argument's value at one of the cells, and so its type.
    Cell,
    /// int64 if the first argument is an integer, and otherwise as [`Real`](Self::Real).
    Total,
    /// float32 if the first argument is, and otherwise float64.
    Real,
    /// As [`Real`](Self::Real), for a value that is compared with literals as the cells are.
    OrderStatistic,
    /// float32 if all the arguments are, and otherwise float64.
    RealOfAll,
    /// The coordinate of the dimension in `ORDER BY`, at one of its positions.
    Coordinate,
    /// float64.
    Double,
}

/// The units of an aggregate's result, in terms of those of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    /// A pure number.
    One,
    /// None that can be told.
    Unknown,
    /// The same quantity as the first argument, with its units and its standard name.
    Quantity,
    /// The units of the first argument, and nothing else of it.
    First,
    /// Those of a sum of the first argument's values.
    Sum,
    /// Those of a difference of the first argument's values.
    Spread,
    /// The square of those.
    SpreadSquared,
    /// The product of the spreads of two arguments.
    Product,
    /// The spread of the first argument over that of the second.
    Quotient,
}

/// What an index knows of the cells in each of its bins, without reading them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summary {
    /// How many there are.
    Count,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

/// Reads a column of results from finished states.
pub(crate) type Finish = fn(Totals) -> Result<Values, KernelError>;

/// What a kernel that needs whole groups is given.
pub(crate) struct Partition<'a> {
    pub(crate) groupings: &'a [Grouping],
    /// Each argument at the cells of the footprint.
    pub(crate) arguments: &'a [&'a Values],
    pub(crate) constants: &'a [f64],
    pub(crate) detail: Option<&'a Detail>,
}

pub(crate) type WholeKernel = fn(&Partition) -> Result<Values, KernelError>;

/// How an aggregate is computed. Shuffling, spilling, value keys, windows and previews follow from this alone.
#[derive(Clone, Copy)]
pub(crate) enum Kernel {
    /// Every group is one cell, which is the result.
    Cell,
    /// Cells are folded into a state of fixed size, which is chosen by the type of the first argument.
    Algebraic { state: fn(DataType) -> &'static Kind, finish: Finish },
    /// The result lies at a rank that the constants give, so it can be selected, narrowed or taken from a tail.
    Quantile(fn(&[f64]) -> Quantile),
    /// The group's cells are held, sorted and read once.
    Sorted(SortedKernel),
    /// It needs several arguments at all of a group's cells, which must therefore fit in memory.
    Whole(WholeKernel),
    /// The same, but it gives a value for each cell. It gets groups that do not overlap.
    Cellwise(WholeKernel),
    /// The same for an aggregate, in the call's [`Detail`], of the cells in the group that have a cell's keys.
    Keyed,
    /// It follows the runs of a condition along a dimension.
    Spell(Spell),
    /// A query has defined it, in the call's [`Detail`].
    Defined,
}

impl AggregateFunction {
    /// A real function of one value, which gives a pure number. A definition overrides what differs.
    pub(super) const fn new(signature: Signature, kernel: Kernel) -> Self {
        Self {
            signature,
            parameters: &[Parameter::Value],
            returns: Returns::Real,
            units: Units::One,
            cell_method: None,
            counts_repeats: true,
            summary: None,
            kernel,
        }
    }

    /// Its first name, by which it travels in a plan.
    pub const fn name(&self) -> &'static str {
        self.signature.names[0]
    }
}

impl PartialEq for AggregateFunction {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl fmt::Debug for AggregateFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
