//! Turns a call of an aggregate into what the kernels compute, and works out its type.

use arrayjob_array::{BinaryOp, ElementType, Expr, path};
use arrayjob_kernels::Aggregate;
use arrayjob_kernels::functions::{Parameter, Returns};

use super::cell_columns::{CellColumns, Content};
use super::metadata;
use super::typing::{Leaves, Origin, Typed};
use crate::QueryError;
use crate::error::Place;
use crate::syntax::{Call, Name};

/// A call as it is in one `layer` of the result, along the `axes` that vary within a group.
/// `column` gives the aggregate its number.
pub(super) fn bind(
    cells: &mut CellColumns<'_>,
    call: &Call,
    layer: usize,
    axes: &[usize],
    column: impl FnOnce(Aggregate) -> usize,
) -> Result<Typed, QueryError> {
    let (function, constants) = call.in_layer(layer);
    let typed: Vec<Typed> = call.arguments.iter().map(|term| cells.bind(term)).collect::<Result<_, _>>()?;
    let filter = call.filter.as_ref().map(|filter| cells.bind(filter)).transpose()?;
    let (first, rest) = (&typed[0], &typed[1..]);
    let mut arguments = vec![cells.masked(first.expr.clone(), filter.map(|filter| filter.expr))];
    arguments.extend(rest.iter().map(|argument| argument.expr.clone()));
    if function.parameters.contains(&Parameter::StorageOrder) {
        arguments.push(storage_number(cells, axes)?);
    }
    let element = match function.returns {
        Returns::Integer => ElementType::I64,
        Returns::Cell => first.element,
        Returns::Total if first.element.is_integer() => ElementType::I64,
        Returns::Total | Returns::Real | Returns::OrderStatistic => Typed::real_element(&[first]),
        Returns::RealOfAll => Typed::real_element(&Vec::from_iter(&typed)),
    };
    let is_a_cell = matches!(function.returns, Returns::Cell | Returns::OrderStatistic);
    let origin = if is_a_cell && first.origin == Origin::Stored { Origin::Stored } else { Origin::Computed };
    let over: Vec<&str> = axes.iter().map(|&axis| path::leaf(&cells.scope.dimension(axis).name)).collect();
    let aggregate = Aggregate { function, arguments, constants };
    let attributes =
        metadata::of_aggregate(&aggregate, &first.attributes, &rest.last().unwrap_or(first).attributes, &over);
    Ok(Typed { expr: Expr::Input(column(aggregate)), element, origin, attributes })
}

/// A cell's row-major number along those axes of the grid as it is stored, before any selection.
fn storage_number(cells: &mut CellColumns<'_>, axes: &[usize]) -> Result<Expr, QueryError> {
    let mut number: Option<Expr> = None;
    for &axis in axes {
        let dimension = cells.scope.dimension(axis);
        let index = cells.read(Content::Index(axis), &Name::new(&dimension.name, Place::default()))?.expr;
        let len = Expr::Integer(dimension.len as i64);
        number = Some(match number {
            Some(outer) => outer.binary(BinaryOp::Multiply, len).binary(BinaryOp::Add, index),
            None => index,
        });
    }
    Ok(number.unwrap_or(Expr::Integer(0)))
}
