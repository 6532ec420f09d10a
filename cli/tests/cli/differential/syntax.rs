//! A query as a tree, and as SQL.

use std::fmt::{Display, Formatter, Result};

use super::table::Grade;

#[derive(Clone)]
pub(super) enum Term {
    Number(f64),
    Column(String),
    Index(String),
    /// A calendar field of `time`.
    Field(&'static str),
    /// `time`, compared with the first parts of a date.
    Date(&'static str, Vec<i64>),
    /// A function's name, or else SQL with a `?` for each argument.
    Call(&'static str, Vec<Term>),
    Aggregate(Box<Aggregate>),
    Over(Box<Over>),
}

/// A window. Its function is an aggregate, or has the form of one.
#[derive(Clone)]
pub(super) struct Over {
    pub(super) call: Aggregate,
    pub(super) partitions: Vec<Group>,
    /// A dimension or a value, and whether it descends.
    pub(super) order: Option<(Term, bool)>,
    /// The offsets of its two ends. None is unbounded.
    pub(super) frame: Option<[Option<i64>; 2]>,
}

#[derive(Clone, Default)]
pub(super) struct Aggregate {
    /// As in a `Call`.
    pub(super) function: &'static str,
    pub(super) arguments: Vec<Term>,
    pub(super) filter: Option<Term>,
    /// More than one is a list.
    pub(super) quantiles: Vec<f64>,
    pub(super) method: Option<&'static str>,
    /// For a run: a step of time that is so long is a gap.
    pub(super) gap: f64,
}

#[derive(Clone)]
pub(super) enum Group {
    Each(String),
    Tile(String, usize),
    Rolling(String, Window),
    Period(&'static str),
    Field(&'static str, Option<Window>),
    /// A variable or its bins, and the name that its dimension should get.
    Key(String, Term),
    /// An expression that the SELECT list names.
    Alias(String, Term),
}

#[derive(Clone, Copy)]
pub(super) enum Window {
    Centred(usize),
    Reaching(usize, usize),
}

pub(super) enum Source {
    Main,
    Regions,
    Nested(Box<Select>),
    /// Written in a `WITH`.
    Named(Box<Select>),
    /// `Main` with another source: on those dimensions, or else naturally.
    Join(Box<Source>, Option<Vec<String>>),
}

pub(super) struct Output {
    pub(super) name: String,
    pub(super) term: Term,
    pub(super) grade: Grade,
}

pub(super) struct Order {
    /// A column, whether it descends, and whether NULL comes first.
    pub(super) keys: Vec<(String, bool, bool)>,
    pub(super) limit: usize,
    pub(super) offset: usize,
}

pub(super) struct Select {
    pub(super) outputs: Vec<Output>,
    pub(super) source: Source,
    /// The terms between the `AND`s of `WHERE`.
    pub(super) conditions: Vec<Term>,
    /// One more: `lon BETWEEN west AND east`.
    pub(super) longitudes: Option<[f64; 2]>,
    pub(super) groups: Vec<Group>,
    pub(super) having: Option<Term>,
    pub(super) order: Option<Order>,
}

impl Term {
    /// The term and all that are inside it.
    pub(super) fn parts(&self) -> Vec<&Term> {
        let inner: Vec<&Term> = match self {
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Aggregate(aggregate) => aggregate.arguments.iter().chain(&aggregate.filter).collect(),
            Self::Over(over) => {
                let keys = over
                    .partitions
                    .iter()
                    .filter_map(|group| if let Group::Key(_, term) = group { Some(term) } else { None });
                over.call
                    .arguments
                    .iter()
                    .chain(&over.call.filter)
                    .chain(over.order.iter().map(|(term, _)| term))
                    .chain(keys)
                    .collect()
            }
            _ => Vec::new(),
        };
        std::iter::once(self).chain(inner.into_iter().flat_map(Self::parts)).collect()
    }

    /// The variables and dimensions that it mentions.
    pub(super) fn names(&self) -> Vec<&str> {
        let names = self.parts().into_iter().filter_map(|part| match part {
            Self::Column(name) | Self::Index(name) => Some(name.as_str()),
            Self::Field(_) | Self::Date(..) => Some("time"),
            _ => None,
        });
        names.collect()
    }
}

fn list(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn call(function: &str, arguments: Vec<String>) -> String {
    if !function.contains(['?', '(']) {
        return format!("{function}({})", arguments.join(", "));
    }
    arguments.iter().fold(function.into(), |text: String, argument| text.replacen('?', argument, 1))
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Column(name) => write!(f, "{name}"),
            Self::Index(name) => write!(f, "index({name})"),
            Self::Field(field) => write!(f, "{field}(time)"),
            Self::Date(operator, parts) => {
                write!(f, "(time {operator} '{}')", list(parts.iter().map(|part| format!("{part:02}")), "-"))
            }
            Self::Call(function, arguments) => {
                let text = call(function, arguments.iter().map(Self::to_string).collect());
                if function.contains('?') { write!(f, "({text})") } else { write!(f, "{text}") }
            }
            Self::Over(over) => {
                write!(f, "{} OVER (", Self::Aggregate(Box::new(over.call.clone())))?;
                if !over.partitions.is_empty() {
                    write!(f, "PARTITION BY {}", list(&over.partitions, ", "))?;
                }
                over.order.iter().try_for_each(|(term, descends)| {
                    write!(f, " ORDER BY {term}{}", if *descends { " DESC" } else { "" })
                })?;
                let bound = |offset: Option<i64>, unbounded: &str| match offset {
                    None => format!("UNBOUNDED {unbounded}"),
                    Some(0) => "CURRENT ROW".into(),
                    Some(rows) => format!("{} {}", rows.abs(), if rows < 0 { "PRECEDING" } else { "FOLLOWING" }),
                };
                over.frame.iter().try_for_each(|&[start, end]| {
                    write!(f, " ROWS BETWEEN {} AND {}", bound(start, "PRECEDING"), bound(end, "FOLLOWING"))
                })?;
                write!(f, ")")
            }
            Self::Aggregate(aggregate) => {
                let mut arguments: Vec<String> = aggregate.arguments.iter().map(Self::to_string).collect();
                match &aggregate.quantiles[..] {
                    [] => {}
                    [one] => arguments.push(one.to_string()),
                    many => arguments.push(format!("{many:?}")),
                }
                arguments.extend(aggregate.method.map(|method| format!("'{method}'")));
                write!(f, "{}", call(aggregate.function, arguments))?;
                aggregate.filter.iter().try_for_each(|filter| write!(f, " FILTER (WHERE {filter})"))
            }
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Each(name) | Self::Alias(name, _) => write!(f, "{name}"),
            Self::Tile(name, size) => write!(f, "tile({name}, {size})"),
            Self::Rolling(name, Window::Centred(width)) => write!(f, "rolling({name}, {width})"),
            Self::Rolling(name, Window::Reaching(before, after)) => write!(f, "rolling({name}, {before}, {after})"),
            Self::Period(unit) => write!(f, "date_trunc('{unit}', time)"),
            Self::Field(field, None) => write!(f, "{field}(time)"),
            Self::Field(field, Some(window)) => write!(f, "{field}({})", Self::Rolling("time".into(), *window)),
            Self::Key(_, term) => write!(f, "{term}"),
        }
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Main => write!(f, "'main*.nc'"),
            Self::Regions => write!(f, "'regions.nc'"),
            Self::Nested(select) => write!(f, "({select})"),
            Self::Named(_) => write!(f, "base"),
            Self::Join(right, None) => write!(f, "{} NATURAL JOIN {right}", Self::Main),
            Self::Join(right, Some(names)) => write!(f, "{} JOIN {right} USING ({})", Self::Main, names.join(", ")),
        }
    }
}

impl Display for Select {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let last = if let Source::Join(right, _) = &self.source { right } else { &self.source };
        if let Source::Named(select) = last {
            write!(f, "WITH base AS ({select}) ")?;
        }
        let outputs = self.outputs.iter().map(|output| format!("{} AS {}", output.term, output.name));
        let aliases = self.groups.iter().filter_map(|group| match group {
            Group::Alias(name, term) => Some(format!("{term} AS {name}")),
            _ => None,
        });
        write!(f, "SELECT {} FROM {}", list(outputs.chain(aliases), ", "), self.source)?;
        let longitudes = self.longitudes.map(|[west, east]| format!("lon BETWEEN {west} AND {east}"));
        let keys = self.order.iter().flat_map(|order| &order.keys).map(|(name, descends, nulls_first)| {
            let (way, end) = (if *descends { "DESC" } else { "ASC" }, if *nulls_first { "FIRST" } else { "LAST" });
            format!("{name} {way} NULLS {end}")
        });
        let clauses = [
            ("WHERE", list(self.conditions.iter().map(Term::to_string).chain(longitudes), " AND ")),
            ("GROUP BY", list(&self.groups, ", ")),
            ("HAVING", list(&self.having, "")),
            ("ORDER BY", list(keys, ", ")),
            ("LIMIT", list(self.order.iter().map(|order| format!("{} OFFSET {}", order.limit, order.offset)), "")),
        ];
        clauses.iter().filter(|(_, text)| !text.is_empty()).try_for_each(|(word, text)| write!(f, " {word} {text}"))
    }
}
