//! Gives the few groups of an early answer the shape of a result.

use arrayjob_array::{ResultSchema, Values};
use arrayjob_executor::Disk;
use arrayjob_executor::preview::MOST_GROUPS;
use arrayjob_kernels::Rows;
use arrayjob_query::Stage;

use super::dense::Dense;
use super::groups::Gathered;
use crate::sink::{Shown, Summary, list};

/// The groups are few, and are to stay off the disk whatever the budget.
const MEMORY: usize = 1 << 30;

/// What the status would show if there were no groups but `rows`, and the keys. There is nothing if that is too much.
pub(crate) fn preview_rows(stage: &Stage, schema: &ResultSchema, rows: &[Rows]) -> Option<Shown> {
    let mut gathered = Gathered::new(stage.keys.len(), stage.aggregates.len(), MEMORY, &Disk::default());
    rows.iter().try_for_each(|rows| gathered.add(rows)).ok()?;
    let mut dense = Dense::new(stage.clone(), gathered.finish().ok()?, 0).ok()?;
    let axes = stage.axes.iter().map(|axis| axis.grouping.groups());
    if !(1..=MOST_GROUPS).contains(&axes.chain(dense.lens().iter().copied()).product()) {
        return None;
    }
    let mut schema = schema.clone();
    let mut keys: Vec<(String, Values)> = Vec::new();
    let dimensions = &mut schema.dimensions[stage.layers.is_some().into()..];
    for (key, values) in dimensions.iter_mut().zip(dense.coordinates(usize::MAX).ok()?) {
        key.len = values.len();
        key.coordinate.iter_mut().for_each(|coordinate| coordinate.values = values.clone().into());
        keys.push((key.name.clone(), values));
    }
    let mut summary = Summary::new(&schema).ok()?;
    while let Some(block) = dense.next_block().ok()? {
        summary.add(&block).ok()?;
    }
    let mut shown = summary.finish().ok()?;
    // A place in a list changes its meaning as more keys occur. Picked rows have their keys already.
    for (name, values) in keys.into_iter().filter(|_| schema.rows.is_none()) {
        shown.entry(name).or_insert_with(|| list(&values, values.len()));
    }
    Some(shown)
}

#[cfg(test)]
mod tests {
    use arrayjob_array::{DataType, Dimension, Expr};
    use arrayjob_query::Aggregate;
    use arrayjob_query::Operand;

    use super::*;

    #[test]
    fn the_keys_are_listed_in_order_until_they_are_too_many() {
        let stage = Stage {
            axes: vec![],
            operands: vec![Operand::Along { axis: 0, values: Values::empty(DataType::I64).into() }],
            windows: vec![],
            keys: vec![Expr::Input(0)],
            aggregates: vec![Aggregate::of("count", [Expr::Input(0)])],
            outputs: vec![],
            layers: None,
            labels: vec![],
            carried: vec![],
            extent: Default::default(),
            helpers: Vec::new(),
            checks: vec![],
            warnings: Default::default(),
            schema: ResultSchema::default(),
        };
        let dimensions = vec![Dimension { name: "basin".into(), len: 0, coordinate: None }];
        let schema = ResultSchema { dimensions, ..ResultSchema::default() };
        let row = |key| Rows { keys: vec![key], groups: vec![0], columns: vec![Values::I64(vec![1])] };
        let shown = |keys: i64| preview_rows(&stage, &schema, &Vec::from_iter((0..keys).rev().map(row)));
        assert_eq!(shown(64).unwrap()["basin"], serde_json::Value::from_iter(0..64));
        assert_eq!((shown(0), shown(65)), (None, None));
    }
}
