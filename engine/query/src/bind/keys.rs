//! The terms of GROUP BY that go by value: a variable, an expression or a bin.

use arrayjob_array::{Coordinate, Dimension, Values};

use super::cell_columns::CellColumns;
use super::scope::Scope;
use super::typing::{Leaves, Origin, Typed};
use super::{groups, metadata, naming};
use crate::QueryError;
use crate::error::Mistake;
use crate::syntax::{Name, Select, Term, TermKind};

/// The value keys of a query, each once, as written.
pub(super) struct Keys<'a> {
    pub keys: Vec<Key<'a>>,
    /// Binds terms only to compare them, so that the stage gains no operands by it.
    probe: CellColumns<'a>,
}

pub(super) struct Key<'a> {
    pub term: &'a Term,
    /// As the probe binds it.
    pub value: Typed,
    /// That of the first entry of the SELECT list that repeats it and has one.
    pub alias: Option<&'a Name>,
}

impl<'a> Keys<'a> {
    pub(super) fn new(select: &'a Select, scope: &Scope<'_>, probe: CellColumns<'a>) -> Result<Self, QueryError> {
        let mut keys = Self { keys: Vec::new(), probe };
        for term in &select.groups {
            if groups::on_axis(term, scope)?.is_some() || keys.repeated_by(term).is_some() {
                continue;
            }
            let value = keys.probe.bind(term)?;
            if value.origin == Origin::Constant {
                let (what, instead) = ("GROUP BY a constant", "leave it out");
                return Err(Mistake::UnsupportedForm { what, instead }.at(term.place));
            }
            keys.keys.push(Key { term, value, alias: None });
        }
        for item in &select.items {
            if let Some(key) = keys.repeated_by(&item.term) {
                keys.keys[key].alias = keys.keys[key].alias.or(item.alias.as_ref());
            }
        }
        Ok(keys)
    }

    /// The key that a term computes, however it spells the names.
    pub(super) fn repeated_by(&mut self, term: &Term) -> Option<usize> {
        if self.keys.is_empty() {
            return None;
        }
        let value = self.probe.bind(term).ok()?;
        self.keys.iter().position(|key| key.value.expr == value.expr)
    }

    /// Their dimensions, with no positions yet, named so as to differ from the `others` of the result.
    ///
    /// A key is called by its alias, its variable or `x_bin`, and else `key`.
    pub(super) fn dimensions(&self, scope: &Scope<'_>, others: &[Dimension]) -> Result<Vec<Dimension>, QueryError> {
        let mut dimensions: Vec<Dimension> = Vec::new();
        for Key { term, value, alias } in &self.keys {
            let is_taken = |name: &str| others.iter().chain(&dimensions).any(|other| other.name == name);
            let name = match alias {
                Some(alias) if is_taken(&alias.text) => {
                    return Err(Mistake::NameTaken(alias.text.clone()).at(alias.place));
                }
                Some(alias) => alias.text.clone(),
                None => {
                    let stem = naming::describe(term, scope)?.unwrap_or_else(|| "key".to_owned());
                    let numbered = (2..).map(|number| format!("{stem}_{number}"));
                    std::iter::once(stem.clone()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
                }
            };
            let coordinate = Coordinate {
                element: value.element,
                values: Values::empty(value.element.data_type()).into(),
                bounds: None,
                labels: None,
                attributes: metadata::of_key(&value.attributes),
            };
            dimensions.push(Dimension { name, len: 0, coordinate: Some(coordinate) });
        }
        Ok(dimensions)
    }
}

/// A bare name as a term.
pub(super) fn column(name: &Name) -> Term {
    TermKind::Column(name.clone()).at(name.place)
}
