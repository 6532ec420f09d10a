//! When each step of a time axis counts as having happened.

use crate::calendar::{Field, TimeError, TimeUnits};
use crate::{Cell, Coordinate, ElementType};

/// A decoded time axis. Whatever selects or groups by the calendar goes by this, so that all agree on a step's date.
#[derive(Clone, Copy, Debug)]
pub struct Timeline<'a> {
    coordinate: &'a Coordinate,
    units: TimeUnits,
}

impl<'a> Timeline<'a> {
    /// Decodes a coordinate by its `units` and `calendar`.
    pub fn of(coordinate: &'a Coordinate) -> Result<Self, TimeError> {
        Ok(Self { coordinate, units: TimeUnits::of(&coordinate.attributes)? })
    }

    /// What its numbers mean.
    pub const fn units(&self) -> &TimeUnits {
        &self.units
    }

    /// The number of a step's date; NaN if it has none. A stamp on the upper end of its bounds counts as their middle,
    /// since many models stamp January's mean 1 February.
    pub fn moment(&self, position: usize) -> f64 {
        let stamp = self.coordinate.values.get(position);
        let is_stamp =
            |end: f64| end == stamp || (self.coordinate.element == ElementType::F32 && end as f32 == stamp as f32);
        let moment = match self.coordinate.bounds.as_ref().map(|bounds| bounds[position]) {
            Some([a, b]) if is_stamp(a.max(b)) => a.midpoint(b),
            _ => stamp,
        };
        // Rounded as its date is, so that a comparison of numbers agrees with one of dates.
        self.units.convert(moment, &self.units).unwrap_or(f64::NAN)
    }

    /// A field of a step's date; the null integer if it has none.
    pub fn field(&self, field: Field, position: usize) -> i64 {
        field.of(self.moment(position), &self.units).unwrap_or(i64::NULL)
    }
}
