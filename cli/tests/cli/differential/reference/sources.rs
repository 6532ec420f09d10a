//! The table that FROM gives, and the part of it that WHERE selects. None if no cell is left.

use super::scalars::at_cell;
use crate::differential::syntax::{Select, Source, Term};
use crate::differential::table::{Dimension, Inputs, Table};

pub(in crate::differential) fn read(source: &Source, inputs: &Inputs) -> Option<Table> {
    match source {
        Source::Main => Some(inputs.main.clone()),
        Source::Regions => Some(inputs.regions.clone()),
        Source::Nested(select) | Source::Named(select) => super::run(select, inputs, true),
        Source::Join(right, _) => join(inputs.main.clone(), read(right, inputs)?),
    }
}

/// Each dimension on the right is one of the left's, or a field of its time.
fn join(mut left: Table, right: Table) -> Option<Table> {
    let partner = |left: &Table, name: &str| left.axis(name).or(left.axis("time")).unwrap();
    // For each position on the left, the one on the right that goes with it.
    let matches = |left: &Table, name: &str| -> Vec<Option<usize>> {
        let fields = |time: &Dimension| time.instants.iter().map(|&at| left.calendar.field(name, at)).collect();
        let wanted: Vec<f64> =
            left.dimension(name).map_or_else(|| fields(left.dimension("time").unwrap()), |same| same.values.clone());
        let offered = &right.dimension(name).unwrap().values;
        wanted.iter().map(|wanted| offered.iter().position(|value| value == wanted)).collect()
    };
    for Dimension { name, .. } in &right.dimensions {
        let lens = [&left, &right].map(|table| table.dimension(name).map(|dimension| dimension.values.len()));
        if matches!(lens, [Some(1), Some(2..)] | [Some(2..), Some(1)]) {
            return None;
        }
        let found = matches(&left, name);
        let kept: Vec<usize> = (0..found.len()).filter(|&position| found[position].is_some()).collect();
        left.keep(partner(&left, name), &kept);
    }
    for mut variable in right.variables.clone() {
        for (name, offsets) in &mut variable.axes {
            *offsets = matches(&left, name).into_iter().map(|found| offsets[found.unwrap()]).collect();
            *name = left.dimensions[partner(&left, name)].name.clone();
        }
        left.variables.push(variable);
    }
    has_cells(left)
}

/// Also returns the conditions that mask.
pub(super) fn select(query: &Select, mut table: Table) -> Option<(Table, Vec<&Term>)> {
    if let Some([west, east]) = query.longitudes {
        let axis = table.axis("lon").unwrap();
        let values = &mut table.dimensions[axis].values;
        values.iter_mut().for_each(|value| *value = west + (*value - west).rem_euclid(360.0));
        let east = if east < west { east + 360.0 } else { east };
        let mut kept: Vec<usize> = (0..values.len()).filter(|&position| values[position] <= east).collect();
        kept.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        table.keep(axis, &kept);
    }
    let mut masks = Vec::new();
    for condition in &query.conditions {
        let names = condition.names();
        let Some(axis) = table.axis(names[0]).filter(|_| names.iter().all(|name| *name == names[0])) else {
            masks.push(condition);
            continue;
        };
        let holds = |&position: &usize| at_cell(condition, &table, &vec![position; table.dimensions.len()]) == 1.0;
        let kept: Vec<usize> = (0..table.dimensions[axis].values.len()).filter(holds).collect();
        table.keep(axis, &kept);
    }
    Some((has_cells(table)?, masks))
}

fn has_cells(table: Table) -> Option<Table> {
    table.dimensions.iter().all(|dimension| !dimension.values.is_empty()).then_some(table)
}
