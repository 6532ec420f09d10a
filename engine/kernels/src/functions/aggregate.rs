//! A call of an aggregate, as a plan holds it.

use std::sync::Arc;

use arrayjob_array::{DataType, Expr, Values};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::quantiles::{MEDIAN, QUANTILE};
use super::{AGGREGATES, AggregateFunction, Base, INTERNAL, Kernel, RANKS, Returns, Signature};
use crate::Recurrence;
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
    /// What else some functions need.
    pub detail: Option<Arc<Detail>>,
}

/// The part of a call that is no number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Detail {
    /// The aggregate that a query has defined.
    Recurrence(Recurrence),
    /// A value for each position along the order.
    Coordinate(Arc<Values>),
    /// The calendar of a base period.
    Base(Base),
    /// An aggregate of the call's first arguments. The others are its keys.
    Keyed(Aggregate),
}

impl Aggregate {
    /// A call of the function of that name, with no constants.
    ///
    /// # Panics
    /// If the registry has no such function.
    pub fn of(name: &str, arguments: impl Into<Vec<Expr>>) -> Self {
        let function = AggregateFunction::named(name).unwrap_or_else(|| panic!("there is no aggregate {name:?}"));
        Self { function, arguments: arguments.into(), constants: Vec::new(), detail: None }
    }

    /// The value itself, in a query that does not aggregate: every group is one cell.
    pub fn cell(value: Expr) -> Self {
        Self { function: &CELL, arguments: vec![value], constants: Vec::new(), detail: None }
    }

    /// Whether it is the [value itself](Self::cell).
    pub fn is_cell(&self) -> bool {
        matches!(self.function.kernel, Kernel::Cell)
    }

    /// Whether its cells are folded into states that can be merged.
    pub fn is_algebraic(&self) -> bool {
        matches!(self.function.kernel, Kernel::Algebraic { .. })
            || self.recurrence().is_some_and(|it| it.merge.is_some())
    }

    /// Whether it takes a series cell after cell, so that only a scan can compute it.
    pub fn is_sequential(&self) -> bool {
        matches!(self.function.kernel, Kernel::Spell(_)) || self.recurrence().is_some_and(|it| it.merge.is_none())
    }

    /// Whether each group must fit in memory.
    pub fn needs_whole_groups(&self) -> bool {
        matches!(self.function.kernel, Kernel::Whole(_) | Kernel::Cellwise(_) | Kernel::Keyed)
    }

    /// The call of an aggregate that a query has defined.
    pub fn defined(recurrence: Recurrence, arguments: Vec<Expr>) -> Self {
        Self { detail: Some(Detail::Recurrence(recurrence).into()), ..Self::of("(defined)", arguments) }
    }

    /// The definition that a query has given it, if any.
    pub fn recurrence(&self) -> Option<&Recurrence> {
        if let Detail::Recurrence(recurrence) = self.detail.as_deref()? { Some(recurrence) } else { None }
    }

    /// Whether it needs all the cells of a group.
    pub fn is_holistic(&self) -> bool {
        !self.is_cell() && !self.is_algebraic() && !self.is_sequential()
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
        match self.detail.as_deref() {
            Some(Detail::Recurrence(recurrence)) => return recurrence.data_type(),
            Some(Detail::Coordinate(values)) => return values.data_type(),
            Some(Detail::Base(_)) => return DataType::F32,
            Some(Detail::Keyed(inner)) => {
                return inner.data_type(&Vec::from_iter(self.arguments.iter().map(|it| it.data_type(inputs))));
            }
            None => {}
        }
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
        [AGGREGATES, RANKS, INTERNAL]
            .into_iter()
            .flatten()
            .copied()
            .chain([&CELL])
            .find(|function| function.name() == name)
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
