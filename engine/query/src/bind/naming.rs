//! The names of a result's variables.

use std::collections::HashSet;

use arrayjob_array::{Dimension, path};

use super::scope::{Column, Scope};
use crate::QueryError;
use crate::error::Mistake;
use crate::functions::{Function, Operation};
use crate::syntax::{Item, Term, TermKind};

/// Leaves room for a function and a number in the 255 bytes that a name may have.
const LONGEST_PART: usize = 230;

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
        let stem = item.stem.clone().or(describe(&item.term, scope)?).unwrap_or_else(|| "value".to_owned());
        let (mut name, mut number) = (stem.clone(), 1);
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        Ok(name)
    };
    items.iter().map(name).collect()
}

/// `tas`, `index_time`, `tas_bin`, or a function with its first argument: `mean_tas`, `max_abs_u`, `count`. CAST,
/// `convert` and `with_units` keep a name. Arithmetic and CASE have none.
pub(super) fn describe(term: &Term, scope: &Scope<'_>) -> Result<Option<String>, QueryError> {
    let column_name = |column| match column {
        Column::Variable(variable) => path::leaf(&scope.table.variables[variable].name),
        Column::Axis(axis) => path::leaf(&scope.dimension(axis).name),
    };
    let first = |arguments: &[Term]| -> Result<_, QueryError> {
        let name = arguments.first().map(|argument| describe(argument, scope)).transpose()?;
        Ok(name.flatten().filter(|name| name.len() <= LONGEST_PART))
    };
    let called = |function: &str, arguments: &[Term]| {
        first(arguments).map(|name| name.map_or_else(|| function.to_owned(), |name| format!("{function}_{name}")))
    };
    Ok(match &term.kind {
        TermKind::Column(name) => Some(column_name(scope.column(name)?).to_owned()),
        TermKind::Index(name) => Some(format!("index_{}", column_name(Column::Axis(scope.axis(name)?)))),
        TermKind::CellArea => Some("cell_area".to_owned()),
        TermKind::Field(field, _) => Some(field.name().to_owned()),
        TermKind::Aggregate(call) => Some(called(&call.name, &call.arguments)?),
        TermKind::Over(over) => {
            Some(called(&over.name, over.arguments().first().map_or(&[], |first| std::slice::from_ref(*first)))?)
        }
        TermKind::Edge(edge, name) => {
            let function = Function::Edge(*edge).signature().map_or("daily", |signature| signature.names[0]);
            Some(format!("{function}_{}", column_name(Column::Axis(scope.axis(name)?))))
        }
        TermKind::Scalar(
            Operation::Cast(_) | Operation::Convert | Operation::WithUnits | Operation::WithAttribute,
            operands,
        ) => describe(&operands[0], scope)?,
        TermKind::Scalar(Operation::Bin, operands) => {
            Some(first(operands)?.map_or_else(|| "bin".to_owned(), |argument| format!("{argument}_bin")))
        }
        TermKind::Scalar(operation, operands) => operation.name().map(|name| called(name, operands)).transpose()?,
        _ => None,
    })
}
