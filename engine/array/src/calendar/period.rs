//! A date as a query writes it, which stands for all of the time that it names.

use std::str::FromStr;

use super::date_time::Precision;
use super::{DateTime, TimeError};

/// A year, a month, a day, an hour, a minute, a second or a microsecond, in a calendar that is known from elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// In local time.
    pub(super) start: DateTime,
    pub(super) precision: Precision,
    pub(super) minutes_east: i32,
}

impl FromStr for Period {
    type Err = TimeError;

    /// Reads as much of `2020-07-31T12:30:00+01:00` as there is.
    fn from_str(text: &str) -> Result<Self, TimeError> {
        // Alone, 202007 is far more likely to be a month that lacks its hyphen than a year.
        let is_plausible = |period: &Self| period.precision != Precision::Year || period.start.year.abs() < 100_000;
        let period = DateTime::parse(&text.trim().to_ascii_lowercase());
        period.filter(is_plausible).ok_or_else(|| TimeError::NotADate(text.to_owned()))
    }
}
