//! What a GROUP BY term makes: a dimension of the result, and the groups along it that each cell is in.

use crate::differential::syntax::{Group, Window};
use crate::differential::table::{Dimension, Element, Table};

/// A term on one dimension.
pub(super) struct Split {
    pub(super) axis: usize,
    pub(super) result: Dimension,
    /// For each position, the groups that it is in. A pooled group has it once for each window that does.
    pub(super) groups: Vec<Vec<usize>>,
}

/// None for a value key.
pub(super) fn split(group: &Group, table: &Table) -> Option<Split> {
    let axis = match group {
        Group::Each(name) | Group::Tile(name, _) | Group::Rolling(name, _) => table.axis(name),
        Group::Period(_) | Group::Field(..) => table.axis("time"),
        Group::Key(..) | Group::Alias(..) => None,
    }?;
    let (input, calendar) = (&table.dimensions[axis], table.calendar);
    let len = input.values.len();
    let same = Dimension { positions: (0..len).collect(), ..input.clone() };
    let each = |groups: &dyn Fn(usize) -> Vec<usize>| (0..len).map(groups).collect::<Vec<_>>();
    let (result, groups) = match group {
        Group::Rolling(_, window) => {
            (Dimension { bounds: Vec::new(), ..same }, each(&|position| centres(*window, position, len)))
        }
        Group::Tile(name, size) => {
            let means = input.values.chunks(*size).map(|tile| centre(name, tile));
            (Dimension::new(name, means.collect(), None), each(&|position| vec![position / size]))
        }
        Group::Period(unit) => {
            let mut periods = vec![calendar.period(unit, input.instants[0])];
            while let Some(&[_, end]) = periods.last().filter(|[_, end]| *end <= input.instants[len - 1]) {
                periods.push(calendar.period(unit, end));
            }
            let instants: Vec<f64> = periods.iter().map(|[start, _]| *start).collect();
            let groups = each(&|position| vec![instants.partition_point(|&at| at <= input.instants[position]) - 1]);
            let stamps = instants.iter().map(|start| start / calendar.unit).collect();
            let bounds = periods.iter().map(|period| period.map(|edge| edge / calendar.unit)).collect();
            (Dimension { instants, bounds, ..Dimension::new("time", stamps, None) }, groups)
        }
        Group::Field(field, window) => {
            let fields: Vec<f64> = input.instants.iter().map(|&instant| calendar.field(field, instant)).collect();
            let result = distinct(field, fields.clone(), (*field != "season").then_some(Element::Int64));
            let groups = each(&|position| {
                let steps = centres(window.unwrap_or(Window::Centred(1)), position, len);
                steps.iter().map(|&step| place(&result, fields[step])).collect()
            });
            (result, groups)
        }
        _ => (same, each(&|position| vec![position])),
    };
    Some(Split { axis, result, groups })
}

/// The mean of a tile's coordinates. A longitude is reached from the one before it the short way round the globe.
fn centre(name: &str, tile: &[f64]) -> f64 {
    let (mut last, mut sum) = (tile[0], 0.0);
    for mut value in tile.iter().copied() {
        while name == "lon" && (value - last).abs() > 180.0 {
            value -= 360_f64.copysign(value - last);
        }
        (last, sum) = (value, sum + value);
    }
    sum / tile.len() as f64
}

/// The positions whose windows hold `position`.
fn centres(window: Window, position: usize, len: usize) -> Vec<usize> {
    let (before, after) = match window {
        Window::Centred(width) => (width / 2, (width - 1) / 2),
        Window::Reaching(before, after) => (before, after),
    };
    (position.saturating_sub(after)..len.min(position + before + 1)).collect()
}

/// A dimension of the values that occur, ascending.
pub(super) fn distinct(name: &str, mut values: Vec<f64>, element: Option<Element>) -> Dimension {
    values.sort_by(f64::total_cmp);
    values.dedup();
    Dimension::new(name, values, element)
}

pub(super) fn place(ascending: &Dimension, value: f64) -> usize {
    ascending.values.partition_point(|&lesser| lesser < value)
}
