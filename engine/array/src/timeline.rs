//! When each step of a time axis counts as having happened.

use crate::calendar::{Field, Interval, TimeError, TimeUnits};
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
        self.units.round(moment).unwrap_or(f64::NAN)
    }

    /// A field of each step's date; the null integer if it has none.
    pub fn fields(self, field: Field, positions: impl Iterator<Item = usize>) -> impl Iterator<Item = i64> {
        let interval = match field {
            Field::Year => Interval::Year,
            Field::Month | Field::Season | Field::Seasons(_) | Field::DaysInMonth => Interval::Month,
            Field::Day | Field::DayOfYear | Field::MonthDay => Interval::Day,
            Field::Hour => Interval::Hour,
        };
        self.by_period(interval, positions, move |moment| field.of(moment, &self.units))
            .map(|it| it.unwrap_or(i64::NULL))
    }

    /// The [number](Interval::number) of the period in which each step lies, if it has a date.
    pub fn periods(
        self,
        interval: Interval,
        positions: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = Option<i64>> {
        self.by_period(interval, positions, move |moment| interval.number(moment, &self.units))
    }

    /// Applies a function of a moment that is the same throughout each period. Once two steps in a row have agreed,
    /// the rest of their period costs a comparison each.
    fn by_period(
        self,
        interval: Interval,
        positions: impl Iterator<Item = usize>,
        function: impl Fn(f64) -> Option<i64>,
    ) -> impl Iterator<Item = Option<i64>> {
        let (mut last, mut period) = (None, None::<[f64; 2]>);
        positions.map(move |position| {
            let moment = self.moment(position);
            if !period.is_some_and(|[start, end]| start < moment && moment < end) {
                let before = std::mem::replace(&mut last, function(moment));
                period = if before == last { interval.around(moment, &self.units) } else { None };
            }
            last
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Attributes, Values};

    #[test]
    fn steps_in_a_row_get_what_each_gets_alone() {
        let steps = (-400..9000).map(|step| f64::from(step) * 1.25).chain([f64::NAN, 3.0, 3.1, 1e300, 24.0, 23.999]);
        let mut attributes = Attributes::default();
        attributes.set_text("units", "hours since 1582-10-04 07:00");
        let values = Values::F64(steps.collect()).into();
        let coordinate = Coordinate { element: ElementType::F64, values, labels: None, bounds: None, attributes };
        let (timeline, positions) = (Timeline::of(&coordinate).unwrap(), || 0..coordinate.values.len());
        for (_, interval) in Interval::NAMES {
            let alone = positions().map(|at| interval.number(timeline.moment(at), timeline.units()));
            assert!(timeline.periods(interval, positions()).eq(alone), "{interval:?}");
        }
        use Field::*;
        for field in [Year, Month, Day, Hour, DayOfYear, MonthDay, Season, DaysInMonth] {
            let alone = positions().map(|at| field.of(timeline.moment(at), timeline.units()).unwrap_or(i64::NULL));
            assert!(timeline.fields(field, positions()).eq(alone), "{field:?}");
        }
    }
}
