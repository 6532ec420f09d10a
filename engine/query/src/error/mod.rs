//! What can be wrong with a query, and how it is shown.

mod hint;
mod join;
mod series;
mod units;

use std::fmt;

use arrayjob_array::calendar::TimeError;

pub(crate) use self::hint::{Hint, NumberHint};
pub(crate) use self::join::{JOINS, JoinMistake, Mismatch, REGRID};
pub(crate) use self::series::SeriesMistake;
pub(crate) use self::units::UnitsMistake;

/// Characters of the query shown on each side of a mistake.
const CONTEXT: usize = 60;

/// A mistake in a query. It is shown with the place where it was made, and will be made again on a retry.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{mistake}{excerpt}")]
pub struct QueryError {
    mistake: Box<Mistake>,
    excerpt: Excerpt,
}

/// A position in a query's text, counted in characters from 1. The default is no position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Mistake {
    #[error("the query is not valid SQL: {0}")]
    Syntax(String),
    #[error(
        "the query is not valid SQL, and is not shown since a URL in it may hold a secret. A URL takes single quotes, \
         and a quote inside it is written twice or as %27"
    )]
    BrokenUrl,
    #[error("log is the natural logarithm in some languages and that to base 10 in others; write ln or log10")]
    Logarithm,
    #[error(
        "beside a time, {number} would be a number of {units:?}. For the date write '{date}', and for that number \
         write {number}.0"
    )]
    BareDate { number: i64, date: String, units: String },
    #[error(
        "the longitudes of {name:?} run from {west} to {east}, so comparing them with {bound} selects other cells than \
         it would in the other convention. Give both ends, as {name} BETWEEN west AND east, which holds in either"
    )]
    LoneLongitude { name: String, bound: f64, west: f64, east: f64 },
    #[error("{0}")]
    Units(UnitsMistake),
    #[error("{0}")]
    Series(SeriesMistake),
    #[error(
        "{first:?} has {first_only:?} and {second:?} has {second_only:?}, which no variable of the query has together, so \
         every cell along the one would meet every cell along the other. Put both on one grid, or take each in a \
         sub-query of its own. If the product is meant, GROUP BY the dimensions of one, or write CROSS JOIN"
    )]
    Product { first: String, first_only: Vec<String>, second: String, second_only: Vec<String> },
    #[error(
        "{function} would count each cell of {repeated:?} once for each position of {dimension:?}, which only \
         {other} has. Compute the two in queries or sub-queries of their own"
    )]
    Repetition { function: String, repeated: String, dimension: String, other: String },
    #[error("the query is too large: the limit is {limit} {of}")]
    TooLarge { limit: usize, of: &'static str },
    #[error("the parser's thread could not be started: {0}")]
    NoThread(String),
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("{what} is not supported; {instead}")]
    UnsupportedForm { what: &'static str, instead: &'static str },
    #[error("the query has no FROM; name an input, or files as in FROM 'data/*.nc'")]
    NoSource,
    #[error("{0}")]
    Join(Box<JoinMistake>),
    #[error("there is no {kind} {name:?}{hint}")]
    Unknown { kind: &'static str, name: String, hint: Hint },
    #[error("{name:?} could be {first:?} or {second:?}; write the one you mean exactly, in double quotes")]
    Ambiguous { name: String, first: String, second: String },
    #[error("wrong arguments for {function}; write {function}{usage}")]
    Arguments { function: String, usage: &'static str },
    #[error("{0} is not a number that float64 can hold")]
    Number(String),
    #[error("a date takes quotes, as in '{0}'; to subtract, put spaces around the minus")]
    UnquotedDate(String),
    #[error("a quantile is from 0 to 1, not {0}")]
    QuantileRange(f64),
    #[error("a quantile is from 0 to 1, not {percent}; did you mean {fraction}?")]
    QuantilePercent { percent: f64, fraction: f64 },
    #[error("cannot cast to {0}; choose from INTEGER, REAL, DOUBLE and BOOLEAN")]
    CastTarget(String),
    #[error("cell_area() has no areas to give: {0}")]
    NoArea(String),
    #[error("cell_area() has many values in a group; put it inside an aggregate, such as sum(cell_area())")]
    UngroupedArea,
    #[error("an aggregate cannot stand {0}")]
    MisplacedAggregate(&'static str),
    #[error("a window can stand only in the SELECT list, in an aggregate and in ORDER BY; compute it in a WITH query")]
    MisplacedWindow,
    #[error(
        "tile, rolling and date_trunc can stand only as a term of GROUP BY or PARTITION BY, or repeat one outside an aggregate"
    )]
    MisplacedGroup,
    #[error("{0} needs a condition, not a number; compare it with something, as in x <> 0")]
    NotACondition(&'static str),
    #[error("GROUP BY needs an aggregate in the SELECT list, such as mean(x)")]
    NothingToAggregate,
    #[error("{0:?} has many values in a group; put it inside an aggregate, such as mean({0})")]
    UngroupedVariable(String),
    #[error("{0:?} has many values in a group; add GROUP BY {0}, or put it inside an aggregate")]
    UngroupedDimension(String),
    #[error("{name:?} is a {found}, but a {expected} is needed here")]
    WrongKind { name: String, found: &'static str, expected: &'static str },
    #[error("the query's variables do not have the dimension {name:?}; they span {spanned:?}")]
    NotSpanned { name: String, spanned: Vec<String> },
    #[error("GROUP BY has two terms that would each be the result's dimension {0:?}; keep one")]
    GroupedTwice(String),
    #[error("{0:?} has many values in a group; repeat the term of GROUP BY, or put it inside an aggregate")]
    CoarselyGrouped(String),
    #[error("date_trunc would make {found} periods, and the limit is {limit}; select less time, or a longer unit")]
    TooManyPeriods { found: usize, limit: usize },
    #[error("there is no position {position} in the SELECT list; its entries are numbered 1 to {entries}")]
    NoSuchPosition { position: i64, entries: usize },
    #[error("{0} takes a whole number from 0")]
    NotACount(&'static str),
    #[error("the variable {0:?} has the same dimension twice, so its cells cannot be told apart by name")]
    RepeatedDimension(String),
    #[error("the dimension {0:?} has length 0, so there is nothing to compute")]
    EmptyDimension(String),
    #[error("WHERE selects nothing of {name:?}, which {range}. Give a range within that, with its lower end first")]
    EmptySelection { name: String, range: String },
    #[error("{0}")]
    Date(TimeError),
    #[error("{name:?} has no dates, since {cause}. Compare it with a number, or use index(…).")]
    NoDates { name: String, cause: String },
    #[error(
        "text can only be compared with a time, as in time >= '2000-06', with a season, as in season(time) = 'JJA', \
         or with a dimension's labels; a number takes no quotes, and a name takes double quotes"
    )]
    MisplacedText,
    #[error("{name:?} holds numbers, so it cannot be compared with the text {text:?}. {instead}")]
    TextForNumber { name: String, text: String, instead: NumberHint },
    #[error("the option {0} is given twice; keep one")]
    OptionTwice(String),
    #[error("integer arithmetic overflows 64 bits; write one of the numbers as a real, as in 2.0")]
    Overflow,
    #[error("the SELECT list names only dimensions; add a variable or an aggregate")]
    NoValues,
    #[error("the result already has something named {0:?}; choose another name with AS")]
    NameTaken(String),
    #[error(
        "{0:?} cannot name a result: a name has 1 to 255 bytes, starts with a letter, a digit or _, \
         has no / or control character, and does not end in a space"
    )]
    BadName(String),
    #[error("apply takes a function of the cells alone; use median, or SQL for quantile(x, q)")]
    ApplyQuantile,
    #[error("apply's {0} holds a 0; every length is at least 1")]
    ApplyZero(&'static str),
    #[error("apply's {list} has {found} numbers, but needs {expected}: one for each of {of}")]
    ApplyRank { list: &'static str, found: usize, expected: usize, of: String },
    #[error("apply's box covers indexes {first} to {last} of {name:?}, which has length {len}")]
    ApplyOutside { name: String, first: u64, last: u64, len: usize },
    #[error("the query reads {expected} table(s), but was given {found}")]
    TableCount { expected: usize, found: usize },
}

impl Mistake {
    /// Whether it is in how a name was written, whatever values the tables hold.
    pub(crate) fn is_of_a_name(&self) -> bool {
        match self {
            Self::Join(mistake) => matches!(**mistake, JoinMistake::AmbiguousColumn { .. }),
            other => matches!(other, Self::Unknown { .. } | Self::Ambiguous { .. }),
        }
    }

    pub(crate) fn at(self, place: Place) -> QueryError {
        QueryError { mistake: Box::new(self), excerpt: Excerpt { place, text: String::new(), caret: 0 } }
    }
}

impl From<Mistake> for QueryError {
    fn from(mistake: Mistake) -> Self {
        mistake.at(Place::default())
    }
}

impl QueryError {
    pub(crate) fn mistake(&self) -> &Mistake {
        &self.mistake
    }

    /// Adds the part of the query that surrounds the mistake. `cut` gives the text before a place and that after it.
    pub(crate) fn quoting(mut self, cut: impl FnOnce(Place) -> [String; 2]) -> Self {
        if self.excerpt.place.line > 0 {
            let [before, after] = cut(self.excerpt.place);
            let before: Vec<char> = before.chars().rev().take_while(|&c| c != '\n').take(CONTEXT).collect();
            let shown = before.iter().rev().copied().chain(after.chars().take_while(|&c| c != '\n').take(CONTEXT));
            self.excerpt.text = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
            self.excerpt.caret = before.len();
        }
        self
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Excerpt {
    place: Place,
    text: String,
    /// How many characters of `text` come before the place.
    caret: usize,
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place: Place { line, column }, text, caret } = self;
        if text.is_empty() {
            return Ok(());
        }
        write!(f, "\n  at line {line}, column {column}:\n    {text}\n    {:caret$}^", "")
    }
}
