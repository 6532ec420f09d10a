//! The language's functions: those of the kernels' registry, and those that the binder writes out in other terms.

mod grid;
mod operation;
mod windows;

use arrayjob_array::calendar::Field;
use arrayjob_kernels::functions::{AGGREGATES, AggregateFunction, MathematicalFunction, Parameter, RANKS, Signature};

pub(crate) use self::grid::Edge;
pub(crate) use self::operation::{Operation, Target};
pub(crate) use self::windows::WindowKind;
use crate::QueryError;
use crate::error::{Hint, Mistake, Place};
use crate::names::{self, Name};

/// What a function's name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Aggregate(&'static AggregateFunction),
    Scalar(Operation),
    Window(WindowKind),
    Rank(&'static AggregateFunction),
    /// An aggregate that is a built-in macro.
    Macro,
    Edge(Edge),
    CellArea,
    Index,
    Group(Grouper),
    Field(Field),
}

/// A function that makes groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grouper {
    Tile,
    Rolling,
    Truncate,
    Others,
}

/// The kinds of function, which differ in where a call may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    /// Reduces a group of cells to one value.
    Aggregate,
    /// The same, in the order of a dimension.
    Ordered,
    /// Computes a value from other values.
    Scalar,
    /// Tells something of a cell's place or date.
    Coordinate,
    /// Is a term of GROUP BY.
    Grouping,
    /// Looks along a dimension, with OVER.
    Window,
}

/// Every function of the language.
pub fn functions() -> impl Iterator<Item = (Category, &'static Signature)> {
    Function::all().map(|(function, signature)| match function {
        Function::Aggregate(it) if it.parameters.contains(&Parameter::Order) => (Category::Ordered, signature),
        Function::Aggregate(_) | Function::Macro => (Category::Aggregate, signature),
        Function::Scalar(_) => (Category::Scalar, signature),
        Function::CellArea | Function::Index | Function::Field(_) | Function::Edge(_) => {
            (Category::Coordinate, signature)
        }
        Function::Window(_) | Function::Rank(_) => (Category::Window, signature),
        Function::Group(_) => (Category::Grouping, signature),
    })
}

/// The arguments of `extract`, as an error shows them.
pub(crate) const EXTRACT_USAGE: &str = "(field FROM time), where time is a dimension";

/// What looks like a function but has a syntax of its own.
const FORMS: [(&str, &str); 2] =
    [("cast", "(x AS type), where type is INTEGER, REAL, DOUBLE or BOOLEAN"), ("extract", EXTRACT_USAGE)];

/// NumPy's names for what has another here.
const ELSEWHERE: [(&str, &[&str]); 3] =
    [("percentile", &["quantile"]), ("std", &["stddev_pop", "stddev_samp"]), ("var", &["var_pop", "var_samp"])];

impl Function {
    fn all() -> impl Iterator<Item = (Self, &'static Signature)> + Clone {
        let aggregates = AGGREGATES.iter().map(|&function| (Self::Aggregate(function), &function.signature));
        let mathematical = MathematicalFunction::all().map(|(op, signature)| (Operation::Unary(op), signature));
        let scalars = operation::OPERATIONS.iter().map(|(operation, signature)| (*operation, signature));
        let scalars = scalars.chain(mathematical).map(|(operation, signature)| (Self::Scalar(operation), signature));
        let others =
            grid::FUNCTIONS.iter().chain(windows::FUNCTIONS).map(|(function, signature)| (*function, signature));
        aggregates
            .chain(scalars)
            .chain(others)
            .chain(RANKS.iter().map(|&function| (Self::Rank(function), &function.signature)))
    }

    /// Every name and alias.
    fn names() -> impl Iterator<Item = (&'static str, Self)> + Clone {
        Self::all().flat_map(|(function, signature)| signature.names.iter().map(move |&name| (name, function)))
    }

    pub(crate) fn named(name: &Name) -> Result<Self, QueryError> {
        // The parser takes these for plain calls when their own syntax does not fit.
        let function = name.text.to_lowercase();
        if let Some(&(_, usage)) = FORMS.iter().find(|(form, _)| *form == function) {
            return Err(Mistake::Arguments { function, usage }.at(name.place));
        }
        if function == "log" {
            return Err(Mistake::Logarithm.at(name.place));
        }
        if let Some((_, ours)) = ELSEWHERE.iter().find(|(theirs, _)| *theirs == function.trim_start_matches("nan")) {
            let hint = Hint::Near(ours.iter().map(|&ours| ours.into()).collect());
            return Err(Mistake::Unknown { kind: "function", name: name.text.clone(), hint }.at(name.place));
        }
        names::resolve("function", name, Self::names())
    }

    /// CASE and CAST have none.
    pub(crate) fn signature(self) -> Option<&'static Signature> {
        Self::all().find(|(function, _)| *function == self).map(|(_, signature)| signature)
    }

    /// The error for arguments that it does not take, in a call that has the `name` as it was written.
    pub(crate) fn misuse(self, name: &str, place: Place) -> QueryError {
        let usage = self.signature().map_or("", |signature| signature.usage);
        Mistake::Arguments { function: name.to_lowercase(), usage }.at(place)
    }
}

/// The aggregate of that name that takes the cells and nothing else.
pub(crate) fn plain_aggregate(name: &Name) -> Result<&'static AggregateFunction, QueryError> {
    use arrayjob_kernels::functions::Parameter::{Value, ValueOrStar};
    let plain = Function::names().filter_map(|(name, function)| match function {
        Function::Aggregate(function) if matches!(function.parameters, [Value | ValueOrStar]) => Some((name, function)),
        _ => None,
    });
    names::resolve("function", name, plain)
}

/// The field in `EXTRACT(field FROM time)`.
pub(crate) fn extracted_field(name: &Name) -> Result<Field, QueryError> {
    let fields = Function::names()
        .filter_map(|(name, function)| if let Function::Field(field) = function { Some((name, field)) } else { None });
    names::resolve("calendar field", name, fields.chain([("doy", Field::DayOfYear)]))
}
