//! How long the steps of a time axis are, and whether they are days, months, seasons or years.

use std::collections::HashSet;

use super::{Interval, TimeUnits};

const DAY_SECONDS: f64 = 86_400.0;

/// The shortest and the longest that a step between two periods of each kind can be, in days. Stamps may lie anywhere
/// in their periods, as long as all lie alike.
const LENGTHS: [(Interval, f64, f64); 4] = [
    (Interval::Day, 0.9, 1.1),
    (Interval::Month, 27.0, 32.0),
    (Interval::Season, 88.0, 93.0),
    (Interval::Year, 359.0, 367.0),
];

/// The length of an axis's steps: the least gap between two values, or the least width of a cell if that is less, so
/// that steps which are left out do not count. One value with no bounds has none.
pub fn least_step(values: impl Iterator<Item = f64> + Clone, bounds: Option<&[[f64; 2]]>) -> Option<f64> {
    let finite = values.filter(|value| value.is_finite());
    if !finite.clone().is_sorted() {
        let mut sorted: Vec<f64> = finite.collect();
        sorted.sort_unstable_by(f64::total_cmp);
        return least_step_of_sorted(sorted.into_iter(), bounds);
    }
    least_step_of_sorted(finite, bounds)
}

fn least_step_of_sorted(values: impl Iterator<Item = f64> + Clone, bounds: Option<&[[f64; 2]]>) -> Option<f64> {
    let gaps = values.clone().zip(values.skip(1)).map(|(before, value)| value - before);
    let widths = bounds.into_iter().flatten().map(|[from, to]| (to - from).abs());
    gaps.chain(widths).filter(|&step| step > 0.0).reduce(f64::min)
}

impl Interval {
    /// The kind of period of which a series has at most one step each, if its steps are that long.
    pub fn of_series(moments: impl Iterator<Item = f64>, step: f64, units: &TimeUnits) -> Option<Self> {
        let days = step * units.unit_seconds() / DAY_SECONDS;
        let &(interval, ..) = LENGTHS.iter().find(|(_, shortest, longest)| (shortest..=longest).contains(&&days))?;
        let mut periods = HashSet::new();
        let mut numbers = moments.filter_map(|moment| interval.number(moment, units));
        numbers.all(|number| periods.insert(number)).then_some(interval)
    }

    /// The start and the end of the period in which a number on a time axis lies.
    pub fn around(self, value: f64, units: &TimeUnits) -> Option<[f64; 2]> {
        let number = self.number(value, units)?;
        Some([self.start(number, units)?, self.start(number + 1, units)?])
    }
}
