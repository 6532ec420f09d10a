//! Bringing the files' coordinates to one set of units.

use std::borrow::Cow;

use arrayjob_array::calendar::{Calendar, TimeUnits};
use arrayjob_array::units::Unit;
use arrayjob_array::{Attributes, Coordinate, ElementType, Values, WarningKind, Warnings};

use super::{Held, Input, MergeError};

/// Each file's coordinate, in the units of the first.
pub(super) fn align<'a>(
    dimension: &str,
    holders: &[Held<'a, Coordinate>],
    warnings: &mut Warnings,
) -> Result<Vec<Cow<'a, Coordinate>>, MergeError> {
    let first = holders[0];
    let decoded = holders.iter().map(|holder| TimeUnits::of(&holder.item.attributes)).collect::<Result<Vec<_>, _>>();
    let calendar = |holder: Held<Coordinate>| {
        let name = holder.item.attributes.text("calendar").unwrap_or("standard");
        name.parse().map_or_else(|_| name.to_owned(), |calendar: Calendar| calendar.to_string())
    };
    let calendars_differ = |other| MergeError::Calendars {
        dimension: dimension.to_owned(),
        calendars: [calendar(first), calendar(other)],
        files: first.and(other),
    };
    let Ok(decoded) = decoded else {
        if let Some(&other) = holders.iter().find(|&&other| calendar(other) != calendar(first)) {
            return Err(calendars_differ(other));
        }
        check_same(dimension, holders.iter().map(|holder| (holder.input, &holder.item.attributes)), warnings)?;
        return Ok(holders.iter().map(|holder| Cow::Borrowed(holder.item)).collect());
    };
    let target = &decoded[0];
    let aligned = holders.iter().zip(&decoded).map(|(&holder, units)| {
        if units == target {
            return Ok(Cow::Borrowed(holder.item));
        }
        if units.calendar() != target.calendar()
            && !(is_gregorian(holder.item, units) && is_gregorian(first.item, target))
        {
            return Err(calendars_differ(holder));
        }
        convert(holder.item, units, target).map(Cow::Owned).ok_or_else(|| MergeError::BadCoordinate {
            dimension: dimension.to_owned(),
            file: holder.input.name.clone(),
        })
    });
    aligned.collect()
}

/// Whether all of the dates are Gregorian ones, on which the two calendars of that name agree.
fn is_gregorian(time: &Coordinate, units: &TimeUnits) -> bool {
    matches!(units.calendar(), Calendar::Standard | Calendar::ProlepticGregorian)
        && time.values.to_f64().into_iter().all(|value| units.is_since_reform(value))
}

fn convert(time: &Coordinate, from: &TimeUnits, to: &TimeUnits) -> Option<Coordinate> {
    let values = time.values.to_f64().into_iter().map(|value| from.convert(value, to)).collect::<Option<_>>()?;
    let convert_ends = |ends: &[f64; 2]| ends.map(|end| from.convert(end, to).unwrap_or(f64::NAN));
    Some(Coordinate {
        element: ElementType::F64,
        values: Values::F64(values).into(),
        labels: None,
        bounds: time.bounds.as_ref().map(|bounds| bounds.iter().map(convert_ends).collect()),
        attributes: Attributes::default(),
    })
}

/// Refuses files that give `name` different units. A file that gives none is taken to agree, with a warning.
pub(super) fn check_same<'a>(
    name: &str,
    holders: impl Iterator<Item = (&'a Input, &'a Attributes)>,
    warnings: &mut Warnings,
) -> Result<(), MergeError> {
    let (stated, silent): (Vec<_>, Vec<_>) = holders
        .map(|(input, attributes)| (&input.name, attributes.text("units").unwrap_or_default().trim()))
        .partition(|(_, units)| !units.is_empty());
    let Some(&(file, units)) = stated.first() else { return Ok(()) };
    if let Some(&(other_file, other)) = stated.iter().find(|(_, other)| !Unit::are_alike(other, units)) {
        let (units, files) = ([units.to_owned(), other.to_owned()], [file.clone(), other_file.clone()]);
        return Err(MergeError::Units { name: name.to_owned(), units, files });
    }
    if let Some((other_file, _)) = silent.first() {
        let message =
            format!("{name:?} has no units in {other_file:?}, so they are taken to be {units:?}, as in {file:?}");
        warnings.add(WarningKind::AbsentUnits, message);
    }
    Ok(())
}
