//! The language, done the slow and plain way: list each group's cells, then work out each value by itself.

mod aggregates;
mod groups;
mod scalars;
mod series;
mod sources;

use std::cmp::Ordering;
use std::collections::HashMap;

use groups::Split;
use scalars::{NULL, at_cell, evaluate};
pub(super) use sources::read;

use super::syntax::{Aggregate, Group, Order, Output, Select, Term, Window};
use super::table::{Dimension, Element, Grade, Inputs, Table, Variable, every_cell, product, row_major};

/// More would make the test slow.
const MOST_GROUPS: usize = 6000;

/// The variable in which a sub-query says which of its cells passed.
pub(super) const MASK: &str = "mask";

/// None if the result would have no cell or too many, or if the language refuses the query.
pub(super) fn run(query: &Select, inputs: &Inputs, is_sub_query: bool) -> Option<Table> {
    let mut table = read(&query.source, inputs)?;
    let passed = table.variable(MASK).map(|_| Term::Column(MASK.into()));
    let terms = query.outputs.iter().map(|output| &output.term).chain(&query.conditions).chain(&query.having);
    let named = terms.chain(&passed).flat_map(Term::names).filter_map(|name| table.variable(name).cloned());
    let named: Vec<Variable> = named.collect();
    table.narrow(|dimension| named.iter().any(|variable| variable.spans(dimension)));
    let (mut table, mut masks) = sources::select(query, table)?;
    masks.extend(&passed);
    series::add_windows(query, &mut table, &masks);
    let is_unmasked = |cell: &[usize]| masks.iter().all(|mask| at_cell(mask, &table, cell) == 1.0);
    let reduces = aggregates_in(&query.outputs[0].term).next().is_some();
    let mask = Output { name: MASK.into(), term: Term::Number(1.0), grade: Grade::Exact };
    let has_mask = is_sub_query && if reduces { query.having.is_some() } else { !masks.is_empty() };
    let outputs: Vec<&Output> = query.outputs.iter().chain(has_mask.then_some(&mask)).collect();

    if reduces {
        if outputs.iter().map(|it| &it.term).chain(&query.having).any(|term| repeats_cells(term, query, &table, &masks))
        {
            return None;
        }
        return reduce(query, &outputs, &table, table.cells().into_iter().filter(|cell| is_unmasked(cell)).collect());
    }
    let renumbered = |input: &Dimension| Dimension { positions: (0..input.values.len()).collect(), ..input.clone() };
    let dimensions: Vec<Dimension> = table.dimensions.iter().map(renumbered).collect();
    let variables = outputs.iter().map(|output| {
        let value = |cell: &[usize]| if is_unmasked(cell) { at_cell(&output.term, &table, cell) } else { NULL };
        let names: Vec<&str> = masks.iter().copied().chain([&output.term]).flat_map(Term::names).collect();
        let is_repeated = |name: &String| has_cells(&output.term, &table) && !varies_along(&names, name, &table);
        let repeated = dimensions.iter().map(|it| it.name.clone()).filter(is_repeated).collect();
        Variable { repeated, ..variable(output, &table, &dimensions, &value) }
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
        repeated: Vec::new(),
    }
}

fn has_cells(term: &Term, table: &Table) -> bool {
    term.names().iter().any(|name| table.variable(name).is_some())
}

/// Whether any of the names is the dimension, or a variable that has it of its own.
fn varies_along(names: &[&str], dimension: &String, table: &Table) -> bool {
    let has_it = |variable: &Variable| variable.spans(dimension) && !variable.repeated.contains(dimension);
    names.iter().any(|name| name == dimension || table.variable(name).is_some_and(has_it))
}

/// Whether a column has an aggregate that would change with a dimension which only other columns have.
fn repeats_cells(column: &Term, query: &Select, table: &Table, masks: &[&Term]) -> bool {
    let is_changed = |it: &Aggregate| {
        let is_median = it.quantiles == [0.5] && matches!(it.method, None | Some("linear"));
        let counts =
            ["count", "sum", "variance", "var_samp", "stddev", "stddev_samp", "covar_samp"].contains(&it.function);
        counts || (it.function == "quantile" && !is_median)
    };
    let keys = query.groups.iter().filter_map(|group| match group {
        Group::Key(_, term) | Group::Alias(_, term) => Some(term),
        _ => None,
    });
    let names: Vec<&str> = masks.iter().copied().chain(keys).chain([column]).flat_map(Term::names).collect();
    let is_added = |Dimension { name, values, .. }: &Dimension| {
        let is_kept = |group: &Group| match group {
            Group::Each(own)
            | Group::Tile(own, 1)
            | Group::Rolling(own, Window::Centred(1) | Window::Reaching(0, 0)) => own == name,
            _ => false,
        };
        values.len() > 1 && !varies_along(&names, name, table) && !query.groups.iter().any(is_kept)
    };
    has_cells(column, table) && aggregates_in(column).any(is_changed) && table.dimensions.iter().any(is_added)
}

fn reduce(query: &Select, outputs: &[&Output], table: &Table, mut cells: Vec<Vec<usize>>) -> Option<Table> {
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
    let variables = outputs.iter().map(|output| {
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
