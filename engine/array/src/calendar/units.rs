//! Between the numbers on a time axis and dates.

use std::ops::Range;

use super::date_time::Precision;
use super::days::FIRST_GREGORIAN_DATE;
use super::{Calendar, DateTime, Period, TimeError};
use crate::Attributes;

// Lengths of time are whole nanoseconds, so that no sum of them is rounded.
const MICROSECOND: i128 = 1_000;
const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
pub(super) const HOUR: i128 = 60 * MINUTE;
pub(super) const DAY: i128 = 24 * HOUR;
/// The instants whose days can be numbered in 32 bits.
const DATED: Range<i128> = i32::MIN as i128 * DAY..(i32::MAX as i128 + 1) * DAY;

/// What the numbers on a time axis mean. Two are equal if they mean the same, however they were spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnits {
    calendar: Calendar,
    unit: i128,
    /// From the start of the calendar's day 0.
    epoch: i128,
    /// The standard and Julian calendars go from year -1 to year 1, unless the epoch itself lies in a year 0.
    skips_year_zero: bool,
}

/// An epoch in the usual spelling. Some models leave out the date's hyphens, and WRF puts `_` before the time.
fn respelt(epoch: &str) -> String {
    let epoch = epoch.trim().replacen('_', " ", 1);
    match epoch.bytes().take_while(u8::is_ascii_digit).count() {
        8 => format!("{}-{}-{}", &epoch[..4], &epoch[4..6], &epoch[6..]),
        _ => epoch,
    }
}

impl TimeUnits {
    /// Reads `UNIT since DATE [TIME] [ZONE]`.
    pub fn parse(units: &str, calendar: Calendar) -> Result<Self, TimeError> {
        let malformed = || TimeError::Malformed(units.to_owned());
        let lower = units.to_ascii_lowercase();
        let (unit, epoch) = lower.split_once(" since ").ok_or_else(malformed)?;
        let Period { start: epoch, minutes_east, .. } = DateTime::parse(&respelt(epoch)).ok_or_else(malformed)?;
        let unit = unit.trim();
        let unit = length_of(unit, calendar).ok_or_else(|| TimeError::UnknownUnit { unit: unit.into(), calendar })?;
        let skips_year_zero = matches!(calendar, Calendar::Standard | Calendar::Julian) && epoch.year != 0;
        let units = Self { calendar, unit, epoch: 0, skips_year_zero };
        Ok(Self { epoch: units.instant_of(epoch)? - i128::from(minutes_east) * MINUTE, ..units })
    }

    /// Reads a coordinate's `units` and `calendar`.
    pub fn of(attributes: &Attributes) -> Result<Self, TimeError> {
        let calendar = attributes.text("calendar").filter(|name| !name.trim().is_empty());
        let calendar = calendar.map(str::parse).transpose()?.unwrap_or_default();
        Self::parse(attributes.text("units").unwrap_or_default(), calendar)
    }

    /// The calendar in which dates are given.
    pub const fn calendar(&self) -> Calendar {
        self.calendar
    }

    /// The length of one unit.
    pub fn unit_seconds(&self) -> f64 {
        self.unit as f64 / SECOND as f64
    }

    /// The date of a number, to the microsecond. There is none for NaN, or beyond five million years.
    pub fn decode(&self, value: f64) -> Option<DateTime> {
        let instant = self.instant_at(value)?;
        let (year, month, day) = self.calendar.date(instant.div_euclid(DAY).try_into().ok()?);
        let time = instant.rem_euclid(DAY);
        Some(DateTime {
            year: year - i32::from(self.skips_year_zero && year <= 0),
            month,
            day,
            hour: (time / HOUR) as u8,
            minute: (time % HOUR / MINUTE) as u8,
            second: (time % MINUTE / SECOND) as u8,
            microsecond: (time % SECOND / MICROSECOND) as u32,
        })
    }

    /// Whether a number's date is 15 October 1582 or later, when the standard calendar is the Gregorian one.
    pub fn is_since_reform(&self, value: f64) -> bool {
        let (year, month, day) = FIRST_GREGORIAN_DATE;
        self.decode(value) >= Some(DateTime::midnight(year, month, day))
    }

    /// The number of a date.
    pub fn encode(&self, date: DateTime) -> Result<f64, TimeError> {
        self.instant_of(date).map(|instant| self.value_at(instant))
    }

    /// The number in `target` that has the same date as `value` has here, if both calendars have that date.
    pub fn convert(&self, value: f64, target: &Self) -> Option<f64> {
        if self.calendar == target.calendar {
            self.instant_at(value).map(|instant| target.value_at(instant))
        } else {
            target.encode(self.decode(value)?).ok()
        }
    }

    /// A number, rounded as its date is, so that a comparison of numbers agrees with one of dates.
    pub fn round(&self, value: f64) -> Option<f64> {
        let instant = self.instant_at(value)?;
        Some(whole(value).map_or_else(|| self.value_at(instant), |whole| whole as f64))
    }

    /// The numbers whose dates lie in a period.
    pub fn span(&self, Period { start, precision, minutes_east }: Period) -> Result<Range<f64>, TimeError> {
        let first = self.instant_of(start)?;
        let end_of = |month| {
            self.instant_of(DateTime::midnight(start.year, month, self.last_day(start.year, month)))
                .map(|day| day + DAY)
        };
        let end = match precision {
            Precision::Year => end_of(12)?,
            Precision::Month => end_of(start.month)?,
            Precision::Day => first + DAY,
            Precision::Hour => first + HOUR,
            Precision::Minute => first + MINUTE,
            Precision::Second => first + SECOND,
            Precision::Microsecond => first + MICROSECOND,
        };
        let [first, end] = [first, end].map(|local| self.value_at(local - i128::from(minutes_east) * MINUTE));
        // Far from the epoch a float cannot tell the two ends of a short period apart.
        Ok(first..end.max(first.next_up()))
    }

    pub(super) fn day_number(&self, date: DateTime) -> Option<i64> {
        self.calendar.day_number((self.astronomical(date.year), date.month, date.day))
    }

    pub(super) fn last_day(&self, year: i32, month: u8) -> u8 {
        self.calendar.last_day(self.astronomical(year), month)
    }

    fn astronomical(&self, year: i32) -> i32 {
        year + i32::from(self.skips_year_zero && year < 0)
    }

    pub(super) fn instant_at(&self, value: f64) -> Option<i128> {
        if !value.is_finite() {
            return None;
        }
        let dated = |instant: i128| DATED.contains(&instant).then_some(instant);
        if let Some(whole) = whole(value) {
            return dated(i128::from(whole) * self.unit + self.epoch);
        }
        // The whole units are exact; only the fraction is rounded.
        let mut fraction = (value.fract() * self.unit as f64 / MICROSECOND as f64).round() as i128 * MICROSECOND;
        // As in cftime, a coarse unit that misses a whole second by a microsecond is taken to mean that second.
        let past_second = (fraction + MICROSECOND).rem_euclid(SECOND) - MICROSECOND;
        if self.unit >= SECOND && past_second <= MICROSECOND {
            fraction -= past_second;
        }
        dated((value.trunc() as i128).checked_mul(self.unit)?.checked_add(self.epoch + fraction)?)
    }

    fn instant_of(&self, date: DateTime) -> Result<i128, TimeError> {
        let DateTime { year, hour, minute, second, microsecond, .. } = date;
        let is_time = hour < 24 && minute < 60 && second < 60 && microsecond < 1_000_000;
        let day = self.day_number(date).filter(|_| is_time && !(self.skips_year_zero && year == 0));
        let day = day.ok_or(TimeError::NoSuchDate { date, calendar: self.calendar })?;
        let time = i128::from(hour) * HOUR + i128::from(minute) * MINUTE + i128::from(second) * SECOND;
        Ok(i128::from(day) * DAY + time + i128::from(microsecond) * MICROSECOND)
    }

    pub(super) fn value_at(&self, instant: i128) -> f64 {
        let elapsed = instant - self.epoch;
        (elapsed / self.unit) as f64 + (elapsed % self.unit) as f64 / self.unit as f64
    }
}

/// Most axes hold whole numbers, which need no rounding and so no division of 128 bits.
fn whole(value: f64) -> Option<i64> {
    Some(value as i64).filter(|&whole| whole as f64 == value && whole != i64::MAX)
}

fn length_of(unit: &str, calendar: Calendar) -> Option<i128> {
    let singular = if unit.len() > 2 { unit.strip_suffix('s').unwrap_or(unit) } else { unit };
    Some(match (singular, calendar) {
        ("nanosecond" | "ns", _) => 1,
        ("microsecond" | "microsec" | "us", _) => MICROSECOND,
        ("millisecond" | "millisec" | "msec" | "ms", _) => 1_000 * MICROSECOND,
        ("second" | "sec" | "s", _) => SECOND,
        ("minute" | "min", _) => MINUTE,
        ("hour" | "hr" | "h", _) => HOUR,
        ("day" | "d", _) => DAY,
        ("week", _) => 7 * DAY,
        ("month", Calendar::Day360) => 30 * DAY,
        ("common_year", Calendar::NoLeap) => 365 * DAY,
        _ => return None,
    })
}
