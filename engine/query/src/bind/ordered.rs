//! Aggregates that take a series cell after cell. A scan computes them, and keeps only its value at each group's end.

use arrayjob_array::{Expr, Grouping, Positions};
use arrayjob_kernels::functions::Returns;

use super::cell_columns::CellColumns;
use super::helpers::{HelperColumn, Shape, Work, partial_map};
use super::order;
use crate::error::Place;
use crate::intern::intern;
use crate::{Aggregate, Extent, QueryError, Stage, Window, WindowFunction, WindowOrder};

/// Whether it is 0 over no cells, and not missing.
pub(super) fn is_a_count(aggregate: &Aggregate) -> bool {
    aggregate.function.returns == Returns::Integer && !aggregate.is_sequential()
}

/// An aggregate's `value` where the `flags` are true, and that of no cells elsewhere.
pub(super) fn where_there_are_cells(value: Expr, flags: Expr, is_a_count: bool) -> Expr {
    if is_a_count { flags.choose(value, Expr::Integer(0)) } else { value.mask(flags) }
}

pub(super) fn window(
    cells: &CellColumns<'_>,
    function: WindowFunction,
    order: WindowOrder,
    partitions: Grouping,
) -> Window {
    let gaps = match &function {
        WindowFunction::Running(aggregate) if aggregate.is_sequential() => {
            order::gaps(cells.scope.dimension(order.axis), &cells.positions[order.axis])
        }
        _ => Positions::default(),
    };
    Window { function, order, partitions, gaps }
}

/// An aggregate of some `groups` along the order, and where in that column each is, unless it is empty.
pub(super) fn at_ends(
    cells: &mut CellColumns<'_>,
    aggregate: Aggregate,
    order: WindowOrder,
    groups: &Grouping,
    place: Place,
) -> Result<(HelperColumn, Vec<Option<usize>>), QueryError> {
    let end = |members: Positions| {
        members.len().checked_sub(1).map(|last| members.get(if order.is_reversed { 0 } else { last }))
    };
    let ends = Vec::from_iter((0..groups.groups()).map(|group| end(groups.members(group))));
    let all = ends.iter().flatten().copied().collect::<Positions>().distinct();
    let places = ends.into_iter().map(|end| Some(all.rank(end?))).collect();
    let (window, operands) =
        (window(cells, WindowFunction::Running(aggregate), order, groups.clone()), cells.operands());
    let shape = Shape::of_scan(cells.positions, order, Extent::Ends(order.axis, all));
    Ok((cells.helpers.add(shape, Work::Window(window), &operands, place)?, places))
}

/// Leaves all of a stage's aggregates to helpers, so that it only computes its outputs from theirs. `orders` has the
/// order and the place of each that is sequential, of which there is at least one.
///
/// The algebraic ones go with the first of those, so that the cells are read once.
pub(super) fn hand_over(
    stage: &mut Stage,
    cells: &mut CellColumns<'_>,
    orders: &[(Aggregate, WindowOrder, Place)],
) -> Result<(), QueryError> {
    let groupings = Vec::from_iter(stage.axes.iter().map(|axis| axis.grouping.clone()));
    let (mut operands, all) = (Vec::new(), |axis: usize| Positions::from(0..groupings[axis].groups()));
    for aggregate in &mut stage.aggregates {
        let &(_, order, place) = orders.iter().find(|(known, ..)| known == aggregate).unwrap_or(&orders[0]);
        let mut input = |operand| Expr::Input(intern(&mut operands, operand));
        *aggregate = Aggregate::cell(if aggregate.is_holistic() {
            let read = cells.operands();
            input(
                cells
                    .helpers
                    .add(Shape::of_groups(groupings.clone()), Work::Aggregate(aggregate.clone()), &read, place)?
                    .operand(all),
            )
        } else {
            let (column, ends) = at_ends(cells, aggregate.clone(), order, &groupings[order.axis], place)?;
            let (map, flags) = partial_map(order.axis, &ends);
            let value = input(column.operand(|axis| if axis == order.axis { map.clone() } else { all(axis) }));
            flags
                .into_iter()
                .fold(value, |value, flags| where_there_are_cells(value, input(flags), is_a_count(aggregate)))
        });
    }
    stage.axes.iter_mut().for_each(|axis| axis.grouping = Grouping::each(axis.grouping.groups()));
    stage.operands = operands;
    Ok(())
}
