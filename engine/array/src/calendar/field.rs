//! The numbers that a date is known by: its month, its day of the year, its season.

use super::{DateTime, Seasons, TimeUnits};

/// The seasons in the order of their numbers, which start at 1.
pub const SEASONS: [&str; 4] = ["DJF", "MAM", "JJA", "SON"];

/// A whole number that a date has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    /// The year.
    Year,
    /// 1 to 12.
    Month,
    /// The day of the month, from 1.
    Day,
    /// 0 to 23.
    Hour,
    /// 1 on 1 January.
    DayOfYear,
    /// The month and the day as one number: 229 is 29 February.
    MonthDay,
    /// 1 to 4, for the [`SEASONS`].
    Season,
    /// The number of one of these seasons, from 1. A month that is in none of them has none.
    Seasons(Seasons),
    /// The number of the month's last day.
    DaysInMonth,
}

impl Field {
    /// What a query calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Year => "year",
            Self::Month => "month",
            Self::Day => "day",
            Self::Hour => "hour",
            Self::DayOfYear => "dayofyear",
            Self::MonthDay => "monthday",
            Self::Season | Self::Seasons(_) => "season",
            Self::DaysInMonth => "days_in_month",
        }
    }

    /// What its values are called, from 1, if they have names.
    pub fn labels(self) -> Option<Vec<&'static str>> {
        match self {
            Self::Season => Some(SEASONS.into()),
            Self::Seasons(seasons) => Some(seasons.names().collect()),
            _ => None,
        }
    }

    /// This field of the date of a number on a time axis, if it has a date.
    pub fn of(self, value: f64, units: &TimeUnits) -> Option<i64> {
        let date @ DateTime { year, month, day, hour, .. } = units.decode(value)?;
        Some(match self {
            Self::Year => year.into(),
            Self::Month => month.into(),
            Self::Day => day.into(),
            Self::Hour => hour.into(),
            Self::DayOfYear => units.day_number(date)? - units.day_number(DateTime::midnight(year, 1, 1))? + 1,
            Self::MonthDay => 100 * i64::from(month) + i64::from(day),
            Self::Season => i64::from(month % 12 / 3 + 1),
            Self::Seasons(seasons) => seasons.number_of(month)?,
            Self::DaysInMonth => units.last_day(year, month).into(),
        })
    }
}
