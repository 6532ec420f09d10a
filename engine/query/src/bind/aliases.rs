//! Writes out what a SELECT abbreviates: `*`, aliases in the clauses that follow the list, and the masks of its
//! sub-queries.
//!
//! Where an alias is also a column's name, it is the alias as a whole entry of ORDER BY, and in HAVING unless GROUP BY
//! mentions the column. Anywhere else, and always inside an aggregate, it is the column.

use arrayjob_array::{BinaryOp, Table, path};

use super::join::{self, Side};
use super::layers;
use crate::error::Mistake;
use crate::syntax::{GroupRule, Item, Name, Select, SortBy, Term, TermKind};
use crate::{QueryError, names, sql};

/// The same query with no wildcard, and no alias but in the list.
pub(super) fn written_out(select: &Select, sides: &[Side<'_>]) -> Result<Select, QueryError> {
    let tables: &[&Table] = &sides.iter().map(|side| side.table).collect::<Vec<_>>();
    let mut written = select.clone();
    let mut pending: Vec<&mut Term> = written.terms_mut().collect();
    while let Some(term) = pending.pop() {
        if let TermKind::Output(at) = term.kind {
            term.kind = TermKind::Column(Name::new(&tables[0].variables[at].name, term.place));
        }
        pending.extend(term.operands_mut());
    }
    let listed = written.items.clone();
    for wildcard in std::mem::take(&mut written.wildcards).into_iter().rev() {
        let in_sight = join::in_sight(sides, wildcard.table.as_ref().map(|table| &*table.text), wildcard.place)?;
        let names = sides[in_sight].iter().flat_map(|side| {
            let qualifier = &side.from.name;
            data_variables(side.table)
                .map(|name| Name { qualifier: qualifier.clone(), ..Name::new(name, wildcard.place) })
        });
        let items = names.map(|name| Item {
            term: TermKind::Column(name).at(wildcard.place),
            alias: None,
            stem: None,
            operations: 1,
        });
        written.items.splice(wildcard.after..wildcard.after, items);
    }

    let aliases =
        listed.iter().filter_map(|item| Some((item.alias.as_ref()?.text.as_str(), (&item.term, item.operations))));
    let mut writer =
        Writer { tables, aliases: aliases.collect(), operations: select.operations, copies: select.layers() };
    for term in &mut written.groups {
        writer.write_out(term, &|_| false)?;
        if let Some((_, place)) = term.calls().next() {
            return Err(Mistake::MisplacedAggregate("in GROUP BY").at(place));
        }
        if let Some(place) = term.window() {
            return Err(Mistake::MisplacedWindow.at(place));
        }
        // GROUP BY reaches a dimension that a variable of its name hides.
        if let TermKind::Column(name) = &term.kind
            && tables.iter().flat_map(|table| &table.dimensions).any(|dimension| dimension.name == name.text)
        {
            term.kind = TermKind::Group(GroupRule::Each, name.clone());
        }
    }
    // The result has a dimension named after each field that it is grouped by.
    for term in &select.groups {
        if let TermKind::Field(field, _) | TermKind::Group(GroupRule::Field(field, _), _) = term.kind {
            writer.aliases.push((field.name(), (term, 1)));
        }
    }
    let has_layers = select.results().any(layers::has_list);
    let is_layer = |name: &Name| has_layers && name.qualifier.is_none() && names::fold(&name.text) == "quantile";
    for sort in written.rows.iter_mut().flat_map(|rows| &mut rows.sorts).filter(|sort| !sort.is_position) {
        let SortBy::Term(term) = &mut sort.by else { continue };
        match &term.kind {
            TermKind::Column(name) if writer.alias(name).is_some() || is_layer(name) || !writer.is_column(name) => {
                sort.by = SortBy::Result(name.clone());
            }
            _ => writer.write_out(term, &|_| false)?,
        }
    }
    if let Some(having) = &mut written.having {
        writer.copies *= written.items.len() + written.rows.as_ref().map_or(0, |rows| rows.sorts.len());
        let is_grouped = |name: &Name| {
            written.groups.iter().flat_map(Term::descendants).any(|term| match &term.kind {
                TermKind::Column(other) | TermKind::Group(_, other) => {
                    names::fold(&other.text) == names::fold(&name.text)
                }
                _ => false,
            })
        };
        writer.write_out(having, &|name| !is_grouped(name))?;
    }
    for side in sides {
        if let Some(mask) = side.table.variables.iter().find(|it| side.is_result() && names::is_mask(&it.name)) {
            let place = side.from.place;
            let mask = TermKind::Column(Name { qualifier: side.from.name.clone(), ..Name::new(&mask.name, place) });
            let passed = mask.at(place).binary(BinaryOp::Equal, TermKind::Integer(1).at(place));
            written.condition = written.condition.into_iter().chain([passed]).reduce(|a, b| a.binary(BinaryOp::And, b));
        }
    }
    Ok(written)
}

/// Coordinates, bounds and the like are not among them: a result carries those that still hold.
fn data_variables(table: &Table) -> impl Iterator<Item = &str> {
    let descriptive = table.descriptive_names();
    table
        .variables
        .iter()
        .map(|variable| variable.name.as_str())
        .filter(move |name| !descriptive.contains(name) && !names::is_mask(name))
}

struct Writer<'a> {
    tables: &'a [&'a Table],
    /// What each stands for, and how many operations that has.
    aliases: Vec<(&'a str, (&'a Term, usize))>,
    /// How many the plan has so far.
    operations: usize,
    /// How often it will hold what is being written out.
    copies: usize,
}

impl<'a> Writer<'a> {
    fn write_out(&mut self, term: &mut Term, hides_column: &dyn Fn(&Name) -> bool) -> Result<(), QueryError> {
        match &term.kind {
            TermKind::Aggregate(_) => {}
            TermKind::Column(name) if !self.is_column(name) || hides_column(name) => {
                if let Some((meaning, operations)) = self.alias(name) {
                    let place = name.place;
                    *term = meaning.clone();
                    self.operations = self.operations.saturating_add(operations.saturating_mul(self.copies));
                    sql::check_operations(self.operations, place)?;
                }
            }
            _ => term.operands_mut().into_iter().try_for_each(|operand| self.write_out(operand, hides_column))?,
        }
        Ok(())
    }

    fn alias(&self, name: &Name) -> Option<(&'a Term, usize)> {
        names::resolve("alias", name, self.aliases.iter().copied()).ok().filter(|_| name.qualifier.is_none())
    }

    fn is_column(&self, name: &Name) -> bool {
        let folded = names::fold(&name.text);
        let is_called = |other: &str| names::fold(other) == folded || names::fold(path::leaf(other)) == folded;
        let has_it = |table: &&Table| {
            table.variables.iter().any(|variable| is_called(&variable.name))
                || table.dimensions.iter().any(|it| is_called(&it.name) || (it.is_time() && folded == "time"))
        };
        name.qualifier.is_some() || self.tables.iter().any(has_it)
    }
}
