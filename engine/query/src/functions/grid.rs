//! The functions of a cell's place and date, and those that make groups.

use arrayjob_array::calendar::Field;
use arrayjob_kernels::functions::Signature;

use super::{Function, Grouper};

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
        Function::Lag,
        Signature::new(
            &["lag"],
            "(x, n, default) OVER (ORDER BY dimension), where n is a whole number from 1",
            "`x` at `n` positions earlier, or else the default; those are 1 and NULL if left out",
            "lag(tasmax, 1, 0) OVER (ORDER BY time)",
        ),
    ),
    field!(Year, "the year", "year(time)"),
    field!(Month, "1 to 12", "month(time)"),
    field!(Day, "the day of the month", "day(time)"),
    field!(Hour, "0 to 23", "hour(time)"),
    field!(DayOfYear, "1 on 1 January", "dayofyear(time)"),
    field!(MonthDay, "229 on 29 February", "monthday(time)"),
    field!(Season, "1 to 4, which equal `'DJF'` to `'SON'`", "season(time)"),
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
            "('month', time), or 'year', 'season', 'week', 'day' or 'hour'",
            "each year, season, month, week, day or hour",
            "date_trunc('year', time)",
        ),
    ),
];
