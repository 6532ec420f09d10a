//! Turns a call of an aggregate into what the kernels compute, and works out its type.
//!
//! | aggregate | type |
//! |---|---|
//! | `count`, `count_if`, and `sum` of integers | int64 |
//! | `min`, `max`, `mode`, `arg_min`, `arg_max` | that of the first argument |
//! | `corr`, `covar_*`, `regr_*` | float32 if both arguments are, else float64 |
//! | the rest | float32 if the first argument is, whatever the weights; else float64 |

use arrayjob_array::{Aggregate, BinaryOp, ElementType, Expr, path};

use super::cell_columns::{CellColumns, Content};
use super::metadata;
use super::typing::{Leaves, Origin, Typed};
use crate::QueryError;
use crate::error::Place;
use crate::functions::Reduction;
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
    let reduction = call.reduction_in(layer);
    let arguments: Vec<Typed> = call.arguments.iter().map(|term| cells.bind(term)).collect::<Result<_, _>>()?;
    let filter = call.filter.as_ref().map(|filter| cells.bind(filter)).transpose()?;
    let (first, last) = (&arguments[0], &arguments[arguments.len() - 1]);
    let of = cells.masked(first.expr.clone(), filter.map(|filter| filter.expr));
    let aggregate = match reduction {
        Reduction::Count => Aggregate::Count(of),
        Reduction::CountDistinct => Aggregate::CountDistinct(of),
        Reduction::Sum | Reduction::CountIf => Aggregate::Sum(of),
        Reduction::Mean => Aggregate::Mean(of),
        Reduction::Min => Aggregate::Min(of),
        Reduction::Max => Aggregate::Max(of),
        Reduction::Mode => Aggregate::Mode(of),
        Reduction::Variance { sample, root } => Aggregate::Variance { of, sample, root },
        Reduction::Quantile { q, method } => Aggregate::Quantile { of, q, method },
        Reduction::WeightedMean => Aggregate::WeightedMean { of, weight: last.expr.clone() },
        Reduction::Paired(statistic) => Aggregate::Paired { y: of, x: last.expr.clone(), statistic },
        Reduction::ArgExtreme { greatest } => {
            Aggregate::ArgExtreme { of, by: last.expr.clone(), order: storage_number(cells, axes)?, greatest }
        }
    };
    let element = match reduction {
        Reduction::Count | Reduction::CountIf | Reduction::CountDistinct => ElementType::I64,
        Reduction::Sum if first.element.is_integer() => ElementType::I64,
        Reduction::Paired(_) => Typed::real_element(&[first, last]),
        _ if reduction.picks_a_cell() || first.element == ElementType::F32 => first.element,
        _ => ElementType::F64,
    };
    let is_a_cell = reduction.picks_a_cell() || matches!(reduction, Reduction::Quantile { .. });
    let origin = if is_a_cell && first.origin == Origin::Stored { Origin::Stored } else { Origin::Computed };
    let over: Vec<&str> = axes.iter().map(|&axis| path::leaf(&cells.scope.dimension(axis).name)).collect();
    let attributes = match reduction {
        Reduction::Paired(statistic) => metadata::of_pairs(&first.attributes, &last.attributes, statistic),
        _ => metadata::of_reduction(&first.attributes, reduction, &over),
    };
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
