//! The clauses of a SELECT.

use super::{Name, Term};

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

impl Select {
    /// Whether cells are reduced, and not just computed one by one.
    pub(crate) fn aggregates(&self) -> bool {
        self.items.iter().any(|item| item.term.calls().next().is_some())
    }
}
