//! What the climate indices ask of a time axis: a step a day, and whole base years.

use arrayjob_array::calendar::{Field, Interval};
use arrayjob_array::{Dimension, Positions, Timeline};

use super::coordinates::range;
use crate::QueryError;
use crate::error::{Place, SeriesMistake};

/// The lengths that a year of the base may have. The standard calendar's 1582 has another.
const YEARS: [i64; 3] = [360, 365, 366];
/// With the widest window, a sample then has fewer values than a sorting network can number.
const MOST_YEARS: i64 = 700;

/// Refuses positions that are not a day apart, but for gaps.
pub(super) fn require_days(
    function: &str,
    time: &Dimension,
    timeline: &Timeline<'_>,
    positions: &Positions,
    place: Place,
) -> Result<(), QueryError> {
    let dates = Vec::from_iter(timeline.periods(Interval::Day, positions.iter()));
    let steps = dates.windows(2).map(|pair| pair[1].zip(pair[0]).map(|(day, before)| day - before));
    match steps.min() {
        None | Some(Some(1)) => Ok(()),
        _ => Err(SeriesMistake::NotDaily { function: function.to_owned(), name: time.name.clone() }.at(place)),
    }
}

/// The number of days in each year of a base period, which the daily `positions` must span.
pub(super) fn whole_years(
    time: &Dimension,
    timeline: &Timeline<'_>,
    positions: &Positions,
    [first, last]: [i64; 2],
    place: Place,
) -> Result<Vec<i64>, QueryError> {
    let lengths: Option<Vec<i64>> = (first > i64::MIN && (0..MOST_YEARS).contains(&last.saturating_sub(first)))
        .then(|| (first..=last).map(|year| days_in(year, timeline).filter(|days| YEARS.contains(days))).collect())
        .flatten();
    let (lengths, all) = (lengths.ok_or_else(|| SeriesMistake::BaseYears.at(place))?, dates(timeline, positions));
    let lacking = (first..=last).find(|&year| all.binary_search_by_key(&year, |date| date.0).is_err());
    if lacking.is_some() || all[0] > (first, 1) || all[all.len() - 1] < (last, lengths[lengths.len() - 1]) {
        let lacking = lacking.map(|year| format!(", and has nothing of {year}")).unwrap_or_default();
        let (name, range) = (time.name.clone(), range(time, positions));
        return Err(SeriesMistake::BaseOutside { first, last, name, range, lacking }.at(place));
    }
    Ok(lengths)
}

/// The year of each position, and its day of that.
pub(super) fn dates(timeline: &Timeline<'_>, positions: &Positions) -> Vec<(i64, i64)> {
    timeline.fields(Field::Year, positions.iter()).zip(timeline.fields(Field::DayOfYear, positions.iter())).collect()
}

pub(super) fn days_in(year: i64, timeline: &Timeline<'_>) -> Option<i64> {
    let start = |year: i64| Interval::Day.number(Interval::Year.start(year, timeline.units())?, timeline.units());
    Some(start(year + 1)? - start(year)?)
}
