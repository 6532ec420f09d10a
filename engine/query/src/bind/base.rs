//! Binds `exceeds` and `falls_below`, whose helper reads the base period beside the selected days.

use arrayjob_array::{BinaryOp, ElementType, Expr, Grouping, Positions};
use arrayjob_kernels::functions::{Base, Day, Detail};

use super::cell_columns::CellColumns;
use super::dates::timeline;
use super::days::{dates, days_in, require_days, whole_years};
use super::helpers::{Shape, Work};
use super::selection::Selection;
use super::typing::{Leaves, Typed};
use super::windows::number;
use crate::error::{Mistake, Place, SeriesMistake};
use crate::syntax::{Exceedance, Name};
use crate::{Aggregate, Extent, QueryError};

pub(super) fn exceedances(
    cells: &mut CellColumns<'_>,
    function: &str,
    exceedance: &Exceedance,
    place: Place,
) -> Result<Typed, QueryError> {
    let Exceedance { value, q, base, days, is_below, resamples } = exceedance;
    if let Some(place) = value.window() {
        return Err(Mistake::MisplacedWindow.at(place));
    }
    let (scope, time) = (cells.scope, Name::new("time", place));
    let axis = scope.axis(&time)?;
    let (dimension, shared) = (scope.dimension(axis), scope.shared_positions().swap_remove(axis));
    let (timeline, _) = timeline(dimension, &time)?;
    require_days(function, dimension, &timeline, &shared, place)?;

    let [first, last] = base.each_ref().map(Name::year);
    let lengths = whole_years(dimension, &timeline, &shared, [first, last], base[0].place)?;
    if *resamples && first == last {
        return Err(SeriesMistake::BaseYears.at(base[0].place));
    }
    let all = dates(&timeline, &shared);

    let in_base =
        shared.iter().zip(&all).filter_map(|(position, (year, _))| (first..=last).contains(year).then_some(position));
    let mut selection = Selection { positions: cells.positions.to_vec(), masks: cells.masks.to_vec() };
    selection.positions[axis] = Positions::union(&[in_base.collect(), cells.positions[axis].clone()]);
    let day = |(year, day): (i64, i64)| Day {
        year: (first..=last).contains(&year).then(|| (year - first) as u16),
        day: (day - 1) as u16,
        is_leap: days_in(year, &timeline) == Some(366),
    };
    let steps = dates(&timeline, &selection.positions[axis]).into_iter().map(day).collect();
    let years = lengths.into_iter().map(|days| days as usize).collect();
    let base = Base { years, steps, q: *q, window: *days, is_below: *is_below, resamples: *resamples };
    let thresholds = Expr::Real(base.thresholds() as f64);

    let mut own = CellColumns::new(scope, &selection, 0)?;
    let value = own.bind(value)?.expr;
    let aggregate = Aggregate {
        detail: Some(Detail::Base(base).into()),
        ..Aggregate::of("(exceedances)", [own.masked(value, None)])
    };
    let grouping = |(at, positions): (usize, &Positions)| {
        if at == axis { Grouping::all(positions.len()) } else { Grouping::each(positions.len()) }
    };
    let groups = Shape::of_groups(selection.positions.iter().enumerate().map(grouping).collect());
    let shape = Shape { extent: Extent::Members, operands: Some(own.operands()), ..groups };
    cells.checks.append(&mut own.checks);
    let operand = cells.helpers.add(shape, Work::Aggregate(aggregate), &[], place)?.operand(|at| match at == axis {
        true => cells.positions[axis].iter().map(|position| selection.positions[axis].rank(position)).collect(),
        false => (0..cells.positions[at].len()).into(),
    });
    Ok(number(cells.further(operand).binary(BinaryOp::Divide, thresholds), ElementType::F64))
}
