//! Expressions.

use std::sync::Arc;

use arrayjob_array::calendar::Field;
use arrayjob_array::{BinaryOp, UnaryOp};
use arrayjob_kernels::functions::{AggregateFunction, Parameter, Returns};

use super::{GroupRule, Name, Order, Over};
use crate::error::Place;
use crate::functions::{Edge, Operation, Target};

/// An expression.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub kind: TermKind,
    /// Where it starts.
    pub place: Place,
}

/// Terms are equal wherever they stand.
impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

#[derive(Clone, Debug, PartialEq)]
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
    /// `lower(dimension)` and the like.
    Edge(Edge, Name),
    /// That entry of the list of the only table in FROM, which is a sub-query.
    Output(usize),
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

/// `CREATE AGGREGATE`. Each list of terms has one for each variable of the state.
#[derive(Debug, PartialEq)]
pub(crate) struct Definition {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub variables: Vec<Name>,
    pub initial: Vec<Term>,
    pub step: Vec<Term>,
    pub merge: Option<Vec<Term>>,
    pub result: Term,
}

/// A call of an aggregate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Call {
    /// The function's name as written, in lower case.
    pub name: String,
    pub function: &'static AggregateFunction,
    /// As written, without the constants. There is at least one: `count(*)` has the literal 1.
    pub arguments: Vec<Term>,
    pub constants: Vec<f64>,
    /// The list in `quantile(x, [0.05, 0.95])` or `interp`, which is not empty. The first constant is its first entry.
    pub list: Option<Vec<f64>>,
    pub filter: Option<Term>,
    pub order: Option<Order>,
    /// If the query has defined the function.
    pub definition: Option<Arc<Definition>>,
}

impl Call {
    pub(crate) fn new(name: &str, function: &'static AggregateFunction, arguments: Vec<Term>) -> Self {
        let (constants, list, filter, order, definition) = Default::default();
        Self { name: name.to_lowercase(), function, arguments, constants, list, filter, order, definition }
    }

    pub(super) fn is_condition(&self) -> bool {
        self.function.returns == Returns::Cell && self.arguments[0].is_condition()
    }

    /// Whether it takes its cells in the order of a dimension.
    pub(crate) fn is_ordered(&self) -> bool {
        self.function.parameters.contains(&Parameter::Order)
            || self.definition.as_ref().is_some_and(|it| it.merge.is_none())
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.arguments.iter().chain(&self.filter).chain(self.order.iter().map(|order| &order.term))
    }

    pub(super) fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.arguments.iter_mut().chain(&mut self.filter).chain(self.order.iter_mut().map(|order| &mut order.term))
    }

    /// What it computes in one layer of the result. Without a list of quantiles, that is the same in all.
    pub(crate) fn in_layer(&self, layer: usize) -> (&'static AggregateFunction, Vec<f64>) {
        let mut constants = self.constants.clone();
        if let Some(list) = &self.list {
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
            pending.extend(term.operands().into_iter().rev());
            Some(term)
        })
    }

    /// The terms that it holds directly.
    pub(crate) fn operands(&self) -> Vec<&Self> {
        match &self.kind {
            TermKind::Unary(_, operand) => vec![operand],
            TermKind::Binary(_, operands) => operands.iter().collect(),
            TermKind::Between(operands) | TermKind::Sector(operands, _) => operands.iter().collect(),
            TermKind::Scalar(_, operands) => operands.iter().collect(),
            TermKind::Aggregate(call) => call.terms().collect(),
            TermKind::Over(over) => over.terms(),
            _ => Vec::new(),
        }
    }

    /// The same, to be changed.
    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Self> {
        match &mut self.kind {
            TermKind::Unary(_, operand) => vec![operand],
            TermKind::Binary(_, operands) => operands.iter_mut().collect(),
            TermKind::Between(operands) | TermKind::Sector(operands, _) => operands.iter_mut().collect(),
            TermKind::Scalar(_, operands) => operands.iter_mut().collect(),
            TermKind::Aggregate(call) => call.terms_mut().collect(),
            TermKind::Over(over) => over.terms_mut(),
            _ => Vec::new(),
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
            | TermKind::Edge(..)
            | TermKind::Output(_)
            | TermKind::Field(..) => false,
            TermKind::Unary(op, _) => matches!(op, UnaryOp::Not | UnaryOp::IsNull),
            TermKind::Binary(op, _) => !is_arithmetic(*op),
            TermKind::Scalar(operation, operands) => match operation {
                Operation::Case => operands.chunks(2).all(|arm| arm.last().is_some_and(Self::is_condition)),
                Operation::Coalesce | Operation::Extreme(_) => operands.iter().all(Self::is_condition),
                Operation::NullIf => operands[0].is_condition(),
                _ => *operation == Operation::Cast(Target::Truth),
            },
            TermKind::Aggregate(call) => call.is_condition(),
            TermKind::Over(over) => over.is_condition(),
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
