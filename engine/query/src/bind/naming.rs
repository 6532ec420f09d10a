//! The names of a result's variables.

use std::collections::HashSet;

use arrayjob_array::{Dimension, path};

use super::scope::{Column, Scope};
use crate::QueryError;
use crate::error::Mistake;
use crate::syntax::{Item, Term, TermKind};

/// An alias is taken as it is, or refused. A name that is made up gets a number where it would clash.
pub(super) fn result_names(
    items: &[&Item],
    scope: &Scope<'_>,
    dimensions: &[Dimension],
) -> Result<Vec<String>, QueryError> {
    let bounds = dimensions.iter().filter_map(|dimension| dimension.coordinate.as_ref()?.attributes.text("bounds"));
    let mut taken: HashSet<String> =
        dimensions.iter().map(|dimension| dimension.name.as_str()).chain(bounds).map(str::to_owned).collect();
    for alias in items.iter().filter_map(|item| item.alias.as_ref()) {
        if !taken.insert(alias.text.clone()) {
            return Err(Mistake::NameTaken(alias.text.clone()).at(alias.place));
        }
    }
    let name = |item: &&Item| {
        if let Some(alias) = &item.alias {
            return Ok(alias.text.clone());
        }
        let stem = describe(&item.term, scope)?.unwrap_or_else(|| "value".to_owned());
        let (mut name, mut number) = (stem.clone(), 1);
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        Ok(name)
    };
    items.iter().map(name).collect()
}

/// `tas`, `mean_tas`, `index_time` or `count`; nothing for arithmetic.
fn describe(term: &Term, scope: &Scope<'_>) -> Result<Option<String>, QueryError> {
    let column_name = |column| match column {
        Column::Variable(variable) => path::leaf(&scope.table.variables[variable].name),
        Column::Axis(axis) => path::leaf(&scope.dimension(axis).name),
    };
    Ok(match &term.kind {
        TermKind::Column(name) => Some(column_name(scope.column(name)?).to_owned()),
        TermKind::Index(name) => Some(format!("index_{}", column_name(Column::Axis(scope.axis(name)?)))),
        TermKind::Field(field, _) => Some(field.name().to_owned()),
        TermKind::Aggregate(call) => Some(match describe(&call.arguments[0], scope)? {
            Some(argument) => format!("{}_{argument}", call.name),
            None => call.name.clone(),
        }),
        _ => None,
    })
}
