//! Expressions.

use arrayjob_array::calendar::Field;
use arrayjob_array::{BinaryOp, UnaryOp};
use arrayjob_kernels::functions::{AggregateFunction, Returns};

use super::{GroupRule, Name};
use crate::error::Place;
use crate::functions::{Operation, Target};

/// An expression.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub kind: TermKind,
    /// Where it starts.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum TermKind {
    Null,
    Truth(bool),
    Integer(i64),
    Real(f64),
    /// A date, a season or a label, which has a meaning only in a comparison.
    Text(Name),
    /// A variable or a dimension.
    Column(Name),
    /// `index(dimension)`
    Index(Name),
    /// `month(time)` and the like.
    Field(Field, Name),
    /// `tile(lat, 2)` and the like, which have a meaning only in GROUP BY and where they repeat a term of it.
    Group(GroupRule, Name),
    /// `cell_area()`
    CellArea,
    Unary(UnaryOp, Box<Term>),
    Binary(BinaryOp, Box<[Term; 2]>),
    /// The value, the lower end and the upper end.
    Between(Box<[Term; 3]>),
    /// A longitude, and the constant meridians to its west and east. The flags say which of those are left out.
    Sector(Box<[Term; 3]>, [bool; 2]),
    /// A scalar function, CASE or CAST, with as many operands as it takes.
    Scalar(Operation, Vec<Term>),
    Aggregate(Box<Call>),
    Over(Box<Over>),
}

/// A call of a window function.
#[derive(Clone, Debug)]
pub(crate) struct Over {
    /// How far `lag` looks back. A running sum has none.
    pub lag: Option<usize>,
    /// The value, and for `lag` perhaps a default.
    pub arguments: Vec<Term>,
    pub partitions: Vec<Term>,
    pub order: Term,
    pub descending: bool,
}

/// A call of an aggregate.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    /// The function's name as written, in lower case.
    pub name: String,
    pub function: &'static AggregateFunction,
    /// As written, without the constants. There is at least one: `count(*)` has the literal 1.
    pub arguments: Vec<Term>,
    pub constants: Vec<f64>,
    /// The list in `quantile(x, [0.05, 0.95])`, which is not empty. The first constant is its first entry.
    pub quantiles: Option<Vec<f64>>,
    pub filter: Option<Term>,
}

impl Call {
    /// What it computes in one layer of the result. Without a list of quantiles, that is the same in all.
    pub(crate) fn in_layer(&self, layer: usize) -> (&'static AggregateFunction, Vec<f64>) {
        let mut constants = self.constants.clone();
        if let Some(list) = &self.quantiles {
            constants[0] = list[layer];
        }
        self.function.simplified(constants)
    }
}

impl TermKind {
    pub(crate) fn at(self, place: Place) -> Term {
        Term { kind: self, place }
    }
}

impl Term {
    pub(crate) fn unary(self, op: UnaryOp) -> Self {
        let place = self.place;
        TermKind::Unary(op, Box::new(self)).at(place)
    }

    pub(crate) fn binary(self, op: BinaryOp, right: Self) -> Self {
        let place = self.place;
        TermKind::Binary(op, Box::new([self, right])).at(place)
    }

    /// This term and all that it holds, from left to right.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            match &term.kind {
                TermKind::Unary(_, operand) => pending.push(operand),
                TermKind::Binary(_, operands) => pending.extend(operands.iter().rev()),
                TermKind::Between(operands) | TermKind::Sector(operands, _) => pending.extend(operands.iter().rev()),
                TermKind::Scalar(_, operands) => pending.extend(operands.iter().rev()),
                TermKind::Aggregate(call) => pending.extend(call.filter.iter().chain(call.arguments.iter().rev())),
                TermKind::Over(over) => pending.extend([&over.order].into_iter().chain(over.arguments.iter().rev())),
                TermKind::Null
                | TermKind::Truth(_)
                | TermKind::Integer(_)
                | TermKind::Real(_)
                | TermKind::Column(_)
                | TermKind::Text(_)
                | TermKind::CellArea
                | TermKind::Field(..)
                | TermKind::Group(..)
                | TermKind::Index(_) => {}
            }
            Some(term)
        })
    }

    /// The terms that it holds directly.
    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Self> {
        match &mut self.kind {
            TermKind::Unary(_, operand) => vec![operand],
            TermKind::Binary(_, operands) => operands.iter_mut().collect(),
            TermKind::Between(operands) | TermKind::Sector(operands, _) => operands.iter_mut().collect(),
            TermKind::Scalar(_, operands) => operands.iter_mut().collect(),
            TermKind::Aggregate(call) => call.arguments.iter_mut().chain(&mut call.filter).collect(),
            TermKind::Over(over) => {
                over.arguments.iter_mut().chain(&mut over.partitions).chain([&mut over.order]).collect()
            }
            TermKind::Null
            | TermKind::Truth(_)
            | TermKind::Integer(_)
            | TermKind::Real(_)
            | TermKind::Column(_)
            | TermKind::Text(_)
            | TermKind::CellArea
            | TermKind::Field(..)
            | TermKind::Group(..)
            | TermKind::Index(_) => Vec::new(),
        }
    }

    /// The aggregates that it holds, with their places.
    pub(crate) fn calls(&self) -> impl Iterator<Item = (&Call, Place)> {
        self.descendants().filter_map(|term| match &term.kind {
            TermKind::Aggregate(call) => Some((&**call, term.place)),
            _ => None,
        })
    }

    /// Where it first calls a window function.
    pub(crate) fn window(&self) -> Option<Place> {
        self.descendants().find(|term| matches!(term.kind, TermKind::Over(_))).map(|term| term.place)
    }

    /// The terms that its top-level ANDs join.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match &self.kind {
            TermKind::Binary(BinaryOp::And, operands) => operands.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// If it compares something with a constant or a text: that thing, the comparison, and the constant.
    pub(crate) fn as_bound(&self) -> Option<(&Self, BinaryOp, &Self)> {
        let TermKind::Binary(op, operands) = &self.kind else { return None };
        let ([left, right], mirrored) = (&**operands, mirrored(*op)?);
        let is_fixed = |term: &Self| term.is_constant() || matches!(term.kind, TermKind::Text(_));
        is_fixed(right).then_some((left, *op, right)).or_else(|| is_fixed(left).then_some((right, mirrored, left)))
    }

    /// Whether its value is true, false or NULL.
    pub(crate) fn is_condition(&self) -> bool {
        match &self.kind {
            TermKind::Null | TermKind::Truth(_) | TermKind::Between(_) | TermKind::Sector(..) => true,
            TermKind::Integer(_)
            | TermKind::Real(_)
            | TermKind::Column(_)
            | TermKind::Index(_)
            | TermKind::Text(_)
            | TermKind::CellArea
            | TermKind::Group(..)
            | TermKind::Field(..) => false,
            TermKind::Unary(op, _) => matches!(op, UnaryOp::Not | UnaryOp::IsNull),
            TermKind::Binary(op, _) => !is_arithmetic(*op),
            TermKind::Scalar(operation, operands) => match operation {
                Operation::Case => operands.chunks(2).all(|arm| arm.last().is_some_and(Self::is_condition)),
                Operation::Coalesce | Operation::Extreme(_) => operands.iter().all(Self::is_condition),
                Operation::NullIf => operands[0].is_condition(),
                _ => *operation == Operation::Cast(Target::Truth),
            },
            TermKind::Aggregate(call) => call.function.returns == Returns::Cell && call.arguments[0].is_condition(),
            TermKind::Over(over) => over.lag.is_some() && over.arguments.iter().all(Self::is_condition),
        }
    }

    /// Whether it is made of numbers alone.
    pub(crate) fn is_constant(&self) -> bool {
        use TermKind::{Between, Binary, Integer, Null, Real, Scalar, Truth, Unary};
        self.descendants().all(|term| {
            matches!(
                term.kind,
                Null | Truth(_) | Integer(_) | Real(_) | Unary(..) | Binary(..) | Between(_) | Scalar(..)
            )
        })
    }
}

/// The comparison that means the same with its sides swapped. Other operations have none.
pub(crate) fn mirrored(op: BinaryOp) -> Option<BinaryOp> {
    match op {
        BinaryOp::Equal | BinaryOp::NotEqual => Some(op),
        BinaryOp::Less => Some(BinaryOp::Greater),
        BinaryOp::LessOrEqual => Some(BinaryOp::GreaterOrEqual),
        BinaryOp::Greater => Some(BinaryOp::Less),
        BinaryOp::GreaterOrEqual => Some(BinaryOp::LessOrEqual),
        _ => None,
    }
}

/// Whether the operation gives a number, and not a truth value.
pub(crate) fn is_arithmetic(op: BinaryOp) -> bool {
    use BinaryOp::{And, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual, Or};
    !matches!(op, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | And | Or)
}
