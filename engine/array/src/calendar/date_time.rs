//! A date and a time of day, as they are written.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Period;

/// The last field of a date that was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Precision {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Microsecond,
}

/// A moment in UTC, in a calendar that is known from elsewhere. It displays as ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each is the field of that name; months and days count from 1")]
pub struct DateTime {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub microsecond: u32,
}

impl DateTime {
    /// The start of a day.
    pub const fn midnight(year: i32, month: u8, day: u8) -> Self {
        Self { year, month, day, hour: 0, minute: 0, second: 0, microsecond: 0 }
    }

    /// Reads a date in lower case, with as much of a time and a zone as there is.
    pub(super) fn parse(text: &str) -> Option<Period> {
        use Precision::{Day, Hour, Microsecond, Minute, Month, Second, Year};
        let mut text = Scanner(text);
        let sign = if text.skip("-") { -1 } else { 1 };
        // Few digits, so that 20000101 is not taken for a year.
        let mut time = Self::midnight(sign * text.number::<i32>(7)?, 1, 1);
        let mut precision = [Year, Month, Day][text.fields("-", [&mut time.month, &mut time.day])?];
        text.skip_spaces();
        text.skip("t");
        if let Some(hour) = text.number(2) {
            time.hour = (precision == Day).then_some(hour)?;
            precision = [Hour, Minute, Second][text.fields(":", [&mut time.minute, &mut time.second])?];
            if text.skip(".") {
                time.microsecond = format!("{:0<6.6}", text.digits()).parse().ok()?;
                precision = Microsecond;
            }
        }
        text.skip_spaces();
        let _named = text.skip("z") || text.skip("utc") || text.skip("gmt");
        text.skip_spaces();
        let minutes_east = if text.0.is_empty() { 0 } else { text.zone()? };
        text.0.is_empty().then_some(Period { start: time, precision, minutes_east })
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second, microsecond } = *self;
        let width = if year < 0 { 5 } else { 4 };
        write!(formatter, "{year:0width$}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        if microsecond == 0 { Ok(()) } else { write!(formatter, ".{microsecond:06}") }
    }
}

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn skip(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    fn skip_spaces(&mut self) {
        self.0 = self.0.trim_start();
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Reads a number of at most so many digits, or else nothing.
    fn number<T: FromStr>(&mut self, most_digits: usize) -> Option<T> {
        let mut ahead = Self(self.0);
        let number = Some(ahead.digits()).filter(|digits| digits.len() <= most_digits)?.parse().ok()?;
        *self = ahead;
        Some(number)
    }

    /// Reads as many of the fields as there are, each after a separator, and counts them.
    fn fields<const N: usize>(&mut self, separator: &str, fields: [&mut u8; N]) -> Option<usize> {
        let mut count = 0;
        while count < N && self.skip(separator) {
            *fields[count] = self.number(2)?;
            count += 1;
        }
        Some(count)
    }

    /// Reads `+1`, `-06:30` or `+0100` as minutes.
    fn zone(&mut self) -> Option<i32> {
        let sign = if self.skip("-") { -1 } else { 1 };
        self.skip("+");
        let (hours, minutes) = match self.number::<i32>(2) {
            Some(hours) if self.skip(":") => (hours, self.number(2)?),
            Some(hours) => (hours, 0),
            None => self.number::<i32>(4).map(|both| (both / 100, both % 100))?,
        };
        (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes))
    }
}
