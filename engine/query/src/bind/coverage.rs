//! Warns of periods that a query selects or groups by, and that the data cover only in part.

use std::collections::BTreeSet;
use std::ops::Range;

use arrayjob_array::calendar::{Field, Interval, TimeUnits};
use arrayjob_array::{BinaryOp, Dimension, Positions, Timeline, WarningKind, Warnings};

use super::coordinates::{STEP, step};
use super::groups::Groups;
use super::scope::{Column, Scope};
use crate::syntax::{GroupRule, Term, TermKind};

/// The steps of a time axis that come at a steady pace.
struct Series {
    units: TimeUnits,
    /// Ascending.
    moments: Vec<f64>,
    step: f64,
    cadence: Option<Interval>,
}

/// `selected` are the positions that WHERE has left.
pub(super) fn warnings(
    condition: Option<&Term>,
    scope: &Scope<'_>,
    selected: &[Positions],
    groups: &Groups,
) -> Warnings {
    let mut warnings = Warnings::default();
    for (axis, shared) in scope.shared_positions().iter().enumerate() {
        let time = scope.dimension(axis);
        let Some(timeline) = time.coordinate.as_ref().and_then(|it| Timeline::of(it).ok()) else { continue };
        let units = timeline.units();
        let mut periods = Vec::from_iter(condition.and_then(|condition| range(condition, axis, scope, units)));
        if let Some(interval) = finest(groups, axis) {
            let numbers = selected[axis].iter().filter_map(|at| interval.number(timeline.moment(at), units));
            let period = |number| Some(interval.start(number, units)?..interval.start(number + 1, units)?);
            periods.extend(BTreeSet::from_iter(numbers).into_iter().filter_map(period));
        }
        let Some(series) = periods.first().and_then(|_| Series::of(time, &timeline, shared)) else { continue };
        for period in periods {
            let (found, expected) = (series.steps_in(&period), series.room_in(&period));
            if let (true, Some(start), Some(end)) =
                (found < expected, units.decode(period.start), units.decode(period.end))
            {
                let message = format!(
                    "the data only partly cover the period from {start} until {end}: {:?} has {found} of its {expected} \
                     steps",
                    time.name
                );
                warnings.add(WarningKind::PartialPeriod, message);
            }
        }
    }
    warnings
}

/// The period between the dates, or the years, that WHERE gives as both ends of an axis.
fn range(condition: &Term, axis: usize, scope: &Scope<'_>, units: &TimeUnits) -> Option<Range<f64>> {
    use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
    let bounds = condition.conjuncts().into_iter().flat_map(|term| match &term.kind {
        TermKind::Between(it) => vec![(&it[0], GreaterOrEqual, &it[1]), (&it[0], LessOrEqual, &it[2])],
        _ => Vec::from_iter(term.as_bound()),
    });
    let mut range = f64::NEG_INFINITY..f64::INFINITY;
    for (value, op, end) in bounds {
        let (name, date) = match (&value.kind, &end.kind) {
            (TermKind::Column(name), TermKind::Text(date)) => (name, date.text.clone()),
            (TermKind::Field(Field::Year, name), TermKind::Integer(year)) => (name, format!("{year:04}")),
            _ => continue,
        };
        let span = date.parse().and_then(|period| units.span(period));
        let (Ok(span), true) = (span, scope.column(name).ok() == Some(Column::Axis(axis))) else { continue };
        range = match op {
            Greater => range.start.max(span.end)..range.end,
            GreaterOrEqual => range.start.max(span.start)..range.end,
            Less => range.start..range.end.min(span.start),
            LessOrEqual => range.start..range.end.min(span.end),
            Equal => range.start.max(span.start)..range.end.min(span.end),
            _ => range,
        };
    }
    (range.end - range.start).is_finite().then_some(range)
}

/// The periods that GROUP BY makes of an axis. Fields without the year pool many.
fn finest(groups: &Groups, axis: usize) -> Option<Interval> {
    let rules = || groups.terms.iter().filter(|term| term.axis == axis).map(|term| term.rule);
    let has = |field| rules().any(|rule| rule == GroupRule::Field(field, None));
    let truncated = rules().find_map(|rule| if let GroupRule::Truncate(it) = rule { Some(it) } else { None });
    truncated.or(has(Field::Year).then(|| match () {
        () if has(Field::Day) || has(Field::DayOfYear) || has(Field::MonthDay) => Interval::Day,
        () if has(Field::Month) || has(Field::Season) => Interval::Month,
        () => Interval::Year,
    }))
}

impl Series {
    /// None for observations that come when they will, and for what a sub-query has selected on purpose.
    fn of(time: &Dimension, timeline: &Timeline<'_>, positions: &Positions) -> Option<Self> {
        let coordinate = time.coordinate.as_ref().filter(|it| it.attributes.get(STEP).is_none())?;
        let mut moments: Vec<f64> = positions.iter().map(|at| timeline.moment(at)).filter(|it| !it.is_nan()).collect();
        moments.sort_by(f64::total_cmp);
        let (units, step) = (*timeline.units(), step(coordinate)?);
        let cadence = Interval::of_series(&moments, step, &units);
        let usual = moments.windows(2).filter(|pair| pair[1] - pair[0] < 1.2 * step).count();
        (2 * usual + 1 >= moments.len()).then_some(Self { units, moments, step, cadence })
    }

    fn steps_in(&self, period: &Range<f64>) -> usize {
        let before = |end: f64| self.moments.partition_point(|&moment| moment < end);
        before(period.end).saturating_sub(before(period.start))
    }

    /// How many steps a period would have at the least.
    fn room_in(&self, period: &Range<f64>) -> usize {
        let whole = |cadence: Interval| {
            let [first, last] = [period.start, period.end].map(|end| cadence.number(end, &self.units));
            let starts_late = cadence.start(first?, &self.units)? < period.start;
            usize::try_from(last? - first? - i64::from(starts_late)).ok()
        };
        match self.cadence {
            Some(cadence) => whole(cadence).unwrap_or(0),
            None => {
                // Rounding shortens the least step, so the usual one is taken.
                let gaps = self.moments.windows(2).map(|pair| pair[1] - pair[0]);
                let usual = gaps.take(1000).filter(|&gap| gap < 1.2 * self.step).fold(self.step, f64::max);
                ((period.end - period.start) / usual + 1e-6) as usize
            }
        }
    }
}
