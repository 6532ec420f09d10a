//! Warns of periods that a query selects or groups by, and that the data cover only in part.

use std::ops::Range;

use arrayjob_array::calendar::{Field, Interval, TimeUnits};
use arrayjob_array::{BinaryOp, Dimension, Positions, Timeline, WarningKind, Warnings};

use super::coordinates::{STEP, step};
use super::groups::Groups;
use super::scope::{Column, Scope};
use crate::syntax::{GroupRule, Term, TermKind};

/// The steps of a time axis that come at a steady pace.
struct Series<'a> {
    timeline: Timeline<'a>,
    /// Those that have a date, the earliest first.
    positions: Positions,
    /// The usual length of a step.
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
        let (range, interval) = (condition.and_then(|it| range(it, axis, scope, units)), finest(groups, axis));
        let is_asked = range.is_some() || interval.is_some();
        let Some(series) = is_asked.then(|| Series::of(time, timeline, shared)).flatten() else { continue };
        let mut check = |period: Range<f64>, found: usize| {
            let expected = series.room_in(&period);
            if found < expected
                && let (Some(start), Some(end)) = (units.decode(period.start), units.decode(period.end))
            {
                let message = format!(
                    "the data only partly cover the period from {start} until {end}: {:?} has {found} of its {expected} \
                     steps",
                    time.name
                );
                warnings.add(WarningKind::PartialPeriod, message);
            }
        };
        if let Some(range) = range {
            check(range.clone(), series.moments().filter(|moment| range.contains(moment)).count());
        }
        let Some(interval) = interval else { continue };
        let selected = selected[axis].distinct();
        let mut steps = timeline.periods(interval, series.positions.iter()).zip(series.positions.iter()).peekable();
        while let Some(&(number, _)) = steps.peek() {
            let (mut found, mut is_selected) = (0, false);
            while let Some((_, at)) = steps.next_if(|&(its, _)| its == number) {
                (found, is_selected) = (found + 1, is_selected || selected.rank(at + 1) > selected.rank(at));
            }
            let period = |number| Some(interval.start(number, units)?..interval.start(number + 1, units)?);
            if let Some(period) = number.filter(|_| is_selected).and_then(period) {
                check(period, found);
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
        () if has(Field::Month)
            || has(Field::Season)
            || rules().any(|rule| matches!(rule, GroupRule::Field(Field::Seasons(_), None))) =>
        {
            Interval::Month
        }
        () => Interval::Year,
    }))
}

impl<'a> Series<'a> {
    /// None for observations that come when they will, and for what a sub-query has selected on purpose.
    fn of(time: &Dimension, timeline: Timeline<'a>, positions: &Positions) -> Option<Self> {
        let least = step(time.coordinate.as_ref().filter(|it| it.attributes.get(STEP).is_none())?)?;
        let positions = positions.iter().filter(|&at| !timeline.moment(at).is_nan()).collect();
        let mut series = Self { timeline, positions, step: least, cadence: None };
        if !series.moments().is_sorted() {
            let mut order = Vec::from_iter(series.positions.iter());
            order.sort_unstable_by(|&a, &b| timeline.moment(a).total_cmp(&timeline.moment(b)));
            series.positions = order.into_iter().collect();
        }
        let gaps = || series.moments().zip(series.moments().skip(1)).map(|(before, moment)| moment - before);
        let is_usual = |gap: &f64| *gap < 1.2 * least;
        // Rounding shortens the least step, so the longest of the usual ones is taken.
        let step = gaps().take(1000).filter(is_usual).fold(least, f64::max);
        let cadence = Interval::of_series(series.moments(), least, timeline.units());
        (2 * gaps().filter(is_usual).count() + 1 >= series.positions.len()).then_some(Self { step, cadence, ..series })
    }

    fn moments(&self) -> impl Iterator<Item = f64> {
        self.positions.iter().map(|at| self.timeline.moment(at))
    }

    /// How many steps a period would have at the least.
    fn room_in(&self, period: &Range<f64>) -> usize {
        let units = self.timeline.units();
        let whole = |cadence: Interval| {
            let [first, last] = [period.start, period.end].map(|end| cadence.number(end, units));
            let starts_late = cadence.start(first?, units)? < period.start;
            usize::try_from(last? - first? - i64::from(starts_late)).ok()
        };
        match self.cadence {
            Some(cadence) => whole(cadence).unwrap_or(0),
            None => ((period.end - period.start) / self.step + 1e-6) as usize,
        }
    }
}
