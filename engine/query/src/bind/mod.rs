//! From the syntax tree and a table to a [`Stage`].

mod columns;
mod coordinates;
mod evaluate;
mod groups;
mod metadata;
mod naming;
mod scope;
mod selection;
mod typing;

use arrayjob_array::{Lane, ResultSchema, ResultVariable, Table};

use self::columns::{CellColumns, GroupColumns};
use self::scope::{Column, Scope};
use crate::error::Mistake;
use crate::syntax::{Item, Select, TermKind};
use crate::{Operand, QueryError, Stage};

pub(crate) fn stage(select: &Select, table: &Table) -> Result<Stage, QueryError> {
    let scope = Scope::new(select, table)?;
    let selection = selection::select(select.condition.as_ref(), &scope)?;
    let rules = groups::rules(select, &scope)?;
    let (axes, dimensions) = groups::axes(&scope, &selection.positions, &rules);
    let items = value_items(select, &scope, &rules)?;
    let names = naming::result_names(&items, &scope, &dimensions)?;

    let cells = CellColumns::new(&scope, &selection)?;
    let mut columns = GroupColumns::new(cells, &rules);
    let values = if select.aggregates() { columns.reduce(&items)? } else { columns.keep_cells(&items)? };
    let (operands, aggregates, labels) = columns.finish();

    let operand_lanes: Vec<Lane> = operands.iter().map(Operand::lane).collect();
    let lanes: Vec<Lane> = (aggregates.iter().map(|aggregate| aggregate.lane(&operand_lanes)))
        .chain(labels.iter().map(|(_, values)| values.lane()))
        .collect();
    let (outputs, variables) = (values.into_iter().zip(names))
        .map(|(value, name)| {
            let lane = value.element.lane();
            let output = if value.expr.lane(&lanes) == lane { value.expr } else { value.expr.cast(lane) };
            (output, ResultVariable { name, element: value.element, attributes: value.attributes })
        })
        .unzip();
    let attributes = metadata::global(&table.attributes);
    let schema = ResultSchema { dimensions, variables, auxiliaries: Vec::new(), attributes };
    Ok(Stage { axes, operands, aggregates, outputs, labels, schema })
}

/// The entries of the SELECT list that become variables. A bare dimension does not: the result has it anyway.
fn value_items<'a>(select: &'a Select, scope: &Scope<'_>, rules: &groups::Rules) -> Result<Vec<&'a Item>, QueryError> {
    let mut items = Vec::new();
    for item in &select.items {
        if let TermKind::Column(name) = &item.term.kind
            && let Column::Axis(axis) = scope.column(name)?
            && let dimension = &scope.dimension(axis).name
            && item.alias.as_ref().is_none_or(|alias| alias.text == *dimension)
        {
            if rules[axis].is_none() {
                return Err(Mistake::UngroupedDimension(dimension.clone()).at(name.place));
            }
        } else {
            items.push(item);
        }
    }
    if items.is_empty() { Err(Mistake::NoValues.into()) } else { Ok(items) }
}
