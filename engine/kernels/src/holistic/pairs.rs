//! Aggregates that need two arguments at all of a group's cells.

use arrayjob_array::{Cell, Grouping, Values, with_values};

use super::members::for_each_group;

/// A column of `statistic`, which gets the cells of each group that have both arguments, in storage order.
pub(crate) fn of_pairs(
    groupings: &[Grouping],
    arguments: &[&Values],
    mut statistic: impl FnMut(&mut [[f64; 2]]) -> f64,
) -> Values {
    let (mut column, mut pairs) = (Vec::new(), Vec::<[f64; 2]>::new());
    for_each_group(groupings, 1, |members| {
        pairs.resize(members.len(), [0.0; 2]);
        for (side, argument) in arguments.iter().enumerate().take(2) {
            with_values!(argument, cells => pairs.iter_mut().zip(members).for_each(|(pair, &at)| pair[side] = cells[at].to_f64()));
        }
        pairs.retain(|[first, second]| !first.is_nan() && !second.is_nan());
        column.push(statistic(&mut pairs));
    });
    Values::F64(column)
}
