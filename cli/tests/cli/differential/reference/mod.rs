//! The language, done the slow and plain way: list each group's cells, then work out each value by itself.

mod aggregates;
mod groups;
mod scalars;
mod sources;

use std::cmp::Ordering;
use std::collections::HashMap;

use groups::Split;
use scalars::{NULL, at_cell, evaluate};
pub(super) use sources::read;

use super::syntax::{Aggregate, Group, Order, Output, Select, Term};
use super::table::{Dimension, Element, Inputs, Table, Variable, every_cell, product, row_major};

/// More would make the test slow.
const MOST_GROUPS: usize = 6000;

/// None if the result would have no cell, or too many.
pub(super) fn run(query: &Select, inputs: &Inputs) -> Option<Table> {
    let mut table = read(&query.source, inputs)?;
    let terms = query.outputs.iter().map(|output| &output.term).chain(&query.conditions).chain(&query.having);
    let named: Vec<Variable> = terms.flat_map(Term::names).filter_map(|name| table.variable(name).cloned()).collect();
    table.narrow(|dimension| named.iter().any(|variable| variable.spans(dimension)));
    let (table, masks) = sources::select(query, table)?;
    let is_unmasked = |cell: &[usize]| masks.iter().all(|mask| at_cell(mask, &table, cell) == 1.0);

    if aggregates_in(&query.outputs[0].term).next().is_some() {
        return reduce(query, &table, table.cells().into_iter().filter(|cell| is_unmasked(cell)).collect());
    }
    let renumbered = |input: &Dimension| Dimension { positions: (0..input.values.len()).collect(), ..input.clone() };
    let dimensions: Vec<Dimension> = table.dimensions.iter().map(renumbered).collect();
    let variables = query.outputs.iter().map(|output| {
        let value = |cell: &[usize]| if is_unmasked(cell) { at_cell(&output.term, &table, cell) } else { NULL };
        variable(output, &table, &dimensions, &value)
    });
    Some(Table { calendar: table.calendar, variables: variables.collect(), dimensions })
}

fn aggregates_in(term: &Term) -> impl Iterator<Item = &Aggregate> {
    term.parts().into_iter().filter_map(|part| if let Term::Aggregate(inner) = part { Some(&**inner) } else { None })
}

fn variable(output: &Output, input: &Table, dimensions: &[Dimension], value: &dyn Fn(&[usize]) -> f64) -> Variable {
    Variable {
        name: output.name.clone(),
        element: aggregates::element(&output.term, input),
        grade: output.grade,
        axes: row_major(dimensions),
        cells: every_cell(dimensions).iter().map(|cell| value(cell)).collect(),
    }
}

fn reduce(query: &Select, table: &Table, mut cells: Vec<Vec<usize>>) -> Option<Table> {
    let keys = query.groups.iter().filter_map(|group| match group {
        Group::Key(name, term) | Group::Alias(name, term) => Some((name, term)),
        _ => None,
    });
    let keys: Vec<(&String, &Term)> = keys.collect();
    cells.retain(|cell| keys.iter().all(|&(_, key)| !at_cell(key, table, cell).is_nan()));
    if cells.is_empty() && !keys.is_empty() {
        return None;
    }
    let stored = |cell: &Vec<usize>| table.dimensions.iter().zip(cell).map(|(d, &at)| d.positions[at]).collect();
    cells.sort_by_cached_key::<Vec<usize>, _>(stored);

    let mut splits: Vec<Split> = query.groups.iter().filter_map(|group| groups::split(group, table)).collect();
    splits.sort_by_key(|split| split.axis);
    let keyed = keys.iter().map(|&(name, key)| {
        let values = cells.iter().map(|cell| at_cell(key, table, cell)).collect();
        groups::distinct(name, values, Some(Element::Float64))
    });
    let grid: Vec<Dimension> = keyed.chain(splits.iter().map(|split| split.result.clone())).collect();
    if grid.iter().map(|dimension| dimension.values.len()).product::<usize>() > MOST_GROUPS {
        return None;
    }

    let mut members: HashMap<Vec<usize>, Vec<&Vec<usize>>> = HashMap::new();
    for cell in &cells {
        let by_value = keys.iter().zip(&grid);
        let by_value = by_value.map(|(&(_, key), d)| vec![groups::place(d, at_cell(key, table, cell))]);
        let by_place = splits.iter().map(|split| split.groups[cell[split.axis]].clone());
        product(by_value.chain(by_place)).into_iter().for_each(|group| members.entry(group).or_default().push(cell));
    }
    let of_group = |term: &Term, group: &[usize], layer: usize| {
        evaluate(term, table, &|leaf| {
            let Term::Aggregate(aggregate) = leaf else {
                let axis = grid.iter().position(|dimension| dimension.name == leaf.names()[0]).unwrap();
                return grid[axis].values[group[axis]];
            };
            aggregates::over(aggregate, table, members.get(group).map_or(&[], Vec::as_slice), layer)
        })
    };

    let mut dimensions = grid.clone();
    let variables = query.outputs.iter().map(|output| {
        let list = aggregates_in(&output.term).find(|aggregate| aggregate.quantiles.len() > 1);
        let layers = list.map(|list| Dimension::new("quantile", list.quantiles.clone(), None));
        let own: Vec<Dimension> = layers.into_iter().chain(grid.clone()).collect();
        if list.is_some() {
            dimensions.clone_from(&own);
        }
        variable(output, table, &own, &|cell| {
            let (layer, group) = if list.is_some() { (cell[0], &cell[1..]) } else { (0, cell) };
            let is_kept = query.having.iter().all(|having| of_group(having, group, 0) == 1.0);
            if is_kept { of_group(&output.term, group, layer) } else { NULL }
        })
    });
    Some(Table { calendar: table.calendar, variables: variables.collect(), dimensions })
}

/// The cells of a result that a table shows, in its order.
pub(super) fn rows(result: &Table, order: Option<&Order>) -> Vec<Vec<usize>> {
    let mut rows = result.cells();
    rows.retain(|row| row.is_empty() || result.variables.iter().any(|variable| !result.value(variable, row).is_nan()));
    let Some(order) = order else { return rows };
    for (name, descends, nulls_first) in order.keys.iter().rev() {
        let column = Term::Column(name.clone());
        let flip = |ordering: Ordering, flips: bool| if flips { ordering.reverse() } else { ordering };
        rows.sort_by(|a, b| {
            let (a, b) = (at_cell(&column, result, a), at_cell(&column, result, b));
            a.partial_cmp(&b).map_or(flip(a.is_nan().cmp(&b.is_nan()), *nulls_first), |found| flip(found, *descends))
        });
    }
    rows.into_iter().skip(order.offset).take(order.limit).collect()
}
