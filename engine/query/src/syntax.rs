//! The syntax tree: only what the language has, with names not yet resolved.

use arrayjob_array::calendar::Field;
use arrayjob_array::{BinaryOp, UnaryOp};

use crate::error::Place;
use crate::functions::Reduction;

#[derive(Clone, Debug)]
pub(crate) struct Select {
    pub items: Vec<Item>,
    /// `WHERE`
    pub condition: Option<Term>,
    pub groups: Vec<GroupTerm>,
}

/// An entry of the SELECT list.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub term: Term,
    pub alias: Option<Name>,
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub place: Place,
}

/// An entry of GROUP BY.
#[derive(Clone, Debug)]
pub(crate) struct GroupTerm {
    pub dimension: Name,
    pub rule: GroupRule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GroupRule {
    Each,
    /// So many neighbours, at least 1.
    Tile(usize),
}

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
    /// A date or a season, which has a meaning only in a comparison.
    Text(Name),
    /// A variable or a dimension.
    Column(Name),
    /// `index(dimension)`
    Index(Name),
    /// `month(time)` and the like.
    Field(Field, Name),
    Unary(UnaryOp, Box<Term>),
    Binary(BinaryOp, Box<[Term; 2]>),
    /// The value, the lower end and the upper end.
    Between(Box<[Term; 3]>),
    Aggregate(Box<Call>),
}

/// A call of an aggregate.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    /// The function's name as written, in lower case.
    pub name: String,
    pub reduction: Reduction,
    /// `count(*)` has the constant 1.
    pub argument: Term,
    pub filter: Option<Term>,
}

impl Select {
    /// Whether cells are reduced, and not just computed one by one.
    pub(crate) fn aggregates(&self) -> bool {
        self.items.iter().any(|item| item.term.calls().next().is_some())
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
                TermKind::Between(operands) => pending.extend(operands.iter().rev()),
                TermKind::Aggregate(call) => pending.extend(call.filter.iter().chain([&call.argument])),
                TermKind::Null
                | TermKind::Truth(_)
                | TermKind::Integer(_)
                | TermKind::Real(_)
                | TermKind::Column(_)
                | TermKind::Text(_)
                | TermKind::Field(..)
                | TermKind::Index(_) => {}
            }
            Some(term)
        })
    }

    /// The aggregates that it holds, with their places.
    pub(crate) fn calls(&self) -> impl Iterator<Item = (&Call, Place)> {
        self.descendants().filter_map(|term| match &term.kind {
            TermKind::Aggregate(call) => Some((&**call, term.place)),
            _ => None,
        })
    }

    /// The terms that its top-level ANDs join.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match &self.kind {
            TermKind::Binary(BinaryOp::And, operands) => operands.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// Whether its value is true, false or NULL.
    pub(crate) fn is_condition(&self) -> bool {
        match &self.kind {
            TermKind::Null | TermKind::Truth(_) | TermKind::Between(_) => true,
            TermKind::Integer(_)
            | TermKind::Real(_)
            | TermKind::Column(_)
            | TermKind::Index(_)
            | TermKind::Text(_)
            | TermKind::Field(..) => false,
            TermKind::Unary(op, _) => *op != UnaryOp::Negate,
            TermKind::Binary(op, _) => !is_arithmetic(*op),
            TermKind::Aggregate(call) => {
                matches!(call.reduction, Reduction::Min | Reduction::Max) && call.argument.is_condition()
            }
        }
    }
}

/// Whether the operation gives a number, and not a truth value.
pub(crate) fn is_arithmetic(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder)
}

/// Joins operands pairwise, so that a long list makes a shallow tree.
pub(crate) fn balanced<T>(mut operands: Vec<T>, join: impl Fn(T, T) -> T) -> Option<T> {
    while operands.len() > 1 {
        let mut rest = std::mem::take(&mut operands).into_iter();
        while let Some(left) = rest.next() {
            operands.push(match rest.next() {
                Some(right) => join(left, right),
                None => left,
            });
        }
    }
    operands.pop()
}
