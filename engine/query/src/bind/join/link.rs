//! Lines up the positions of two dimensions.

use std::collections::HashMap;

use arrayjob_array::calendar::{Field, Interval};
use arrayjob_array::{Cell, Coordinate, Dimension, Positions, Timeline, Values};

use super::kind::Kind;
use super::ruler::{Periods, Ruler};
use super::{nearest, within};
use crate::bind::coordinates::{holds_positions, range};
use crate::error::Mismatch;

/// How two dimensions line up.
pub(super) enum Lining {
    /// Each position on the left has at most one match, and each on the right too.
    Equal(Link),
    /// Each position on the left lies in at most one cell on the right.
    RightIsCoarse(Link),
    /// The link goes the other way: from each position on the right to the cell on the left in which it lies.
    LeftIsCoarse(Link),
}

/// Which position of a table's dimension goes with each position of a joined one.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Link {
    /// The joined dimension's positions that have a match, ascending.
    joined: Positions,
    /// Their matches.
    own: Positions,
}

impl Link {
    pub(super) fn identity(len: usize) -> Self {
        Self { joined: (0..len).into(), own: (0..len).into() }
    }

    /// From ascending positions of the joined dimension, each with its match.
    pub(super) fn of(pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut link = Self::identity(0);
        for (joined, own) in pairs {
            link.joined.push(joined..joined + 1);
            link.own.push(own..own + 1);
        }
        link
    }

    pub(super) fn keeps_numbers(&self) -> bool {
        self.joined == self.own
    }

    /// Those of some ascending positions that have a match.
    pub(super) fn restrict(&self, positions: &Positions) -> Positions {
        let within = self.joined.runs().map(|run| positions.rank(run.start)..positions.rank(run.end));
        within.flat_map(|indexes| positions.runs_in(indexes)).collect()
    }

    /// The matches of positions that all have one.
    pub(super) fn follow(&self, positions: &Positions) -> Positions {
        if self.keeps_numbers() {
            return positions.clone();
        }
        let indexes = positions.runs().map(|run| self.joined.rank(run.start)..self.joined.rank(run.end));
        indexes.flat_map(|indexes| self.own.runs_in(indexes)).collect()
    }

    /// The link that follows this one, and then `next` from where this one leads.
    pub(super) fn then(&self, next: &Self) -> Self {
        let onward: HashMap<usize, usize> = next.joined.iter().zip(next.own.iter()).collect();
        Self::of(self.joined.iter().zip(self.own.iter()).filter_map(|(at, own)| Some((at, *onward.get(&own)?))))
    }

    /// By coordinate if both have one, and otherwise by position. `are_results` says which come from a sub-query.
    pub(super) fn between(left: &Dimension, right: &Dimension, are_results: [bool; 2]) -> Result<Lining, Mismatch> {
        let lining = Self::line_up(left, right, are_results);
        let is_meant = are_results[usize::from(right.len == 1)];
        let (single, long) = (left.len.min(right.len) == 1, left.len.max(right.len));
        match lining {
            _ if !single || long == 1 => lining,
            // One cell may hold all of the other side. Only a sub-query means to keep just a part of that: a file's one
            // step is as likely to be the date of a mask.
            Ok(Lining::RightIsCoarse(ref link)) if is_meant || (right.len == 1 && link.joined.len() == left.len) => {
                lining
            }
            Ok(Lining::LeftIsCoarse(ref link)) if is_meant || (left.len == 1 && link.joined.len() == right.len) => {
                lining
            }
            _ => Err(Mismatch::Single(long)),
        }
    }

    fn line_up(left: &Dimension, right: &Dimension, are_results: [bool; 2]) -> Result<Lining, Mismatch> {
        let kept = |coordinate: &Coordinate, len| {
            let positions = coordinate.values.to_f64().into_iter().enumerate();
            positions.filter(move |&(_, at)| (0.0..len as f64).contains(&at)).map(|(index, at)| (index, at as usize))
        };
        let are_positions = [(left, are_results[0]), (right, are_results[1])]
            .map(|(dimension, is_result)| is_result && dimension.coordinate.as_ref().is_some_and(holds_positions));
        let is_text = |coordinate: &Coordinate| coordinate.labels.is_some() && !coordinate.holds_seasons();
        if let (Some(left), Some(right)) = (left.labels(), right.labels()) {
            return by_label(left, right).map(Lining::Equal);
        }
        let link = match (&left.coordinate, &right.coordinate) {
            (Some(real), Some(_)) if are_positions == [false, true] && !numbers_positions(real) => {
                Err(Mismatch::Positions)
            }
            (Some(_), Some(real)) if are_positions == [true, false] && !numbers_positions(real) => {
                Err(Mismatch::Positions)
            }
            (Some(left), Some(right)) if is_text(left) || is_text(right) => {
                let (left, right) = identifiers(left).zip(identifiers(right)).ok_or(Mismatch::TextAndNumbers)?;
                exactly(left.into_iter(), right.into_iter())
            }
            (Some(first), Some(second)) => return by_coordinate([left, right], [first, second]),
            (Some(numbers), None) if are_positions[0] => Ok(Self::of(kept(numbers, right.len))),
            (None, Some(numbers)) if are_positions[1] => {
                Ok(Self::of(kept(numbers, left.len).map(|(own, joined)| (joined, own))))
            }
            _ if left.len == right.len => Ok(Self::identity(left.len)),
            _ => Err(Mismatch::Lengths(left.len, right.len)),
        };
        link.map(Lining::Equal)
    }

    /// From each step of a time to the position that holds that field of its date.
    pub(super) fn by_field(time: &Dimension, field: Field, values: &Dimension) -> Result<Self, Mismatch> {
        let coordinate = time.coordinate.as_ref().expect("a time has a coordinate");
        let timeline = Timeline::of(coordinate).map_err(|error| Mismatch::NoDates(error.to_string()))?;
        if let Field::Seasons(_) = field {
            return exactly(timeline.fields(field, 0..time.len), 1..=values.len as i64);
        }
        let values = values.coordinate.as_ref();
        let values = values.filter(|it| it.labels.is_none() || (field == Field::Season && it.holds_seasons()));
        let values = values.ok_or(Mismatch::NoCoordinate)?.values.to_f64();
        let values = values.into_iter().map(|value| if value.fract() == 0.0 { value as i64 } else { i64::NULL });
        exactly(timeline.fields(field, 0..time.len), values)
    }
}

/// Whether its values are positions too: those of a result that was written to a file, or its own.
fn numbers_positions(coordinate: &Coordinate) -> bool {
    let counts =
        || coordinate.values.to_f64().into_iter().enumerate().all(|(position, value)| value == position as f64);
    holds_positions(coordinate) || (coordinate.labels.is_none() && counts())
}

fn by_label(left: &[String], right: &[String]) -> Result<Link, Mismatch> {
    if left == right {
        return Ok(Link::identity(left.len()));
    }
    let numbers: HashMap<&String, i64> = right.iter().zip(0..).collect();
    let number = |label| numbers.get(label).copied().unwrap_or(i64::NULL);
    exactly(left.iter().map(number), right.iter().map(number))
}

/// The whole numbers that a coordinate has, or that its labels spell.
fn identifiers(coordinate: &Coordinate) -> Option<Vec<i64>> {
    match &coordinate.labels {
        Some(labels) => labels.iter().map(|label| label.parse().ok()).collect(),
        None => coordinate.values.to_f64().into_iter().map(|it| (it.fract() == 0.0).then_some(it as i64)).collect(),
    }
}

fn by_coordinate(dimensions: [&Dimension; 2], coordinates: [&Coordinate; 2]) -> Result<Lining, Mismatch> {
    let [left, right] = coordinates;
    if left == right {
        return Ok(Lining::Equal(Link::identity(left.values.len())));
    }
    let timelines = Timeline::of(left).ok().zip(Timeline::of(right).ok()).map(<[_; 2]>::from);
    let rulers = match timelines {
        Some(timelines) => Ruler::of_times(coordinates, timelines),
        None => Ruler::of_numbers([0, 1].map(|side| (&*dimensions[side].name, coordinates[side]))),
    };
    // Calendars differ in their days, but have the same months.
    if let Some([left_times, right_times]) = timelines
        && let Some((left, right)) = Periods::of(left, &left_times).zip(Periods::of(right, &right_times))
        && left.are_like(&right)
        && (rulers.is_ok() || left.interval != Interval::Day)
    {
        let [left, right] = [left, right].map(|periods| periods.numbers.into_iter().map(|it| it.unwrap_or(i64::NULL)));
        return exactly(left, right).map(Lining::Equal);
    }
    let [left, right] = &rulers?;
    if left.values == right.values && (0..left.values.len()).all(|at| left.meets(at, right, at)) {
        return Ok(Lining::Equal(Link::identity(left.values.len())));
    }
    let is_list = (0..2).all(|side| is_list(dimensions[side], coordinates[side]));
    let pairs = match coordinates.map(|coordinate| &*coordinate.values) {
        // Float64 does not hold every such number.
        [Values::I64(left), Values::I64(right)] if is_list => {
            return exactly(left.iter().copied(), right.iter().copied()).map(Lining::Equal);
        }
        _ => nearest::pairs(left, right)?,
    };
    let [lone_left, lone_right] =
        [0, 1].map(|side| [left, right][side].unmatched(pairs.iter().map(|&(a, b)| [a, b][side])));
    let are_apart = pairs.iter().all(|&(at, other)| left.meets(at, right, other))
        && !within::holds_any(right, &lone_left)
        && !within::holds_any(left, &lone_right);
    let is_alike = is_list
        || (are_apart && nearest::lie_clear(&lone_left, left, right) && nearest::lie_clear(&lone_right, right, left));
    // A day and its month may have the same stamp.
    let is_single = left.values.len().min(right.values.len()) == 1;
    if is_alike && are_apart && !pairs.is_empty() && !is_single {
        return Ok(Lining::Equal(Link::of(pairs)));
    }
    // One step is finer than a series only if its length is known to be less.
    let is_finer = |fine: &Ruler, coarse: &Ruler| {
        fine.values.len() > 1 || fine.step.zip(coarse.step).is_some_and(|(fine, coarse)| fine < 0.9 * coarse)
    };
    let within = |fine, coarse| Some(within::pairs(fine, coarse)).filter(|it| !it.is_empty() && is_finer(fine, coarse));
    if let Some(pairs) = within(left, right) {
        return Ok(Lining::RightIsCoarse(Link::of(pairs)));
    }
    if let Some(pairs) = within(right, left) {
        return Ok(Lining::LeftIsCoarse(Link::of(pairs)));
    }
    let [left, right] = dimensions.map(|dimension| range(dimension, &(0..dimension.len).into()));
    match timelines {
        _ if is_alike || (is_single && !pairs.is_empty()) => Ok(Lining::Equal(Link::of(pairs))),
        Some(_) => Err(Mismatch::Steps(left, right)),
        None => Err(Mismatch::Grids(left, right)),
    }
}

/// Whether a coordinate lists levels or things, and so has no spacing that the other side must share.
fn is_list(dimension: &Dimension, coordinate: &Coordinate) -> bool {
    let is_plain = matches!(coordinate.attributes.text("units"), None | Some("" | "1"));
    match Kind::of(dimension) {
        Some(Kind::Vertical | Kind::Quantile) => true,
        Some(Kind::Time) => !dimension.is_time(),
        Some(Kind::Latitude | Kind::Longitude) => false,
        None => {
            dimension.has_identifiers()
                || (is_plain && coordinate.bounds.is_none() && identifiers(coordinate).is_some())
        }
    }
}

fn exactly(left: impl Iterator<Item = i64>, right: impl Iterator<Item = i64>) -> Result<Link, Mismatch> {
    let mut found: HashMap<i64, Result<usize, Mismatch>> = HashMap::new();
    for (position, value) in right.enumerate().filter(|&(_, value)| value != i64::NULL) {
        let repeat = |first: &mut Result<usize, Mismatch>| {
            *first = first.clone().and_then(|first| Err(Mismatch::Repeated(first, position)));
        };
        found.entry(value).and_modify(repeat).or_insert(Ok(position));
    }
    let pairs = left.enumerate().filter_map(|(at, value)| Some(found.get(&value)?.clone().map(|own| (at, own))));
    pairs.collect::<Result<Vec<_>, _>>().map(Link::of)
}
