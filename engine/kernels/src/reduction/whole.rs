//! Aggregates that are given all the cells of a partition's groups at once.

use arrayjob_array::{Cell, Grouping, Positions, Transfer, Values, with_values};

use super::Reduction;
use crate::functions::{Aggregate, Detail, Kernel, Partition, for_each_key};
use crate::holistic::for_each_group;
use crate::{KernelError, Program};

/// The column of an aggregate that needs whole groups. If it has a value for each cell, those follow one another group
/// by group along each axis, so that the results of any range of groups are a box.
pub(super) fn column(
    aggregate: &Aggregate,
    groupings: &[Grouping],
    arguments: &[&Values],
) -> Result<Values, KernelError> {
    let partition =
        Partition { groupings, arguments, constants: &aggregate.constants, detail: aggregate.detail.as_deref() };
    let mut column = match aggregate.function.kernel {
        Kernel::Cellwise(kernel) => kernel(&partition)?,
        Kernel::Keyed => keyed(&partition)?,
        Kernel::Whole(kernel) => return kernel(&partition),
        _ => unreachable!("no other kernel takes whole groups"),
    };
    let mut row = 1;
    for grouping in groupings.iter().rev() {
        let (order, block) = (grouping.in_order(), row * grouping.positions());
        if order.run_count() > 1 {
            let runs = |first| order.runs().map(move |run| first + run.start * row..first + run.end * row);
            column = column.take_runs(&Vec::from_iter((0..column.len()).step_by(block).flat_map(runs)));
        }
        row = block;
    }
    Ok(column)
}

/// Gives each cell an aggregate of those in its group that have its keys.
fn keyed(partition: &Partition) -> Result<Values, KernelError> {
    let Some(Detail::Keyed(aggregate)) = partition.detail else { unreachable!("the binder gives the aggregate") };
    let (arguments, keys) = partition.arguments.split_at(aggregate.arguments.len());
    let (mut order, mut members) = (Vec::new(), Vec::<Positions>::new());
    let mut add = |cells: &[usize]| {
        members.push((order.len()..order.len() + cells.len()).into());
        order.extend_from_slice(cells);
    };
    for_each_group(partition.groupings, 1, |cells| for_each_key(keys, cells, &mut add));

    let types = Vec::from_iter(arguments.iter().map(|argument| argument.data_type()));
    let mut column = Values::nulls(aggregate.data_type(&types), arguments[0].len());
    if order.is_empty() {
        return Ok(column);
    }
    let reduction = Reduction::new(std::slice::from_ref(aggregate), &types);
    let sorted = Vec::from_iter(arguments.iter().map(|argument| argument.take(order.iter().copied())));
    let program = Program::new(reduction.arguments(), &types);
    let sorted = program.evaluate_owned(&Vec::from_iter(&sorted), order.len(), &mut Default::default())?;
    let (groupings, shape) =
        (&[Grouping::Listed { len: order.len(), members: members.clone().into() }], &[order.len()]);
    let mut states = reduction.states(groupings);
    let all = Transfer { shape, source_shape: shape, source_corner: &[0], target_shape: shape, target_corner: &[0] };
    reduction.fold(&mut states, &Vec::from_iter(&sorted), &all);
    let held = Vec::from_iter(reduction.held().iter().map(|&(argument, _)| sorted[argument].clone()));
    let results = reduction.finish(groupings, Some(&states), &held, &mut Default::default())?;
    with_values!(&mut column, column => {
        for (members, &result) in members.iter().zip(Cell::of(&results[0])) {
            members.iter().for_each(|at| column[order[at]] = result);
        }
    });
    Ok(column)
}
