use super::*;

const CALENDARS: [&str; 6] = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"];

/// What `cftime.num2date` gives.
const CFTIME: [(&str, &str, f64, &str); 16] = [
    ("days since 1582-10-04", "standard", 1.0, "1582-10-15T00:00:00"),
    ("hours since 1-1-1 00:00:0.0", "gregorian", 17522904.0, "2000-01-01T00:00:00"),
    ("days since 1-1-1", "standard", -1.0, "-0001-12-31T00:00:00"),
    ("days since 1-1-1", "proleptic_gregorian", -1.0, "0000-12-31T00:00:00"),
    ("days since 1-1-1", "proleptic_gregorian", 730119.25, "2000-01-01T06:00:00"),
    ("days since 1900-01-01", "julian", 59.0, "1900-02-29T00:00:00"),
    ("days since 1850-01-01", "noleap", 60225.5, "2015-01-01T12:00:00"),
    ("days since 1850-01-01", "all_leap", -1000.75, "1847-04-07T06:00:00"),
    ("days since 2001-01-01", "360_day", 59.0, "2001-02-30T00:00:00"),
    ("months since 2000-01-01", "360_day", 13.5, "2001-02-16T00:00:00"),
    ("seconds since 1970-01-01T00:00:00Z", "standard", 1000000000.25, "2001-09-09T01:46:40.250000"),
    ("min since 2000-01-01 00:00:00 +01:00", "standard", 30.0, "1999-12-31T23:30:00"),
    ("hr since 2000-01-01 12:00 -06:30", "standard", 1.0, "2000-01-01T19:30:00"),
    ("days since 2000-01-01", "standard", 0.3333333333333333, "2000-01-01T08:00:00"),
    ("days since 0000-01-01", "noleap", 365.0, "0001-01-01T00:00:00"),
    ("d since -4713-01-01 12:00:00", "julian", 2451545.0, "1999-12-19T12:00:00"),
];

#[test]
fn other_spellings_of_an_epoch_and_a_calendar() {
    assert_eq!(units("days since 20000102", "no_leap"), units("days since 2000-01-02", "noleap"));
    assert_eq!(units("hours since 2000-01-02_06:00:00", "julian"), units("hours since 2000-01-02 06:00", "julian"));
}

fn units(units: &str, calendar: &str) -> TimeUnits {
    TimeUnits::parse(units, calendar.parse().unwrap()).unwrap()
}

#[test]
fn dates_are_those_of_cftime() {
    for (text, calendar, value, expected) in CFTIME {
        let units = units(text, calendar);
        let date = units.decode(value).unwrap();
        assert_eq!(date.to_string(), expected, "{value} {text}");
        assert_eq!(units.encode(date), Ok(value), "{text}");
    }
}

#[test]
fn days_ascend_and_encode_to_themselves() {
    for calendar in CALENDARS {
        for epoch in ["days since 1-1-1", "days since 0000-01-01", "days since 1583-1-1", "days since 1900-1-1"] {
            let units = units(epoch, calendar);
            for day in (-800..800).chain((-1_000_000..1_000_000).step_by(4999)).map(f64::from) {
                let date = units.decode(day).unwrap();
                assert_eq!(units.encode(date), Ok(day), "{date} {calendar}");
                assert!(Some(date) < units.decode(day + 1.0), "{date} {calendar}");
            }
        }
    }
}

#[test]
fn spellings_of_one_epoch_are_equal() {
    let plain = units("hours since 2000-01-01", "standard");
    for epoch in ["2000-1-1 0:0:0.0", "2000-01-01T00:00Z", "2000-01-01 00:00:00 UTC", "2000-01-01 01:30 +0130", "2000"]
    {
        assert_eq!(units(&format!("Hour  SINCE {epoch}"), "Gregorian"), plain, "{epoch}");
    }
}

#[test]
fn conversion_keeps_the_date() {
    let days = units("days since 2000-01-01", "standard");
    assert_eq!(units("hours since 2001-01-01", "standard").convert(36.0, &days), Some(367.5));
    assert_eq!(units("days since 1-1-1", "proleptic_gregorian").convert(730119.25, &days), Some(0.25));
    assert_eq!(units("days since 2001-01-01", "360_day").convert(59.0, &days), None);
}

#[test]
fn what_is_not_a_time_is_refused() {
    let parse = |text| TimeUnits::parse(text, Calendar::Standard);
    for text in ["K", "days since ", "days since 2000010100", "days since 2000-01-01 noon", "days since 2000-é"] {
        assert!(matches!(parse(text), Err(TimeError::Malformed(_))), "{text}");
    }
    for text in ["days since 1582-10-10", "days since 1900-02-29", "days since 2000-13-01", "days since 2000-1-1 24:00"]
    {
        assert!(matches!(parse(text), Err(TimeError::NoSuchDate { .. })), "{text}");
    }
    assert!(matches!(parse("months since 2000-01-01"), Err(TimeError::UnknownUnit { .. })));
    assert!(matches!("lunar".parse::<Calendar>(), Err(TimeError::UnknownCalendar(_))));
    for value in [f64::NAN, f64::INFINITY, 9.97e36, -1e12] {
        assert_eq!(units("days since 2000-01-01", "standard").decode(value), None);
    }
}

/// The lengths of a year's months, by the rules as a schoolbook gives them.
fn month_lengths(calendar: &str, year: i32) -> [u8; 12] {
    let is_leap = match calendar {
        "360_day" => return [30; 12],
        "noleap" => false,
        "all_leap" => true,
        "julian" => year % 4 == 0,
        "standard" if year < 1582 => year % 4 == 0,
        _ => year % 400 == 0 || (year % 4 == 0 && year % 100 != 0),
    };
    [31, if is_leap { 29 } else { 28 }, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

#[test]
fn fields_and_periods_agree_with_counting_day_by_day() {
    use Field::{Day, DayOfYear, DaysInMonth, Hour, Month, MonthDay, Season, Year};
    for calendar in CALENDARS {
        let units = units("days since 1499-01-01", calendar);
        let span = |text: String| units.span(text.parse().unwrap()).unwrap();
        let mut today = 0.0;
        for year in 1499..2002 {
            let new_year = today;
            for (month, last) in (1..).zip(month_lengths(calendar, year)) {
                let first = today;
                let is_skipped = |day| calendar == "standard" && (year, month) == (1582, 10) && (5..15).contains(&day);
                for day in (1..=i64::from(last)).filter(|&day| !is_skipped(day)) {
                    if year % 100 == 0 || year == 1582 {
                        let season = [1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 1][month as usize - 1];
                        let ordinal = (today - new_year) as i64 + 1;
                        let fields = [Year, Month, Day, Hour, DayOfYear, MonthDay, Season, DaysInMonth];
                        let expected = [year.into(), month, day, 18, ordinal, 100 * month + day, season, last.into()];
                        assert_eq!(
                            fields.map(|field| field.of(today + 0.75, &units)),
                            expected.map(Some),
                            "{calendar}"
                        );
                        assert_eq!(span(format!("{year}-{month}-{day}")), today..today + 1.0, "{calendar}");
                    }
                    today += 1.0;
                }
                assert_eq!(span(format!("{year}-{month:02}")), first..today, "{calendar}");
            }
            assert_eq!(span(year.to_string()), new_year..today, "{calendar}");
        }
    }
}

#[test]
fn a_period_is_as_long_as_its_last_field() {
    let units = units("seconds since 2000-01-01", "standard");
    let cases = [
        ("2000-01-01T01", 3600.0..7200.0),
        ("2000-01-01 01:02", 3720.0..3780.0),
        ("2000-01-01T01:02:03Z", 3723.0..3724.0),
        ("2000-01-01T01:00+01:00", 0.0..60.0),
        ("2000-01-01T00:00:00.25", 0.25..0.250001),
    ];
    for (text, expected) in cases {
        assert_eq!(units.span(text.parse().unwrap()), Ok(expected), "{text}");
    }
}
