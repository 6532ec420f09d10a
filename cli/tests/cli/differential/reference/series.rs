//! Windows and ordered aggregates, by listing the cells that each value comes from.

use std::collections::HashMap;
use std::ops::Range;

use super::scalars::{NULL, at_cell};
use super::{aggregates, groups};
use crate::differential::syntax::{Aggregate, Group, Over, Select, Term};
use crate::differential::table::{Grade, Table, Variable, row_major};

type Cells<'a> = [&'a Vec<usize>];

/// Makes a variable of each window, which has its text for a name.
pub(super) fn add_windows(query: &Select, table: &mut Table, masks: &[&Term]) {
    for term in query.outputs.iter().flat_map(|output| output.term.parts()).rev() {
        if let Term::Over(over) = term {
            let (name, axes, cells) = (term.to_string(), row_major(&table.dimensions), window(over, table, masks));
            table.variables.push(Variable {
                name,
                element: None,
                grade: Grade::Exact,
                axes,
                cells,
                repeated: Vec::new(),
            });
        }
    }
}

fn window(over: &Over, table: &Table, masks: &[&Term]) -> Vec<f64> {
    let all = table.cells();
    let passes = |cell: &[usize]| masks.iter().all(|mask| at_cell(mask, table, cell) == 1.0);
    let value = |term: &Term, cell: &[usize]| if passes(cell) { at_cell(term, table, cell) } else { NULL };
    let along =
        over.order.as_ref().and_then(|(term, _)| if let Term::Column(name) = term { table.axis(name) } else { None });
    let place = |cell: &[usize]| {
        over.order
            .as_ref()
            .map_or(0.0, |(term, descends)| at_cell(term, table, cell) * if *descends { -1.0 } else { 1.0 })
    };
    let splits = Vec::from_iter(over.partitions.iter().map(|group| groups::split(group, table)));
    let partition_of = |cell: &[usize]| {
        let others = (0..cell.len())
            .filter(|&axis| along.is_some_and(|along| along != axis))
            .map(|axis| Some(cell[axis] as u64));
        let named = over.partitions.iter().zip(&splits).map(|term| match term {
            (Group::Key(_, key), _) => {
                Some(at_cell(key, table, cell) + 0.0).filter(|key| !key.is_nan()).map(f64::to_bits)
            }
            (_, split) => split.as_ref().map(|split| split.groups[cell[split.axis]][0] as u64),
        });
        others.chain(named).collect::<Option<Vec<u64>>>()
    };
    let mut partitions: HashMap<Vec<u64>, Vec<&Vec<usize>>> = HashMap::new();
    all.iter()
        .for_each(|cell| partition_of(cell).into_iter().for_each(|key| partitions.entry(key).or_default().push(cell)));

    let mut results = HashMap::new();
    for mut members in partitions.into_values() {
        members.sort_by(|a, b| place(a).total_cmp(&place(b)));
        let aggregate = |frame: &Cells| {
            let mut kept = Vec::from_iter(frame.iter().copied().filter(|cell| passes(cell)));
            kept.sort_by_cached_key(|cell| {
                Vec::from_iter(table.dimensions.iter().zip(*cell).map(|(it, &at)| it.positions[at]))
            });
            aggregates::over(&over.call, table, &kept, 0)
        };
        let whole = over.order.is_none().then(|| aggregate(&members));
        let values = Vec::from_iter(
            members.iter().map(|cell| over.call.arguments.first().map_or(NULL, |term| value(term, cell))),
        );
        let places = Vec::from_iter(members.iter().map(|cell| if passes(cell) { place(cell) } else { NULL }));
        for (at, &cell) in members.iter().enumerate() {
            let [start, end] = over.frame.unwrap_or([None, Some(0)]);
            let edge = |offset: i64| (at as i64 + offset).clamp(0, members.len() as i64) as usize;
            let frame = start.map_or(0, edge)..end.map_or(members.len(), |end| edge(end + 1));
            let count = |test: &dyn Fn(f64) -> bool| places.iter().filter(|&&other| test(other)).count() as f64;
            let known = |value: &&f64| !value.is_nan();
            let result = match over.call.function {
                _ if let Some(whole) = whole => whole,
                "rank()" | "percent_rank()" | "cume_dist()" if places[at].is_nan() => NULL,
                "rank()" => 1.0 + count(&|other| other < places[at]),
                "percent_rank()" => {
                    count(&|other| other < places[at]) / (count(&|other| !other.is_nan()) - 1.0).max(1.0)
                }
                "cume_dist()" => count(&|other| other <= places[at]) / count(&|other| !other.is_nan()),
                "lag" => at.checked_sub(1).map_or(NULL, |at| values[at]),
                "lead(?, 2, 7)" => values.get(at + 2).copied().unwrap_or(7.0),
                "lag(?, 2) IGNORE NULLS" => values[..at].iter().rev().filter(known).nth(1).copied().unwrap_or(NULL),
                "lead(?, 1, 7) IGNORE NULLS" => values[at + 1..].iter().find(known).copied().unwrap_or(7.0),
                "first_value" => values[frame].first().copied().unwrap_or(NULL),
                "last_value" => values[frame].last().copied().unwrap_or(NULL),
                "last_value(? IGNORE NULLS)" => values[frame].iter().rfind(known).copied().unwrap_or(NULL),
                "soil" => soil(&values[frame]),
                "run_length" => runs(&members, &values, table, over.call.gap)
                    .into_iter()
                    .find(|run| run.contains(&at))
                    .map_or(0.0, |run| run.len() as f64),
                _ => aggregate(&members[frame]),
            };
            results.insert(cell, result);
        }
    }
    all.iter().map(|cell| results.get(cell).copied().unwrap_or(NULL)).collect()
}

/// The value of an aggregate along time, if it is one, for cells of one series in ascending order.
pub(super) fn in_order(aggregate: &Aggregate, table: &Table, cells: &Cells) -> Option<f64> {
    let (function, order) = aggregate.function.split_once(" ORDER BY time")?;
    let mut cells = Vec::from_iter(
        cells.iter().copied().filter(|cell| aggregate.filter.iter().all(|term| at_cell(term, table, cell) == 1.0)),
    );
    if order.contains("DESC") {
        cells.reverse();
    }
    let values = Vec::from_iter(cells.iter().map(|cell| at_cell(&aggregate.arguments[0], table, cell)));
    let (known, runs) = (
        Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan())),
        runs(&cells, &values, table, aggregate.gap),
    );
    let mut long = runs.iter().filter(|run| run.len() >= 2);
    Some(match function {
        _ if known.is_empty() => NULL,
        "first(?" => known[0],
        "last(?" => known[known.len() - 1],
        "soil(?" => soil(&values),
        "longest_run(?" => runs.iter().map(|run| run.len()).max().unwrap_or(0) as f64,
        "count_runs(?, 2" => long.count() as f64,
        "count_in_runs(?, 2" => long.map(|run| run.len()).sum::<usize>() as f64,
        "first_run(?, 2" => {
            long.next().map_or(NULL, |run| at_cell(&Term::Column("time".into()), table, cells[run.start]))
        }
        other => unreachable!("{other}"),
    })
}

fn soil(values: &[f64]) -> f64 {
    let mut known = values.iter().filter(|value| !value.is_nan()).peekable();
    if known.peek().is_some() { known.fold(2.0, |water, value| (water + value).clamp(0.0, 5.0)) } else { NULL }
}

/// The runs of some cells along time, which is the first axis.
fn runs(cells: &Cells, conditions: &[f64], table: &Table, gap: f64) -> Vec<Range<usize>> {
    let (time, mut runs) = (&table.dimensions[0], Vec::<Range<usize>>::new());
    let follows = |[a, b]: [usize; 2]| {
        time.positions[a].abs_diff(time.positions[b]) == 1 && (time.values[a] - time.values[b]).abs() < gap
    };
    for at in (0..cells.len()).filter(|&at| conditions[at] == 1.0) {
        match runs.last_mut() {
            Some(run) if run.end == at && follows([cells[at - 1][0], cells[at][0]]) => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}
