//! A numeric coordinate as a join measures it: its points, its step and its cells, in the units of the left side.

use arrayjob_array::calendar::{Calendar, Interval, TimeUnits};
use arrayjob_array::globe::{self, is_longitude};
use arrayjob_array::units::Unit;
use arrayjob_array::{Coordinate, ElementType, Timeline};

use crate::bind::coordinates::{self, INSTANTS};
use crate::error::Mismatch;

/// What float32 may have rounded off an axis, as a share of its largest value. A file may hold such values as float64.
const FLOAT32: f64 = f32::EPSILON as f64;
/// Times that are closer than this many seconds are one instant.
const INSTANT: f64 = 1e-3;

/// No period is so many times as long as another of its kind.
const LONGEST: f64 = 1.2;
/// Periods that start further apart than this share of their length are different ones.
const MOST_SHIFT: f64 = 0.1;

pub(super) struct Ruler {
    /// In storage order.
    pub values: Vec<f64>,
    /// How far rounding may have moved each.
    pub error: f64,
    /// The length of its steps, if that can be told.
    pub step: Option<f64>,
    /// The lower and the upper end of each cell. An instant has two that are the same.
    pub cells: Vec<[f64; 2]>,
    /// Whether the cells are stated, and not guessed.
    pub has_bounds: bool,
    /// Whether an instant on the upper end of a cell belongs to it.
    pub is_closed: bool,
    pub wraps: bool,
}

impl Ruler {
    /// For two coordinates that are not both times.
    pub(super) fn of_numbers(sides: [(&str, &Coordinate); 2]) -> Result<[Self; 2], Mismatch> {
        let [left, right] = sides.map(|(_, it)| it.attributes.text("units").unwrap_or_default().trim());
        let is_stated = |units: &str| !matches!(units, "" | "1");
        let must_agree =
            (is_stated(left) && is_stated(right)) || sides.iter().any(|(_, it)| it.attributes.count_from_a_date());
        if must_agree && !left.eq_ignore_ascii_case(right) && !Unit::are_alike(left, right) {
            return Err(Mismatch::Units(left.to_owned(), right.to_owned()));
        }
        let wraps = sides.iter().any(|(name, it)| is_longitude(name, &it.attributes));
        Ok(sides.map(|(name, coordinate)| {
            let values = coordinate.values.to_f64();
            // Whole numbers in float64, such as the numbers of stations, were not rounded.
            let is_exact = coordinate.element != ElementType::F32 && values.iter().all(|value| value.fract() == 0.0);
            let guess = || coordinates::guess_bounds(name, &coordinate.attributes, &values);
            let cell = |(ends, &centre): ([f64; 2], &f64)| match ascending(ends) {
                // Such as 359 and 1, around 0.
                [low, high] if wraps && !(low..=high).contains(&centre) => {
                    ascending(ends.map(|end| centre + globe::step(centre, end)))
                }
                ends => ends,
            };
            Self {
                error: if is_exact { 0.0 } else { FLOAT32 * largest(&values) },
                step: coordinates::step(coordinate),
                cells: coordinate
                    .bounds
                    .as_deref()
                    .map_or_else(guess, <[_]>::to_vec)
                    .into_iter()
                    .zip(&values)
                    .map(cell)
                    .collect(),
                has_bounds: coordinate.bounds.is_some(),
                is_closed: false,
                wraps,
                values,
            }
        }))
    }

    /// Whether a cell and one of another ruler have more than an edge in common, as far as their bounds tell. An hour
    /// that is stamped at its end is not the next one, which has the same stamp at its start.
    pub(super) fn meets(&self, at: usize, other: &Self, other_at: usize) -> bool {
        let ([low, high], [other_low, other_high]) = (self.cells[at], other.cells[other_at]);
        let is_stated = self.has_bounds && other.has_bounds && !self.wraps && low < high && other_low < other_high;
        !is_stated || high.min(other_high) - low.max(other_low) > self.error + other.error
    }

    /// The values at all other positions than these.
    pub(super) fn unmatched(&self, matched: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut values: Vec<Option<f64>> = self.values.iter().copied().map(Some).collect();
        matched.for_each(|at| values[at] = None);
        values.into_iter().flatten().collect()
    }

    /// For two times of one calendar.
    pub(super) fn of_times(coordinates: [&Coordinate; 2], timelines: [Timeline<'_>; 2]) -> Result<[Self; 2], Mismatch> {
        let (target, calendars) = (timelines[0].units(), timelines.map(|timeline| timeline.units().calendar()));
        let moments = [0, 1].map(|side| moments(coordinates[side], &timelines[side]));
        // The two calendars of that name agree from the reform on.
        let is_gregorian = |side: usize| {
            matches!(calendars[side], Calendar::Standard | Calendar::ProlepticGregorian)
                && moments[side].iter().all(|&moment| timelines[side].units().is_since_reform(moment))
        };
        if calendars[0] != calendars[1] && !(is_gregorian(0) && is_gregorian(1)) {
            return Err(Mismatch::Calendars(calendars[0].to_string(), calendars[1].to_string()));
        }
        Ok([0, 1].map(|side| {
            let (coordinate, units) = (coordinates[side], timelines[side].units());
            let convert = |&moment: &f64| units.convert(moment, target).unwrap_or(f64::NAN);
            let is_rounded = coordinate.element == ElementType::F32;
            let rounding = if is_rounded { FLOAT32 * largest(&moments[side]) * units.unit_seconds() } else { 0.0 };
            let values: Vec<f64> = coordinate.values.to_f64().iter().map(convert).collect();
            let cells: Vec<[f64; 2]> = match &coordinate.bounds {
                Some(bounds) => bounds.iter().map(|ends| ascending(ends.each_ref().map(convert))).collect(),
                None => values.iter().map(|&instant| [instant; 2]).collect(),
            };
            Self {
                error: rounding.max(INSTANT) / target.unit_seconds(),
                step: coordinates::step(coordinate).map(|step| step * units.unit_seconds() / target.unit_seconds()),
                has_bounds: coordinate.bounds.is_some(),
                is_closed: coordinate.attributes.get(INSTANTS).is_some() || end_on_instants(&cells, target),
                wraps: false,
                values,
                cells,
            }
        }))
    }
}

/// A series of days, months, seasons or years.
pub(super) struct Periods {
    pub interval: Interval,
    /// That of each step's period.
    pub numbers: Vec<Option<i64>>,
    /// How far into its period the first cell starts, as a share of that, if there are bounds.
    phase: Option<f64>,
}

impl Periods {
    pub(super) fn of(coordinate: &Coordinate, timeline: &Timeline<'_>) -> Option<Self> {
        let (moments, units, step) = (moments(coordinate, timeline), timeline.units(), coordinates::step(coordinate)?);
        let interval = Interval::of_series(moments.iter().copied(), step, units)?;
        let bounds = coordinate
            .bounds
            .as_deref()
            .into_iter()
            .flatten()
            .filter(|_| coordinate.attributes.get(INSTANTS).is_none());
        let cells: Vec<[f64; 2]> = bounds.map(|&ends| ascending(ends)).filter(|[low, high]| low < high).collect();
        // The cells of running means and of climatologies overlap, and say nothing of the periods.
        let is_tiling = cells.windows(2).all(|pair| pair[0][1].min(pair[1][1]) <= pair[0][0].max(pair[1][0]));
        if is_tiling && cells.iter().any(|[low, high]| high - low > LONGEST * step) {
            return None;
        }
        let phase = cells.first().filter(|_| is_tiling).and_then(|&[low, high]| {
            interval.around(low.midpoint(high), units).map(|[start, end]| (low - start) / (end - start))
        });
        Some(Self { interval, numbers: moments.iter().map(|&moment| interval.number(moment, units)).collect(), phase })
    }

    /// A year from July is not one from January. Days, though, start at whatever hour the gauges are read.
    pub(super) fn are_like(&self, other: &Self) -> bool {
        let is_shifted = self.phase.zip(other.phase).is_some_and(|(own, other)| (own - other).abs() > MOST_SHIFT);
        self.interval == other.interval && (self.interval == Interval::Day || !is_shifted)
    }
}

fn moments(coordinate: &Coordinate, timeline: &Timeline<'_>) -> Vec<f64> {
    (0..coordinate.values.len()).map(|step| timeline.moment(step)).collect()
}

/// Whether bounds name the first and the last instant of each cell, as 1 and 31 January do, and not where it ends.
fn end_on_instants(cells: &[[f64; 2]], units: &TimeUnits) -> bool {
    let is_period = |&cell: &[f64; 2]| Interval::NAMES.iter().any(|(_, it)| it.around(cell[0], units) == Some(cell));
    cells.len() > 1
        && cells.windows(2).all(|pair| pair[0][1] != pair[1][0] && pair[0][0] != pair[1][1])
        && !cells.iter().take(2).all(is_period)
}

fn ascending([a, b]: [f64; 2]) -> [f64; 2] {
    if b < a { [b, a] } else { [a, b] }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |largest, value| value.abs().max(largest))
}
