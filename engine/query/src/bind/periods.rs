//! Divides a time axis by the calendar. A step that has no date is in no group.

use std::collections::BTreeSet;

use arrayjob_array::calendar::{Field, Interval, SEASONS};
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
    let periods: Vec<_> = positions.iter().map(|position| interval.number(timeline.moment(position), units)).collect();
    let (Some(&first), Some(&last)) = (periods.iter().flatten().min(), periods.iter().flatten().max()) else {
        return Err(no_dates(time, name, UNDATED));
    };
    let groups = (last - first) as usize + 1;
    if groups > MOST_GROUPS {
        return Err(Mistake::TooManyPeriods { found: groups, limit: MOST_GROUPS }.at(name.place));
    }
    let edges: Option<Vec<f64>> = (first..=last + 1).map(|period| interval.start(period, units)).collect();
    let edges = edges.ok_or_else(|| no_dates(time, name, UNDATED))?;
    let mut coordinate = Coordinate {
        element: ElementType::F64,
        values: Values::F64(edges[..groups].to_vec()),
        bounds: Some(edges.windows(2).map(|ends| [ends[0], ends[1]]).collect()),
        labels: None,
        attributes: metadata::of_coordinate(attributes, &time.name, true),
    };
    if positions.len() < time.len || attributes.get(STEP).is_some() {
        coordinates::mark_step(
            &mut coordinate.attributes,
            edges.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::NAN, f64::min),
        );
    }
    let numbers = periods.iter().map(|period| period.map(|period| (period - first) as u32)).collect();
    Ok((Division::Numbered { groups, numbers }, Some(coordinate)))
}

/// The values of a field that the selected steps have, ascending.
pub(super) fn by_field(
    field: Field,
    time: &Dimension,
    positions: &Positions,
    name: &Name,
) -> Result<(Division, Option<Coordinate>), QueryError> {
    let (timeline, _) = timeline(time, name)?;
    let fields: Vec<i64> = positions.iter().map(|position| timeline.field(field, position)).collect();
    let mut occurring = BTreeSet::new();
    occurring.extend(fields.iter().filter(|value| !value.is_null()));
    let values: Vec<i64> = occurring.into_iter().collect();
    if values.is_empty() {
        return Err(no_dates(time, name, UNDATED));
    }
    let numbers = fields.iter().map(|value| values.binary_search(value).ok().map(|number| number as u32)).collect();
    let division = Division::Numbered { groups: values.len(), numbers };
    let season = |&number: &i64| SEASONS[number as usize - 1].to_owned();
    let labels = (field == Field::Season).then(|| values.iter().map(season).collect());
    let attributes = metadata::of_field(field);
    let coordinate =
        Coordinate { element: ElementType::I32, values: Values::I64(values), bounds: None, labels, attributes };
    Ok((division, Some(coordinate)))
}
