//! What the entries of the SELECT list and of ORDER BY are in the result: dimensions or variables.

use arrayjob_array::{Dimension, RowOrder, SortColumn, SortKey};

use super::auxiliaries::Carrier;
use super::keys::Keys;
use super::scope::Column;
use crate::error::Mistake;
use crate::syntax::{Item, Rows, Select, SortBy, Term, TermKind};
use crate::{QueryError, names};

pub(super) struct Listing<'a, 'k> {
    pub carrier: &'a Carrier<'a>,
    pub keys: &'a mut Keys<'k>,
    /// The result's, which end with those of the keys and then those of the axes.
    pub dimensions: &'a [Dimension],
}

impl Listing<'_, '_> {
    /// The entries of the SELECT list that become variables. A term of GROUP BY does not, nor does an auxiliary
    /// coordinate beside aggregates: the result has them anyway.
    ///
    /// The first alias of a term of GROUP BY names its dimension. Any other is a variable with its values.
    pub(super) fn variables<'s>(&mut self, select: &'s Select) -> Result<Vec<&'s Item>, QueryError> {
        let aggregates = select.items.iter().filter(|item| item.term.calls().next().is_some());
        let carried: Vec<_> = aggregates.flat_map(|item| self.carrier.coordinates(&item.term)).collect();
        let mut items = Vec::new();
        for item in &select.items {
            let is_there = match (self.dimension(&item.term)?, &item.term.kind, &item.alias) {
                (Some(at), _, alias) => alias.as_ref().is_none_or(|alias| alias.text == self.dimensions[at].name),
                (None, TermKind::Column(name), None) => {
                    matches!(self.carrier.scope.column(name)?, Column::Variable(it) if carried.contains(&it))
                }
                _ => false,
            };
            if !is_there {
                items.push(item);
            }
        }
        if items.is_empty() { Err(Mistake::NoValues.into()) } else { Ok(items) }
    }

    /// The order of the rows, given the names of the variables, and the terms of the hidden ones that must follow them.
    pub(super) fn order<'s>(
        &mut self,
        rows: &'s Rows,
        variables: &[String],
    ) -> Result<(RowOrder, Vec<&'s Term>), QueryError> {
        let (mut keys, mut hidden) = (Vec::new(), Vec::new());
        for sort in &rows.sorts {
            let column = match &sort.by {
                SortBy::Result(name) => {
                    let dimensions = self.dimensions.iter().map(|it| &*it.name).zip((0..).map(SortColumn::Dimension));
                    let variables = variables.iter().map(String::as_str).zip((0..).map(SortColumn::Variable));
                    names::resolve("column of the result", name, variables.chain(dimensions))?
                }
                SortBy::Term(term) => self.dimension(term)?.map(SortColumn::Dimension).unwrap_or_else(|| {
                    hidden.push(term);
                    SortColumn::Variable(variables.len() + hidden.len() - 1)
                }),
            };
            keys.push(SortKey { column, descending: sort.descending, nulls_first: sort.nulls_first });
        }
        Ok((RowOrder { keys, offset: rows.offset, limit: rows.limit, hidden: hidden.len() }, hidden))
    }

    /// The dimension of the result that a term stands for.
    fn dimension(&mut self, term: &Term) -> Result<Option<usize>, QueryError> {
        let Carrier { groups, scope, .. } = self.carrier;
        let first_term = self.dimensions.len() - groups.terms.len();
        let first_key = first_term - self.keys.keys.len();
        let on_axis = groups.named_by(term, scope)?.map(|term| first_term + term);
        Ok(on_axis.or_else(|| self.keys.repeated_by(term).map(|key| first_key + key)))
    }
}
