//! What can be wrong with windows, ordered aggregates and a query's own functions.

use super::{Mistake, Place, QueryError};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum SeriesMistake {
    #[error(
        "{0} depends on the order of the cells; end its arguments with ORDER BY a dimension, as in {0}(… ORDER BY time)"
    )]
    NoOrder(String),
    #[error("{0} needs a window along a dimension; add OVER (ORDER BY time)")]
    NoWindow(String),
    #[error("{0} needs to know what to rank by; add OVER (PARTITION BY lat, lon ORDER BY x)")]
    NoRanking(String),
    #[error("{0} is no window function or aggregate, so it takes no OVER")]
    NotAWindow(String),
    #[error("the order of the cells means nothing to {0}; leave out its ORDER BY")]
    NeedlessOrder(String),
    #[error(
        "only rank, percent_rank and cume_dist can be ordered by a value; write ORDER BY a dimension, such as time"
    )]
    OrderByValue,
    #[error(
        "{0:?} has labels, or neither only rises nor only falls. Select a part of it that does, or take it as it is stored with ORDER BY index({0})"
    )]
    Unordered(String),
    #[error(
        "a frame counts positions along a dimension, so it needs ORDER BY one, and an aggregate, first_value or last_value"
    )]
    MisplacedFrame,
    #[error(
        "a frame is ROWS BETWEEN a start AND a later end. Each is UNBOUNDED or a whole number, PRECEDING or FOLLOWING, or is CURRENT ROW"
    )]
    Frame,
    #[error(
        "{0} takes each series from its start or its end, so its frame must be UNBOUNDED there, and its groups must not overlap"
    )]
    NotFromAnEnd(String),
    #[error(
        "{function} follows one series at a time, so add {other:?} to the groups, or reduce it in a sub-query first"
    )]
    SeveralSeries { function: String, other: String },
    #[error("{0} follows a series by its positions, so its groups cannot go by a value; put that in its argument")]
    KeyedSeries(String),
    #[error("{name:?} has no bounds, so nothing says where its cells end")]
    NoBounds { name: String },
    #[error(
        "{0:?} is not a period such as '6 hours'. It is a whole number of seconds, minutes, hours, days, weeks, months or years"
    )]
    Interval(String),
    #[error("the base period {first} to {last} is not all in the data: {name:?} {range}{lacking}")]
    BaseOutside { first: i64, last: i64, name: String, range: String, lacking: String },
    #[error(
        "a base period is whole years, the first and the last, as in ['1961', '1990']; the bootstrap needs at least two, and the limit is 700"
    )]
    BaseYears,
    #[error(
        "{function} needs a step a day, in ascending order, which {name:?} does not have. Make days in a sub-query, with GROUP BY date_trunc('day', time)"
    )]
    NotDaily { function: String, name: String },
    #[error("{0} is recursive, or uses a macro that is defined after it. A function can use only those before it")]
    Recursive(String),
    #[error("{0:?} is defined twice; keep one")]
    DefinedTwice(String),
    #[error("wrong arguments for {name}; write {name}({parameters})")]
    Arguments { name: String, parameters: String },
    #[error("a state starts as a number")]
    Initial,
    #[error(
        "the MERGE of {0} does not give what its STEP does, so its result would depend on how the files are cut. Mend it, or leave it out and call {0}(… ORDER BY time)"
    )]
    Merge(String),
}

impl SeriesMistake {
    pub(crate) fn at(self, place: Place) -> QueryError {
        Mistake::Series(self).at(place)
    }
}
