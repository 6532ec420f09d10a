//! Divides a time axis by the calendar. A step that has no date is in no group.

use std::collections::BTreeSet;

use arrayjob_array::calendar::{Field, Interval};
use arrayjob_array::{Cell, Coordinate, Dimension, ElementType, Positions, Values};

use super::coordinates::{self, STEP};
use super::dates::{no_dates, timeline};
use super::members::{Division, MOST_GROUPS};
use super::metadata;
use crate::QueryError;
use crate::error::Mistake;
use crate::syntax::Name;

const UNDATED: &str = "none of its selected steps can be decoded";

/// Every period from the earliest step's to the latest's, ascending, stamped at its start and with bounds. One with no
/// selected step is an empty group.
pub(super) fn truncate(
    interval: Interval,
    time: &Dimension,
    positions: &Positions,
    name: &Name,
) -> Result<(Division, Option<Coordinate>), QueryError> {
    let (timeline, attributes) = timeline(time, name)?;
    let units = timeline.units();
    let periods = || timeline.periods(interval, positions.iter());
    let ends = periods().flatten().map(|period| (period, period)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let Some((first, last)) = ends else {
        return Err(no_dates(time, name, UNDATED));
    };
    let groups = (last - first) as usize + 1;
    if groups > MOST_GROUPS {
        return Err(Mistake::TooManyPeriods { found: groups, limit: MOST_GROUPS }.at(name.place));
    }
    let edges: Option<Vec<f64>> = (first..=last + 1).map(|period| interval.start(period, units)).collect();
    let mut edges = edges.ok_or_else(|| no_dates(time, name, UNDATED))?;
    let bounds = edges.windows(2).map(|ends| [ends[0], ends[1]]).collect();
    let step = edges.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::NAN, f64::min);
    edges.pop();
    let mut coordinate = Coordinate {
        element: ElementType::F64,
        values: Values::F64(edges).into(),
        bounds: Some(bounds),
        labels: None,
        attributes: metadata::of_coordinate(attributes, &time.name, true),
    };
    if positions.len() < time.len || attributes.get(STEP).is_some() {
        coordinates::mark_step(&mut coordinate.attributes, step);
    }
    let numbers = periods().map(|period| period.map(|period| (period - first) as usize));
    Ok((Division::numbered(groups, positions.len(), numbers), Some(coordinate)))
}

/// The values of a field that the selected steps have, ascending.
pub(super) fn by_field(
    field: Field,
    time: &Dimension,
    positions: &Positions,
    name: &Name,
) -> Result<(Division, Option<Coordinate>), QueryError> {
    let (timeline, _) = timeline(time, name)?;
    let fields = || timeline.fields(field, positions.iter());
    let mut occurring = BTreeSet::new();
    occurring.extend(fields().filter(|value| !value.is_null()));
    let values: Vec<i64> = occurring.into_iter().collect();
    if values.is_empty() {
        return Err(no_dates(time, name, UNDATED));
    }
    let numbers = fields().map(|value| values.binary_search(&value).ok());
    let division = Division::numbered(values.len(), positions.len(), numbers);
    let labels =
        field.labels().map(|labels| values.iter().map(|&number| labels[number as usize - 1].to_owned()).collect());
    let attributes = metadata::of_field(field);
    let coordinate =
        Coordinate { element: ElementType::I32, values: Values::I64(values).into(), bounds: None, labels, attributes };
    Ok((division, Some(coordinate)))
}
