//! The functions of a cell's place and date, and those that make groups.

use arrayjob_array::calendar::Field;
use arrayjob_kernels::functions::Signature;

use super::{Function, Grouper};

/// What the bounds, or the steps between cells, say of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    Lower,
    Upper,
    Width,
    /// With the first and the last year of a base period, if it has one.
    Daily(Option<[i64; 2]>),
}

const OF_TIME: &str = "(time), where time is a dimension";

macro_rules! field {
    ($field:ident, $description:literal, $example:literal) => {
        (Function::Field(Field::$field), Signature::new(&[Field::$field.name()], OF_TIME, $description, $example))
    };
}

pub(super) static FUNCTIONS: &[(Function, Signature)] = &[
    (Function::Index, Signature::new(&["index"], "(dimension)", "the position, from 0", "index(lat)")),
    (Function::CellArea, Signature::new(&["cell_area"], "()", "the cell's area in m²", "cell_area()")),
    (
        Function::Edge(Edge::Lower),
        Signature::new(&["lower"], "(dimension)", "the lesser of the cell's bounds", "lower(lat)"),
    ),
    (Function::Edge(Edge::Upper), Signature::new(&["upper"], "(dimension)", "the greater", "upper(lat)")),
    (Function::Edge(Edge::Width), Signature::new(&["cell_width"], "(dimension)", "their distance", "cell_width(lat)")),
    (
        Function::Edge(Edge::Daily(None)),
        Signature::new(
            &["daily"],
            "(time [, years]), where years is such as ['1961', '1990']",
            "1, or 0 outside the years; an error unless the steps are days that span those",
            "daily(time, ['2001', '2005'])",
        ),
    ),
    field!(Year, "the year", "year(time)"),
    field!(Month, "1 to 12", "month(time)"),
    field!(Day, "the day of the month", "day(time)"),
    field!(Hour, "0 to 23", "hour(time)"),
    field!(DayOfYear, "1 on 1 January", "dayofyear(time)"),
    field!(MonthDay, "229 on 29 February", "monthday(time)"),
    (
        Function::Field(Field::Season),
        Signature::new(
            &["season"],
            "(time [, seasons]), where time is a dimension and seasons is a list such as ['NDJFM', 'JJAS']",
            "1 to 4, which equal `'DJF'` to `'SON'`; or the number of one in a list such as `['NDJFM', 'JJAS']`",
            "season(time)",
        ),
    ),
    field!(DaysInMonth, "the month's length", "days_in_month(time)"),
    (
        Function::Group(Grouper::Tile),
        Signature::new(
            &["tile"],
            "(dimension, n), where n is a whole number from 1",
            "each `n` neighbours",
            "tile(lat, 2)",
        ),
    ),
    (
        Function::Group(Grouper::Rolling),
        Signature::new(
            &["rolling"],
            "(dimension, n), where n is a whole number from 1, or rolling(dimension, before, after)",
            "a window around each position; also `rolling(dimension, before, after)`",
            "rolling(time, 5)",
        ),
    ),
    (
        Function::Group(Grouper::Truncate),
        Signature::new(
            &["date_trunc"],
            "(period, time [, start => 'OCT']), where period is 'year', 'season', 'month', 'week', 'day', 'hour' or such as INTERVAL '6 hours'",
            "each year, season, month, week, day, hour or `INTERVAL '6 hours'`; `start` is a month in which one begins",
            "date_trunc('year', time, start => 'OCT')",
        ),
    ),
    (
        Function::Group(Grouper::Others),
        Signature::new(
            &["dimensions_except"],
            "(dimension)",
            "each position of all the other dimensions, whatever they are called",
            "dimensions_except(time)",
        ),
    ),
];
