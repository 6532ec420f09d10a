//! Turns a call of an aggregate into what the kernels compute, and works out its type.

use arrayjob_array::{BinaryOp, ElementType, Expr, UnaryOp, path};
use arrayjob_kernels::Aggregate;
use arrayjob_kernels::functions::{Detail, Parameter, Returns};

use super::cell_columns::{CellColumns, Content};
use super::typing::{Leaves, Origin, Typed};
use super::{metadata, order, recurrences, units};
use crate::error::{Place, SeriesMistake};
use crate::syntax::{Call, Name};
use crate::{Operand, QueryError, WindowOrder};

/// A call, bound.
pub(super) struct Bound {
    pub aggregate: Aggregate,
    /// What its result is like. The expression is for the caller to give.
    pub typed: Typed,
    pub order: Option<WindowOrder>,
}

/// A call as it is in one `layer` of the result, along the `axes` that vary within a group. One that needs an order
/// and has none takes that of its `window`.
pub(super) fn bind(
    cells: &mut CellColumns<'_>,
    (call, place): (&Call, Place),
    layer: usize,
    axes: &[usize],
    window: Option<WindowOrder>,
) -> Result<Bound, QueryError> {
    let (function, constants) = call.in_layer(layer);
    let typed: Vec<Typed> = call.arguments.iter().map(|term| cells.bind(term)).collect::<Result<_, _>>()?;
    let filter = call.filter.as_ref().map(|filter| cells.bind(filter)).transpose()?;
    let (first, rest) = (&typed[0], &typed[1..]);
    let mut arguments = vec![cells.masked(first.expr.clone(), filter.map(|filter| filter.expr))];
    arguments.extend(rest.iter().map(|argument| argument.expr.clone()));
    if function.parameters.contains(&Parameter::Position) && call.list.is_some() {
        arguments[1] = arguments[1].clone().binary(BinaryOp::Subtract, Expr::Real(constants[0]));
    }
    let mut aggregate = match &call.definition {
        Some(definition) => Aggregate::defined(recurrences::bind(definition)?, arguments),
        None => Aggregate { function, arguments, constants, detail: None },
    };
    let own = call.order.as_ref().map(|it| order::required(it, cells.scope, cells.positions)).transpose()?;
    let order = own.or(window).filter(|_| call.is_ordered());
    if let Some(WindowOrder { axis, is_reversed }) = order {
        if let Some(&other) = axes.iter().find(|&&other| other != axis && cells.positions[other].len() > 1) {
            let (function, other) = (call.name.clone(), cells.scope.dimension(other).name.clone());
            return Err(SeriesMistake::SeveralSeries { function, other }.at(place));
        }
        if !aggregate.is_sequential() {
            let number = cells.further(Operand::Index { axis, positions: (0..cells.positions[axis].len()).into() });
            aggregate.arguments.push(if is_reversed { number.unary(UnaryOp::Negate) } else { number });
        }
    }
    if function.parameters.contains(&Parameter::StorageOrder) {
        // No two cells of a series tie.
        let number = if order.is_some() { aggregate.arguments[1].clone() } else { storage_number(cells, axes)? };
        aggregate.arguments.push(number);
    }
    let element = match function.returns {
        Returns::Integer => ElementType::I64,
        Returns::Double => ElementType::F64,
        Returns::Cell => first.element,
        Returns::Total if first.element.is_integer() => ElementType::I64,
        Returns::Total | Returns::Real | Returns::OrderStatistic => Typed::real_element(&[first]),
        Returns::RealOfAll => Typed::real_element(&Vec::from_iter(&typed)),
        Returns::Coordinate => {
            let axis = order.expect("a call that needs an order has one").axis;
            aggregate.detail = Some(Detail::Coordinate(cells.along(axis, Content::Coordinate(axis))).into());
            let coordinate = Typed::coordinate(0, cells.scope.dimension(axis));
            return Ok(Bound {
                aggregate,
                typed: Typed { attributes: units::shared([&coordinate.attributes]), ..coordinate },
                order,
            });
        }
    };
    let is_a_cell = matches!(function.returns, Returns::Cell | Returns::OrderStatistic);
    let origin = if is_a_cell && first.origin == Origin::Stored { Origin::Stored } else { Origin::Computed };
    let over: Vec<&str> = axes.iter().map(|&axis| path::leaf(&cells.scope.dimension(axis).name)).collect();
    let attributes =
        metadata::of_aggregate(&aggregate, &first.attributes, &rest.last().unwrap_or(first).attributes, &over);
    Ok(Bound { aggregate, typed: Typed { expr: Expr::Input(0), element, origin, attributes }, order })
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
