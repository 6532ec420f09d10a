//! What can be wrong with WITH, FROM and joins. Tables go by their labels, which are already quoted.

use super::{Mistake, Place, QueryError};

/// What to write in place of a join that the language does not have.
pub(crate) const JOINS: &str = "line arrays up with NATURAL JOIN, or with JOIN … USING (lat, lon)";

/// What to do about two grids.
pub(crate) const REGRID: &str =
    "Put both on one grid first: there is no regrid yet, so use a tool such as cdo remapcon";

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum JoinMistake {
    #[error("WITH has two queries named {0:?}; give one another name")]
    WithTwice(String),
    #[error("FROM has two tables named {0:?}; give each an alias, as in {0} AS a NATURAL JOIN {0} AS b")]
    TableTwice(String),
    #[error("both {first} and {second} have {name:?}; {remedy}")]
    AmbiguousColumn { name: String, first: String, second: String, remedy: String },
    #[error(
        "a comma between tables, or JOIN without USING, is only for a scalar, but {table} spans {spanned:?}; {JOINS}"
    )]
    NotScalar { table: String, spanned: Vec<String> },
    #[error("CROSS JOIN takes tables that share no dimension, but {left} and {right} share {name:?}; {JOINS}")]
    CrossShares { name: String, left: String, right: String },
    #[error(
        "the coordinate {name:?} differs between {left} and {right} ({first} against {second}), so their cells lie in \
         different places. {remedy}"
    )]
    OtherPlaces { name: String, left: String, right: String, first: f64, second: f64, remedy: &'static str },
    #[error("USING takes dimensions that both sides have, but {table} has no {name:?}; it spans {spanned:?}")]
    NotShared { name: String, table: String, spanned: Vec<String> },
    #[error("both {left} and {right} have the dimension {name:?}; add it to USING, or reduce it away in a sub-select")]
    LeftOut { name: String, left: String, right: String },
    #[error(
        "{name:?} is a dimension of {with_dimension} but a variable of {with_variable}, and only dimensions can be \
         joined"
    )]
    JoinOnValues { name: String, with_dimension: String, with_variable: String },
    #[error("{field:?} of {left} can be matched only with a time on its left; put {right} first")]
    TimeOnTheRight { field: String, left: String, right: String },
    #[error(
        "{field:?} of {right} could be matched with either {first:?} or {second:?}; reduce one away in a sub-select"
    )]
    SeveralTimes { field: String, right: String, first: String, second: String },
    #[error("cannot join {left} and {right} on {name:?}: {cause}")]
    Mismatch { name: String, left: String, right: String, cause: Mismatch },
    #[error("{name:?} of {table} is matched with {name}({time}); write that in its place")]
    MatchedField { name: String, table: String, time: String },
    #[error("{name:?} of {table} has length 1 and is left out of USING, so the joined grid does not have it")]
    Dropped { name: String, table: String },
    #[error("index(…) counts along the first table that has {name:?}, and {table} numbers it otherwise")]
    OtherIndex { name: String, table: String },
}

/// Why two dimensions cannot be lined up.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Mismatch {
    #[error("they have nothing in common. On the left it {0}; on the right it {1}")]
    Disjoint(String, String),
    #[error("one side has a coordinate, and the other only some positions; select them after the join, not before")]
    Positions,
    #[error("its coordinate is text on one side and numbers on the other")]
    TextAndNumbers,
    #[error("without a coordinate on both sides it is joined by position, but its lengths are {0} and {1}")]
    Lengths(usize, usize),
    #[error(
        "it has length 1 on one side and {0} on the other, so only one position would be left. To use the one for all, \
         put its table on the right, and list the other dimensions in JOIN … USING (lat, lon)"
    )]
    Single(usize),
    #[error("its cells differ in spacing or offset. On the left it {0}; on the right it {1}. {REGRID}")]
    Grids(String, String),
    #[error(
        "its steps differ in length or offset, and those of one side do not lie within the bounds of the other's. On the \
         left it {0}; on the right it {1}. Bring both to one period first, with GROUP BY date_trunc(…) in a sub-query"
    )]
    Steps(String, String),
    #[error(
        "its calendars are {0} and {1}, which share only months, seasons and years. Join means over those, or convert \
         one first: there is no convertCalendar yet, so use a tool such as xarray's convert_calendar"
    )]
    Calendars(String, String),
    #[error("its units are {0:?} and {1:?}")]
    Units(String, String),
    #[error("on the right its indexes {0} and {1} have the same coordinate; select one in a sub-select")]
    Repeated(usize, usize),
    #[error("on the right it has no numeric coordinate to match with the calendar")]
    NoCoordinate,
    #[error("the time on the left has no dates, since {0}")]
    NoDates(String),
}

impl JoinMistake {
    pub(crate) fn at(self, place: Place) -> QueryError {
        Mistake::Join(Box::new(self)).at(place)
    }
}
