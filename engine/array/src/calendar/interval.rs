//! The periods into which a calendar divides time, numbered so that neighbours differ by one.

use super::units::{DAY, HOUR};
use super::{Calendar, TimeUnits};

/// A kind of period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interval {
    /// From 1 January.
    Year,
    /// Three months, from 1 December, March, June or September.
    Season,
    /// From the first of a month.
    Month,
    /// Seven days from a Monday. A model's calendar has no real weekdays, and gets those that cftime gives it.
    Week,
    /// From midnight.
    Day,
    /// From a full hour.
    Hour,
    /// So many months, of which one period starts with that month of the year 0, from 1.
    Months(u32, u8),
    /// So many seconds, of which one period starts with 3 January 2000, a Monday.
    Seconds(u32),
}

/// How long the periods of an interval are, and where number 0 starts.
enum Steps {
    Months { length: i64, start: i64 },
    Nanoseconds { length: i128, start: i128 },
}

impl Interval {
    /// Each, with what a query calls it.
    pub const NAMES: [(&str, Self); 6] = [
        ("year", Self::Year),
        ("season", Self::Season),
        ("month", Self::Month),
        ("week", Self::Week),
        ("day", Self::Day),
        ("hour", Self::Hour),
    ];

    /// The number of the period in which a number on a time axis lies, if that has a date.
    pub fn number(self, value: f64, units: &TimeUnits) -> Option<i64> {
        let instant = units.instant_at(value)?;
        match self.steps(units.calendar()) {
            Steps::Months { length, start } => {
                let (year, month, _) = units.calendar().date(instant.div_euclid(DAY).try_into().ok()?);
                Some((12 * i64::from(year) + i64::from(month) - 1 - start).div_euclid(length))
            }
            Steps::Nanoseconds { length, start } => (instant - start).div_euclid(length).try_into().ok(),
        }
    }

    /// Where on a time axis the period of that [number](Self::number) starts.
    pub fn start(self, number: i64, units: &TimeUnits) -> Option<f64> {
        let instant = match self.steps(units.calendar()) {
            Steps::Months { length, start } => {
                let months = number.checked_mul(length)?.checked_add(start)?;
                let first = (months.div_euclid(12).try_into().ok()?, months.rem_euclid(12) as u8 + 1, 1);
                i128::from(units.calendar().day_number(first)?) * DAY
            }
            Steps::Nanoseconds { length, start } => i128::from(number) * length + start,
        };
        Some(units.value_at(instant))
    }

    fn steps(self, calendar: Calendar) -> Steps {
        let first_monday = match calendar {
            Calendar::Standard | Calendar::ProlepticGregorian | Calendar::Julian => 2,
            Calendar::NoLeap | Calendar::AllLeap | Calendar::Day360 => 0,
        };
        match self {
            Self::Year => Steps::Months { length: 12, start: 0 },
            Self::Season => Steps::Months { length: 3, start: -1 },
            Self::Month => Steps::Months { length: 1, start: 0 },
            Self::Week => Steps::Nanoseconds { length: 7 * DAY, start: first_monday * DAY },
            Self::Day => Steps::Nanoseconds { length: DAY, start: 0 },
            Self::Hour => Steps::Nanoseconds { length: HOUR, start: 0 },
            Self::Months(length, first) => Steps::Months { length: length.into(), start: i64::from(first) - 1 },
            Self::Seconds(length) => {
                let start = calendar.day_number((2000, 1, 3)).expect("every calendar has that day");
                Steps::Nanoseconds { length: i128::from(length) * HOUR / 3600, start: i128::from(start) * DAY }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_runs_from_its_start_to_the_next() {
        // The weekdays are cftime's.
        let cases = [
            ("standard", "2001-01-01", Interval::Week, "2001-01-01T00", "2001-01-08T00"),
            ("standard", "1582-10-15", Interval::Week, "1582-10-01T00", "1582-10-18T00"),
            ("julian", "2001-01-01", Interval::Week, "2000-12-26T00", "2001-01-02T00"),
            ("noleap", "2001-01-01", Interval::Week, "2000-12-26T00", "2001-01-02T00"),
            ("all_leap", "2001-01-01", Interval::Week, "2000-12-27T00", "2001-01-03T00"),
            ("360_day", "2001-01-01", Interval::Week, "2000-12-27T00", "2001-01-04T00"),
            ("360_day", "2001-02-30 23:59", Interval::Season, "2000-12-01T00", "2001-03-01T00"),
            ("standard", "2000-12-01", Interval::Season, "2000-12-01T00", "2001-03-01T00"),
            ("standard", "1582-10-04 12:00", Interval::Day, "1582-10-04T00", "1582-10-15T00"),
            ("standard", "0001-01-15", Interval::Season, "-0001-12-01T00", "0001-03-01T00"),
            ("proleptic_gregorian", "-0001-06-01", Interval::Year, "-0001-01-01T00", "0000-01-01T00"),
            ("noleap", "2000-02-28 23:30", Interval::Hour, "2000-02-28T23", "2000-03-01T00"),
            ("all_leap", "2001-02-29", Interval::Month, "2001-02-01T00", "2001-03-01T00"),
        ];
        for (calendar, date, interval, start, end) in cases {
            let units = TimeUnits::parse(&format!("minutes since {date}"), calendar.parse().unwrap()).unwrap();
            let number = interval.number(0.0, &units).unwrap();
            let edge = |number| units.decode(interval.start(number, &units).unwrap()).unwrap().to_string();
            assert_eq!([edge(number), edge(number + 1)], [start, end].map(|hour| format!("{hour}:00:00")), "{date}");
        }
    }
}
