//! The order in which a series is taken along a dimension, and where it has gaps.

use arrayjob_array::calendar::Field;
use arrayjob_array::{Dimension, Positions, with_values};

use super::coordinates::{STEP, step, values_at};
use super::groups::on_axis;
use super::join::field;
use super::scope::Scope;
use crate::error::{Mistake, SeriesMistake};
use crate::syntax::{GroupRule, Order, TermKind};
use crate::{QueryError, WindowOrder};

/// A step that is so many times the shortest has room for another. The longest month is less.
const GAP: f64 = 1.5;

/// The order of an ORDER BY, unless that goes by a value. `positions` are those that are selected along each axis.
pub(super) fn along(
    Order { term, descending }: &Order,
    scope: &Scope<'_>,
    positions: &[Positions],
) -> Result<Option<WindowOrder>, QueryError> {
    let (axis, is_index) = match (&term.kind, on_axis(term, scope)?) {
        (TermKind::Index(name), _) => (scope.axis(name)?, true),
        (_, Some((axis, GroupRule::Each, _))) => (axis, false),
        _ => return Ok(None),
    };
    let (dimension, positions, limit) = (scope.dimension(axis), &positions[axis], i32::MAX as usize);
    if positions.len() > limit {
        return Err(Mistake::TooLarge { limit, of: "positions in an ordered series" }.at(term.place));
    }
    let [rises, falls] = match dimension.coordinate.as_ref().filter(|_| !is_index) {
        Some(coordinate) if coordinate.labels.is_some() && !coordinate.holds_seasons() => [false; 2],
        Some(coordinate) => {
            with_values!(&*values_at(coordinate, positions), it => [it.is_sorted_by(|a, b| a < b), it.is_sorted_by(|a, b| a > b)])
        }
        None => [positions.runs().is_sorted_by(|a, b| a.end <= b.start), false],
    };
    match rises || falls {
        true => Ok(Some(WindowOrder { axis, is_reversed: rises == *descending })),
        false => Err(SeriesMistake::Unordered(dimension.name.clone()).at(term.place)),
    }
}

/// The same for a function that cannot go by a value.
pub(super) fn required(order: &Order, scope: &Scope<'_>, positions: &[Positions]) -> Result<WindowOrder, QueryError> {
    along(order, scope, positions)?.ok_or_else(|| SeriesMistake::OrderByValue.at(order.term.place))
}

/// The selected positions, numbered from 0, that do not follow the one before directly: something was left out between
/// them, by the query or, where time has regular steps, by the files.
pub(super) fn gaps(dimension: &Dimension, positions: &Positions) -> Positions {
    let is_time = dimension.is_time() || field(dimension) == Some(Field::Year);
    let regular = dimension.coordinate.as_ref().filter(|_| is_time).and_then(|coordinate| {
        let (values, longest) = (&coordinate.values, GAP * step(coordinate)?);
        let usual = (1..values.len()).filter(|&at| (values.get(at) - values.get(at - 1)).abs() < longest).count();
        (2 * usual + 1 >= values.len() || coordinate.attributes.get(STEP).is_some()).then_some((values, longest))
    });
    let is_gap = |before: usize, position: usize| match regular {
        Some((values, longest)) => {
            (values.get(position) - values.get(before)).abs() >= longest || before + 1 != position
        }
        // A selection of longitudes may go round the seam.
        None => (before + 1) % dimension.len != position,
    };
    let pairs = positions.iter().zip(positions.iter().skip(1)).zip(1..);
    pairs.filter_map(|((before, position), at): (_, usize)| is_gap(before, position).then_some(at)).collect()
}
