//! The clauses of a SELECT.

use arrayjob_array::calendar::{Field, Interval};

use super::{Name, Term, TermKind};
use crate::error::Place;

#[derive(Clone, Debug, Default)]
pub(crate) struct Select {
    pub items: Vec<Item>,
    pub wildcards: Vec<Wildcard>,
    /// `WHERE`
    pub condition: Option<Term>,
    pub groups: Vec<Term>,
    pub having: Option<Term>,
    /// How many operations the plan has before wildcards and aliases are written out.
    pub operations: usize,
    pub rows: Option<Rows>,
}

/// An entry of the SELECT list.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub term: Term,
    pub alias: Option<Name>,
    /// What it is called if it has no alias, where a macro has given the term.
    pub stem: Option<String>,
    /// How many operations a copy of the term adds to the plan.
    pub operations: usize,
}

/// `*` in the SELECT list: the variables that hold data.
#[derive(Clone, Debug)]
pub(crate) struct Wildcard {
    /// How many items stand before it.
    pub after: usize,
    /// The `t` of `t.*`.
    pub table: Option<Name>,
    pub place: Place,
}

/// How a term of GROUP BY divides the selected positions of one dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GroupRule {
    Each,
    /// So many neighbours, at least 1.
    Tile(usize),
    Rolling(Window),
    /// `dimensions_except`, which stands for each of the other dimensions.
    Others,
    /// `date_trunc`
    Truncate(Interval),
    /// By a field of the calendar. With a window, a group pools the windows of its steps.
    Field(Field, Option<Window>),
}

/// How many selected positions a window takes in on each side of its own. It reaches across a gap in the selection:
/// with only Julys selected, 31 July is next to the following 1 July.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Window {
    pub before: usize,
    pub after: usize,
}

/// ORDER BY, LIMIT and OFFSET.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub sorts: Vec<Sort>,
    pub offset: usize,
    pub limit: Option<usize>,
    /// Where the first of those clauses is.
    pub place: Place,
}

/// An entry of ORDER BY.
#[derive(Clone, Debug)]
pub(crate) struct Sort {
    pub by: SortBy,
    /// Whether it was written as a number. Its term is then a copy from the SELECT list, where no name is an alias.
    pub is_position: bool,
    pub descending: bool,
    pub nulls_first: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum SortBy {
    Term(Term),
    /// A variable or dimension of the result.
    Result(Name),
}

impl Select {
    /// Whether cells are reduced, and not just computed one by one.
    pub(crate) fn aggregates(&self) -> bool {
        self.results().any(|term| term.calls().next().is_some())
    }

    /// How many quantiles its lists have, or else 1.
    pub(crate) fn layers(&self) -> usize {
        let lists = self.results().flat_map(Term::calls).filter_map(|(call, _)| call.list.as_ref());
        lists.map(Vec::len).max().unwrap_or(1)
    }

    /// The terms of all clauses.
    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.results().chain(&self.condition).chain(&self.groups)
    }

    /// The same terms as [`Self::terms`].
    pub(crate) fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let sorts = self.rows.iter_mut().flat_map(|rows| &mut rows.sorts).filter_map(|sort| match &mut sort.by {
            SortBy::Term(term) => Some(term),
            SortBy::Result(_) => None,
        });
        let items = self.items.iter_mut().map(|item| &mut item.term);
        items.chain(&mut self.having).chain(sorts).chain(&mut self.condition).chain(&mut self.groups)
    }

    /// The names of variables and dimensions that stand as values in any clause.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &Name> {
        self.terms().flat_map(Term::descendants).filter_map(|term| match &term.kind {
            TermKind::Column(name) => Some(name),
            _ => None,
        })
    }

    /// Where it first calls `cell_area()`.
    pub(crate) fn area(&self) -> Option<Place> {
        let mut terms = self.terms().flat_map(Term::descendants);
        terms.find(|term| matches!(term.kind, TermKind::CellArea)).map(|term| term.place)
    }

    /// The terms that have a value for each cell of the result: those of the list, of HAVING and of ORDER BY.
    pub(crate) fn results(&self) -> impl Iterator<Item = &Term> {
        let sorts = self.rows.iter().flat_map(|rows| &rows.sorts).filter_map(|sort| match &sort.by {
            SortBy::Term(term) => Some(term),
            SortBy::Result(_) => None,
        });
        self.items.iter().map(|item| &item.term).chain(&self.having).chain(sorts)
    }
}

impl GroupRule {
    /// The window around each position, if the rule has one.
    pub(crate) fn window(self) -> Option<Window> {
        match self {
            Self::Rolling(window) | Self::Field(_, Some(window)) => Some(window),
            _ => None,
        }
    }

    /// Whether there is a group for each position, with that position's coordinate.
    pub(crate) fn keeps_grid(self) -> bool {
        matches!(self, Self::Each | Self::Rolling(_))
    }
}
