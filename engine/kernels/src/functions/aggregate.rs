//! A call of an aggregate, as a plan holds it.

use arrayjob_array::{DataType, Expr};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::quantiles::{MEDIAN, QUANTILE};
use super::{AGGREGATES, AggregateFunction, Kernel, Returns, Signature};
use crate::holistic::Quantile;

/// Stands in for an aggregate in a query that has none. No query can name it.
static CELL: AggregateFunction = AggregateFunction {
    returns: Returns::Cell,
    ..AggregateFunction::new(Signature::new(&["cell"], "(x)", "the value itself", "tasmax"), Kernel::Cell)
};

/// An aggregate of some cell-by-cell expressions. Over no cells, a count is 0 and the rest are missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aggregate {
    /// Its definition, which is serialised as its name.
    pub function: &'static AggregateFunction,
    /// What is computed at each cell. There is at least one, and the first carries the masks.
    pub arguments: Vec<Expr>,
    /// Its other parameters, such as a quantile's `q`.
    pub constants: Vec<f64>,
}

impl Aggregate {
    /// A call of the function of that name, with no constants.
    ///
    /// # Panics
    /// If the registry has no such function.
    pub fn of(name: &str, arguments: impl Into<Vec<Expr>>) -> Self {
        let function = AggregateFunction::named(name).unwrap_or_else(|| panic!("there is no aggregate {name:?}"));
        Self { function, arguments: arguments.into(), constants: Vec::new() }
    }

    /// The value itself, in a query that does not aggregate: every group is one cell.
    pub fn cell(value: Expr) -> Self {
        Self { function: &CELL, arguments: vec![value], constants: Vec::new() }
    }

    /// Whether it is the [value itself](Self::cell).
    pub fn is_cell(&self) -> bool {
        matches!(self.function.kernel, Kernel::Cell)
    }

    /// Whether its cells are folded into states that can be merged.
    pub fn is_algebraic(&self) -> bool {
        matches!(self.function.kernel, Kernel::Algebraic { .. })
    }

    /// Whether it needs all the cells of a group.
    pub fn is_holistic(&self) -> bool {
        !self.is_cell() && !self.is_algebraic()
    }

    /// Whether it is a quantile, which can be found without holding the cells.
    pub fn is_quantile(&self) -> bool {
        self.quantile().is_some()
    }

    pub(crate) fn quantile(&self) -> Option<Quantile> {
        if let Kernel::Quantile(quantile) = self.function.kernel { Some(quantile(&self.constants)) } else { None }
    }

    /// The type of the result, given those of the columns that its expressions read.
    pub fn data_type(&self, inputs: &[DataType]) -> DataType {
        match (self.function.returns, self.arguments[0].data_type(inputs)) {
            (Returns::Integer, _) | (Returns::Total, DataType::I64) => DataType::I64,
            (Returns::Cell, data_type) => data_type,
            _ => DataType::F64,
        }
    }
}

impl AggregateFunction {
    /// The function whose first name this is.
    pub fn named(name: &str) -> Option<&'static Self> {
        AGGREGATES.iter().copied().chain([&CELL]).find(|function| function.name() == name)
    }

    /// The plainest call that means the same as this function with these constants.
    pub fn simplified(&'static self, constants: Vec<f64>) -> (&'static Self, Vec<f64>) {
        if *self == QUANTILE && constants == [0.5, 0.0] { (&MEDIAN, Vec::new()) } else { (self, constants) }
    }
}

impl Serialize for AggregateFunction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for &'static AggregateFunction {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        AggregateFunction::named(&name).ok_or_else(|| D::Error::custom(format!("there is no aggregate {name:?}")))
    }
}
