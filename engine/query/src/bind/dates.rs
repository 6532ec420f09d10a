//! What the calendar says of a time axis, and comparisons with dates and seasons.

use arrayjob_array::calendar::{Field, TimeUnits};
use arrayjob_array::{Attributes, BinaryOp, Dimension, ElementType, Timeline, UnaryOp, Values};

use super::days::{require_days, whole_years};
use super::typing::{Leaves, Typed};
use super::{coordinates, units};
use crate::error::{Mistake, NumberHint, SeriesMistake};
use crate::functions::Edge;
use crate::syntax::{GroupRule, Name, Term, TermKind};
use crate::{QueryError, names};

/// A column that is made of the dates, or the bounds, of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    /// The number that each step counts as.
    Moment,
    Field(Field),
    Edge(Edge),
}

impl Reading {
    /// Its type as the column `input`, unless the dimension has no dates. `name` is how the query calls that.
    pub(super) fn typed(self, input: usize, dimension: &Dimension, name: &Name) -> Result<Typed, QueryError> {
        let Self::Edge(edge) = self else {
            let (_, attributes) = timeline(dimension, name)?;
            return Ok(if self == Self::Moment {
                Typed::stored(input, ElementType::F64, attributes)
            } else {
                Typed::index(input)
            });
        };
        if let Edge::Daily(years) = edge {
            let ((timeline, _), all) = (timeline(dimension, name)?, (0..dimension.len).into());
            require_days("this function", dimension, &timeline, &all, name.place)?;
            if let Some(years) = years {
                whole_years(dimension, &timeline, &all, years, name.place)?;
            }
            return Ok(Typed::index(input));
        }
        let coordinate = dimension.coordinate.as_ref().filter(|_| coordinates::bounds(dimension).is_some());
        let own = &coordinate
            .ok_or_else(|| SeriesMistake::NoBounds { name: dimension.name.clone() }.at(name.place))?
            .attributes;
        let attributes = match edge {
            Edge::Width => units::of_difference(units::of_spread(own).map(str::to_owned)),
            _ => units::shared([own]),
        };
        Ok(Typed::stored(input, ElementType::F64, &attributes))
    }

    /// Its values at those positions of a dimension for which it was [typed](Self::typed).
    pub(super) fn values(self, dimension: &Dimension, positions: impl Iterator<Item = usize>) -> Values {
        let timeline =
            || dimension.coordinate.as_ref().and_then(|it| Timeline::of(it).ok()).expect("it has been typed");
        match self {
            Self::Moment => {
                let timeline = timeline();
                Values::F64(positions.map(|position| timeline.moment(position)).collect())
            }
            Self::Field(field) => Values::I64(timeline().fields(field, positions).collect()),
            Self::Edge(Edge::Daily(years)) => {
                let is_in = |year| years.is_none_or(|[first, last]| (first..=last).contains(&year)).into();
                Values::I64(timeline().fields(Field::Year, positions).map(is_in).collect())
            }
            Self::Edge(edge) => {
                let bounds = coordinates::bounds(dimension).expect("it has been typed");
                let of = |[low, high]: [f64; 2]| match edge {
                    Edge::Lower => low,
                    Edge::Upper => high,
                    _ => high - low,
                };
                Values::F64(positions.map(|position| of(bounds[position])).collect())
            }
        }
    }
}

/// The dates of a dimension and its coordinate's attributes, or why it has no dates. `name` is how the query calls it.
pub(super) fn timeline<'a>(time: &'a Dimension, name: &Name) -> Result<(Timeline<'a>, &'a Attributes), QueryError> {
    let coordinate = time.coordinate.as_ref().ok_or_else(|| no_dates(time, name, "it has no coordinate"))?;
    let timeline = Timeline::of(coordinate).map_err(|error| no_dates(time, name, &error.to_string()))?;
    Ok((timeline, &coordinate.attributes))
}

pub(super) fn no_dates(time: &Dimension, name: &Name, cause: &str) -> QueryError {
    Mistake::NoDates { name: time.name.clone(), cause: cause.to_owned() }.at(name.place)
}

/// Refuses `text` beside a column that shows no sign of holding times, for which a message about dates would mislead.
fn require_time(name: &Name, column: &Attributes, text: &Name) -> Result<(), QueryError> {
    if column.count_from_a_date() || column.get("calendar").is_some() || names::fold(&name.text) == "time" {
        return Ok(());
    }
    let instead = NumberHint::new(&text.text, column);
    Err(Mistake::TextForNumber { name: name.text.clone(), text: text.text.clone(), instead }.at(text.place))
}

/// `term op text`, where the text is a date or a season.
pub(super) fn compare<L: Leaves + ?Sized>(
    leaves: &mut L,
    term: &Term,
    op: BinaryOp,
    text: &Name,
) -> Result<Typed, QueryError> {
    let (value, name) = match &term.kind {
        TermKind::Field(field, _) | TermKind::Group(GroupRule::Field(field, _), _)
            if let Some(labels) = field.labels() =>
        {
            let season = names::resolve("season", text, labels.into_iter().zip(1..))?;
            return Ok(leaves.bind(term)?.binary(op, Typed::real(season.into())));
        }
        TermKind::Column(name) => {
            if let Some((dimension, _)) = leaves.axis(name) {
                let none = Attributes::default();
                require_time(name, dimension.coordinate.as_ref().map_or(&none, |it| &it.attributes), text)?;
            }
            let value = leaves.calendar(name, Reading::Moment)?;
            require_time(name, &value.attributes, text)?;
            (value, Some(name))
        }
        _ => (leaves.bind(term)?, None),
    };
    let units = TimeUnits::of(&value.attributes).map_err(|error| match name {
        Some(name) => Mistake::NoDates { name: name.text.clone(), cause: error.to_string() }.at(name.place),
        None => Mistake::MisplacedText.at(text.place),
    })?;
    let span = text.text.parse().and_then(|period| units.span(period));
    let span = span.map_err(|error| Mistake::Date(error).at(text.place))?;
    let from = |edge| value.clone().binary(BinaryOp::GreaterOrEqual, Typed::real(edge));
    let before = |edge| value.clone().binary(BinaryOp::Less, Typed::real(edge));
    let within = || from(span.start).binary(BinaryOp::And, before(span.end));
    Ok(match op {
        BinaryOp::Less => before(span.start),
        BinaryOp::LessOrEqual => before(span.end),
        BinaryOp::Greater => from(span.end),
        BinaryOp::GreaterOrEqual => from(span.start),
        BinaryOp::Equal => within(),
        _ => within().unary(UnaryOp::Not),
    })
}
