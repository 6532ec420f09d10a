//! The CF calendars, and the `UNIT since DATE` axes that count time in them. Dates agree with cftime's.

mod cadence;
mod date_time;
mod days;
mod field;
mod interval;
mod period;
mod seasons;
#[cfg(test)]
mod tests;
mod units;

pub use cadence::least_step;
pub use date_time::DateTime;
pub use days::Calendar;
pub use field::{Field, SEASONS};
pub use interval::Interval;
pub use period::Period;
pub use seasons::Seasons;
pub use units::TimeUnits;

/// Why a time axis cannot be decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TimeError {
    /// The calendar's name is not one of CF's.
    #[error("the calendar {0:?} is not one of standard, proleptic_gregorian, julian, noleap, all_leap and 360_day")]
    UnknownCalendar(String),
    /// The units are not of the right form.
    #[error("the time units {0:?} are not of the form \"days since 2000-01-01 00:00:00\"")]
    Malformed(String),
    /// The text is not a date.
    #[error("{0:?} is not a date such as '2020', '2020-07', '2020-07-31' or '2020-07-31T12:30'")]
    NotADate(String),
    /// The text names no season, or one that has a month of another.
    #[error(
        "{0:?} is not a season. Write the initials of two or more months in a row, as in 'NDJFM', and no month twice"
    )]
    NotASeason(String),
    /// The unit is unknown, or varies in length.
    #[error("{unit:?} is not a fixed length of time in the {calendar} calendar")]
    UnknownUnit {
        /// The word before `since`.
        unit: String,
        /// The axis's calendar.
        calendar: Calendar,
    },
    /// The calendar has no such date.
    #[error("there is no {date} in the {calendar} calendar")]
    NoSuchDate {
        /// The date.
        date: DateTime,
        /// The axis's calendar.
        calendar: Calendar,
    },
}
