//! From the syntax tree and a table to a [`Stage`].

mod aggregates;
mod auxiliaries;
mod cell_columns;
mod coordinates;
mod dates;
mod evaluate;
mod group_columns;
mod groups;
mod longitude;
mod metadata;
mod naming;
mod rounding;
mod scalars;
mod scope;
mod selection;
mod typing;
mod units;

use arrayjob_array::{Lane, ResultSchema, ResultVariable, Table};

use self::auxiliaries::Carrier;
use self::cell_columns::CellColumns;
use self::group_columns::GroupColumns;
use self::scope::{Column, Scope};
use crate::error::Mistake;
use crate::syntax::{Item, Select, TermKind};
use crate::{Operand, QueryError, Stage};

pub(crate) fn stage(select: &Select, table: &Table) -> Result<Stage, QueryError> {
    let mut scope = Scope::new(select, table)?;
    let selection = selection::select(select.condition.as_ref(), &mut scope)?;
    let rules = groups::rules(select, &scope)?;
    let (axes, dimensions) = groups::axes(&scope, &selection.positions, &rules);
    let carrier = Carrier { scope: &scope, positions: &selection.positions, rules: &rules };
    let items = value_items(select, &carrier)?;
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
            (
                output,
                ResultVariable {
                    name,
                    element: value.element,
                    attributes: value.attributes,
                    lacks_first_dimension: false,
                },
            )
        })
        .unzip();
    let attributes = metadata::global(&table.attributes);
    let mut schema = ResultSchema { dimensions, variables, auxiliaries: Vec::new(), attributes, rows: None };
    let carried = carrier.carry(&items, &mut schema);
    Ok(Stage { axes, operands, keys: Vec::new(), aggregates, outputs, layers: None, labels, carried, schema })
}

/// The entries of the SELECT list that become variables. A bare dimension does not, nor does an auxiliary coordinate
/// beside aggregates: the result has them anyway.
fn value_items<'a>(select: &'a Select, carrier: &Carrier<'_>) -> Result<Vec<&'a Item>, QueryError> {
    let Carrier { scope, rules, .. } = carrier;
    let aggregates = select.items.iter().filter(|item| item.term.calls().next().is_some());
    let carried: Vec<usize> = aggregates.flat_map(|item| carrier.coordinates(&item.term)).collect();
    let mut items = Vec::new();
    for item in &select.items {
        let TermKind::Column(name) = &item.term.kind else {
            items.push(item);
            continue;
        };
        match scope.column(name)? {
            Column::Axis(axis) if item.alias.as_ref().is_none_or(|alias| alias.text == scope.result_name(axis)) => {
                if rules[axis].is_none() {
                    return Err(Mistake::UngroupedDimension(scope.dimension(axis).name.clone()).at(name.place));
                }
            }
            Column::Variable(variable) if item.alias.is_none() && carried.contains(&variable) => {}
            _ => items.push(item),
        }
    }
    if items.is_empty() { Err(Mistake::NoValues.into()) } else { Ok(items) }
}
