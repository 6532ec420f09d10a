//! Exceedances of each calendar day's quantile, with the bootstrap of Zhang et al. (2005, J. Climate 18, 1641).
//!
//! Inside the base period a cell is held to the thresholds that result when its own year is replaced by each other year.
//! That changes only a window's few values of the day's sample, and so moves its quantile by no more ranks than those.
//! Most cells lie clear of that band. For the others it mostly suffices to count the values below the cell, and only a
//! quantile that is next to the cell is worked out.
//!
//! Leap years are treated as xclim treats them. Samples go by the day of the year, that of day 366 is dropped, and the
//! 365 thresholds are stretched over 366 days. One year replaces another date by date.

use std::ops::Range;

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, Values, with_values};
use serde::{Deserialize, Serialize};

use super::{AggregateFunction, Detail, Kernel, Partition, Signature};
use crate::KernelError;
use crate::holistic::{LANES, Networks, Quantile, QuantileMethod, Rank, Row, for_each_group};

/// Each group is a whole series. A cell gets the number of thresholds that it passes, out of [`Base::thresholds`].
pub(super) static EXCEEDANCES: AggregateFunction =
    AggregateFunction::new(Signature::internal(&["(exceedances)"]), Kernel::Cellwise(exceedances));

const COMMON_YEAR: usize = 365;
/// 29 February, from 0.
const LEAP_DAY: usize = 59;

/// A base period of whole years, and how a series is held to it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Base {
    /// The number of days in each of its years.
    pub years: Vec<usize>,
    /// One for each step of the series.
    pub steps: Vec<Day>,
    /// The quantile.
    pub q: f64,
    /// The number of days in the window around each.
    pub window: usize,
    /// Whether a cell passes a threshold by being below it.
    pub is_below: bool,
    /// Whether the years of the base are replaced.
    pub resamples: bool,
}

/// The date of a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Day {
    /// Its year's index in the base, if it is in there.
    pub year: Option<u16>,
    /// The day of the year, from 0.
    pub day: u16,
    /// Whether its year has 366 days.
    pub is_leap: bool,
}

impl Base {
    /// How many thresholds a cell can pass.
    pub fn thresholds(&self) -> usize {
        if self.resamples { self.years.len() - 1 } else { 1 }
    }
}

/// What is the same for every series.
struct Calendar<'a> {
    base: &'a Base,
    /// The first day of each year of the base, and then the number of its days.
    starts: Vec<usize>,
    /// The days of the year that have a sample.
    days: usize,
    has_leap_year: bool,
    /// The quantile's place among any number of values.
    ranks: Vec<Rank>,
}

/// One series, and the memory that the next one uses again.
#[derive(Default)]
struct Series {
    /// The value on each day of the base.
    values: Vec<f64>,
    /// The sorted sample of each day of the year. Days that follow each other are in the lanes of the same rows.
    samples: Vec<Row<f64>>,
    /// The number of values in each.
    counts: Vec<usize>,
    networks: Networks,
    /// For each of those days: the threshold, and the least and the greatest that a replaced year can make of it.
    thresholds: Vec<[f64; 3]>,
}

/// A day's sample without one year, as one cell sees it.
#[derive(Default)]
struct Remainder {
    day: usize,
    /// The days of that year which it lacks.
    lacking: Vec<usize>,
    /// How many values it has, and how many of those are below the cell.
    count: usize,
    below: usize,
    /// Those values, once they have been needed.
    sorted: Option<Vec<f64>>,
    spare: Vec<f64>,
    added: Vec<f64>,
}

fn exceedances(partition: &Partition) -> Result<Values, KernelError> {
    let Some(Detail::Base(base)) = partition.detail else { unreachable!("the binder gives the base") };
    let (calendar, mut series, mut remainders) = (Calendar::new(base), Series::default(), Default::default());
    let (mut column, mut cells) = (vec![f32::NULL; partition.arguments[0].len()], Vec::new());
    for_each_group(partition.groupings, 1, |members| {
        cells.clear();
        with_values!(partition.arguments[0], all => cells.extend(members.iter().map(|&at| all[at].to_f64())));
        series.load(&calendar, &cells);
        for ((&cell, &step), &at) in cells.iter().zip(&base.steps).zip(members).filter(|((cell, _), _)| !cell.is_nan())
        {
            column[at] = series.passed(&calendar, cell, step, &mut remainders).map_or(f32::NULL, |count| count as f32);
        }
    });
    Ok(Values::F32(column))
}

impl<'a> Calendar<'a> {
    fn new(base: &'a Base) -> Self {
        let starts = (0..=base.years.len()).map(|years| base.years[..years].iter().sum()).collect();
        let quantile = Quantile { q: base.q, method: QuantileMethod::MedianUnbiased };
        let ranks = (0..=(base.years.len() + 2) * base.window).map(|count| quantile.rank(count)).collect();
        let has_leap_year = base.years.contains(&(COMMON_YEAR + 1));
        Self { base, starts, days: base.years[0].min(COMMON_YEAR), has_leap_year, ranks }
    }

    /// How many values a day's sample has if none is missing.
    fn sample_size(&self) -> usize {
        self.base.years.len() * self.base.window
    }

    /// The days of the base that are in the window around a day of one year.
    fn window(&self, year: usize, day: usize) -> Range<usize> {
        let (centre, width) = (self.starts[year] + day, self.base.window);
        centre.saturating_sub(width / 2)..(centre + width.div_ceil(2)).min(self.starts[self.base.years.len()])
    }

    /// The two samples between which a step's threshold lies, and how far it is from the first.
    fn samples_of(&self, step: Day) -> ([usize; 2], f64) {
        let day = usize::from(step.day);
        if !self.has_leap_year && !step.is_leap {
            return ([day.min(self.days - 1); 2], 0.0);
        }
        let (lower, rest) = (day * (COMMON_YEAR - 1) / COMMON_YEAR, day * (COMMON_YEAR - 1) % COMMON_YEAR);
        ([lower, lower + usize::from(rest > 0)], rest as f64 / COMMON_YEAR as f64)
    }

    /// The day of the base that has the date of a `day` of one year, in the `other`.
    fn same_date(&self, year: usize, day: usize, other: usize) -> Option<usize> {
        let (own_days, its_days) = (self.base.years[year], self.base.years[other]);
        let day = match day {
            ..LEAP_DAY => day,
            LEAP_DAY if own_days > its_days => return None,
            _ => day + its_days - own_days,
        };
        Some(self.starts[other] + day)
    }

    /// Whether the quantile of `count` values is under a cell that has so many `below` it, if that alone decides.
    fn is_under(&self, count: usize, below: usize) -> Option<bool> {
        let Rank { lower, upper, .. } = self.ranks[count];
        (count > 0 && (below <= lower || below > upper)).then_some(below > upper)
    }

    /// The quantile of so many values, given that of each rank.
    fn quantile(&self, count: usize, value: impl Fn(usize) -> f64) -> f64 {
        let rank = self.ranks[count];
        if count == 0 { f64::NULL } else { rank.between(value(rank.lower), value(rank.upper)) }
    }
}

impl Series {
    fn load(&mut self, calendar: &Calendar, cells: &[f64]) {
        let (base, years) = (calendar.base, calendar.base.years.len());
        self.values.clear();
        self.values.resize(calendar.starts[years], f64::NULL);
        for (&cell, step) in cells.iter().zip(&base.steps) {
            step.year.inspect(|&year| self.values[calendar.starts[usize::from(year)] + usize::from(step.day)] = cell);
        }
        let size = calendar.sample_size();
        self.samples.resize(calendar.days.div_ceil(LANES) * size, Row([f64::NULL; LANES]));
        self.counts.clear();
        for (rows, first) in self.samples.chunks_mut(size).zip((0..).step_by(LANES)) {
            for (rows, start) in rows.chunks_mut(base.window).zip(&calendar.starts) {
                for (row, day) in rows.iter_mut().zip((start + first..).map(|day| day.wrapping_sub(base.window / 2))) {
                    let value = |lane| self.values.get(day.wrapping_add(lane)).copied().unwrap_or(f64::NULL);
                    let whole = self.values.get(day..).and_then(<[f64]>::first_chunk);
                    row.0 = whole.copied().unwrap_or_else(|| std::array::from_fn(value));
                }
            }
            self.counts.extend(self.networks.sort(Level::current(), rows).map(|count| count as usize));
        }
        self.thresholds.clear();
        for (day, &count) in self.counts[..calendar.days].iter().enumerate() {
            // Around New Year, a leap year has one more day in a sample than the window has.
            let (rank, reach, sample) = (calendar.ranks[count], base.window + 2, self.sample(calendar, day));
            let value = |rank: usize| sample[rank].0[day % LANES];
            let least = rank.lower.checked_sub(reach).map_or(f64::NEG_INFINITY, value);
            let greatest = if rank.upper + reach < count { value(rank.upper + reach) } else { f64::INFINITY };
            self.thresholds.push([calendar.quantile(count, value), least, greatest]);
        }
    }

    /// The rows that have a day's sample in its lane.
    fn sample(&self, calendar: &Calendar, day: usize) -> &[Row<f64>] {
        &self.samples[day / LANES * calendar.sample_size()..][..self.counts[day]]
    }

    /// How many thresholds a cell passes, unless there are none.
    fn passed(&self, calendar: &Calendar, cell: f64, step: Day, remainders: &mut [Remainder; 2]) -> Option<usize> {
        let (base, (days, share)) = (calendar.base, calendar.samples_of(step));
        let between = |[low, high]: [f64; 2]| if low == high { low } else { low + (high - low) * share };
        let passes = |threshold: f64| if base.is_below { cell < threshold } else { cell > threshold };
        let [[threshold, least, greatest], next] = days.map(|day| self.thresholds[day]);
        let threshold = Some(between([threshold, next[0]])).filter(|threshold| !threshold.is_nan())?;
        let is_clear = cell < least.min(next[1]) || cell > greatest.max(next[2]);
        let Some(year) = step.year.filter(|_| base.resamples && !is_clear).map(usize::from) else {
            return Some(usize::from(passes(threshold)) * base.thresholds());
        };
        // A value that equals the cell counts on the side where it keeps the cell from passing.
        let bound = if base.is_below { cell.next_up() } else { cell };
        let remainders = &mut remainders[..=days[1] - days[0]];
        remainders.iter_mut().zip(days).for_each(|(it, day)| it.remove(calendar, self, (year, day), bound));
        let decided = |[first, last]: [Option<bool>; 2]| {
            first.filter(|_| first == last && cell.is_finite()).map(|is_under| is_under != base.is_below)
        };
        let last = remainders.len() - 1;
        if let Some(passes) = decided([0, last].map(|at| remainders[at].is_always_under(calendar))) {
            return Some(usize::from(passes) * base.thresholds());
        }
        let is_passed = |&other: &usize| {
            let is_under = |remainder: &Remainder| remainder.is_under_with(calendar, self, [year, other], bound);
            let first = is_under(&remainders[0]);
            decided([first, if last == 0 { first } else { is_under(&remainders[1]) }]).unwrap_or_else(|| {
                let mut thresholds = remainders.iter_mut().map(|it| it.threshold_with(calendar, self, [year, other]));
                let first = thresholds.next().unwrap_or(f64::NULL);
                passes(between([first, thresholds.next().unwrap_or(first)]))
            })
        };
        Some((0..base.years.len()).filter(|&other| other != year).filter(is_passed).count())
    }
}

impl Remainder {
    /// Makes it the sample of a `day` without the values of a `year`, and counts those under `bound`.
    fn remove(&mut self, calendar: &Calendar, series: &Series, (year, day): (usize, usize), bound: f64) {
        let (own, sample) = (calendar.starts[year]..calendar.starts[year + 1], series.sample(calendar, day));
        self.sorted.take().into_iter().for_each(|sorted| self.spare = sorted);
        self.lacking.clear();
        (self.day, self.count) = (day, sample.len());
        self.below = sample.partition_point(|row| row.0[day % LANES] < bound);
        for centre in year.saturating_sub(1)..calendar.base.years.len().min(year + 2) {
            let window = calendar.window(centre, day);
            for day in window.start.max(own.start)..window.end.min(own.end) {
                self.lacking.push(day - own.start);
                self.count -= usize::from(!series.values[day].is_nan());
                self.below -= usize::from(series.values[day] < bound);
            }
        }
    }

    /// Whether the quantile is under the cell, if that is so whatever another year gives. Each value that comes moves
    /// the quantile up by at most one rank.
    fn is_always_under(&self, calendar: &Calendar) -> Option<bool> {
        let most = self.count + self.lacking.len();
        let [if_all_above, if_all_below] =
            [0, self.lacking.len()].map(|below| calendar.is_under(most, self.below + below));
        if_all_above.filter(|_| if_all_above == if_all_below && self.count > 0)
    }

    /// Whether the quantile is under the cell once the `other` year has given what it lacks, if counting decides that.
    fn is_under_with(&self, calendar: &Calendar, series: &Series, years: [usize; 2], bound: f64) -> Option<bool> {
        let (mut count, mut below) = (self.count, self.below);
        for value in replacements(calendar, series, &self.lacking, years) {
            count += usize::from(!value.is_nan());
            below += usize::from(value < bound);
        }
        calendar.is_under(count, below)
    }

    /// That quantile.
    fn threshold_with(&mut self, calendar: &Calendar, series: &Series, years: [usize; 2]) -> f64 {
        let Self { day, sorted, spare, lacking, added, .. } = self;
        let sorted = sorted.get_or_insert_with(|| {
            spare.clear();
            spare.extend(series.sample(calendar, *day).iter().map(|row| row.0[*day % LANES]));
            for own in replacements(calendar, series, lacking, [years[0]; 2]).filter(|value| !value.is_nan()) {
                spare.remove(spare.partition_point(|&value| value < own));
            }
            std::mem::take(spare)
        });
        added.clear();
        added.extend(replacements(calendar, series, lacking, years).filter(|value| !value.is_nan()));
        added.sort_unstable_by(|a, b| a.partial_cmp(b).expect("none is NaN"));
        calendar.quantile(sorted.len() + added.len(), |rank| {
            let is_before = |&at: &usize| sorted.get(rank - at - 1).is_none_or(|&value| added[at] < value);
            let taken = (0..added.len().min(rank)).take_while(is_before).count();
            let next = |values: &[f64], at: usize| values.get(at).copied().unwrap_or(f64::INFINITY);
            next(sorted, rank - taken).min(next(added, taken))
        })
    }
}

/// What the `other` year has on the dates of some `days` of a `year`.
fn replacements(
    calendar: &Calendar,
    series: &Series,
    days: &[usize],
    [year, other]: [usize; 2],
) -> impl Iterator<Item = f64> {
    days.iter().filter_map(move |&day| Some(series.values[calendar.same_date(year, day, other)?]))
}

/// The shortcuts against every threshold worked out from its whole sample, with ties, missing days and leap years.
#[test]
fn counting_decides_as_the_thresholds_do() {
    let random = &mut fastrand::Rng::with_seed(1);
    for _ in 0..24 {
        let years = Vec::from_iter((0..random.usize(2..6)).map(|_| COMMON_YEAR + usize::from(random.u8(..3) == 0)));
        let days = |(&len, year): (&usize, u16)| {
            (0..len as u16).map(move |day| Day { year: Some(year), day, is_leap: len > COMMON_YEAR })
        };
        let steps = Vec::from_iter(years.iter().zip(0..).flat_map(days));
        let (q, window) = (random.choice([0.0, 0.1, 0.5, 0.9, 1.0]).unwrap(), random.choice([1, 2, 5, 9]).unwrap());
        let base = Base { years, steps, q, window, is_below: random.bool(), resamples: true };
        let (levels, missing) = (random.choice([4, 60_000]).unwrap(), random.choice([0.0, 0.1, 0.6]).unwrap());
        let cells = Vec::from_iter(
            base.steps.iter().map(|_| if random.f64() < missing { f64::NULL } else { random.u16(..levels).into() }),
        );
        let (calendar, mut series, mut remainders) = (Calendar::new(&base), Series::default(), Default::default());
        series.load(&calendar, &cells);
        for (&cell, &step) in cells.iter().zip(&base.steps).filter(|(cell, _)| !cell.is_nan()) {
            let (year, (days, share)) = (usize::from(step.year.unwrap()), calendar.samples_of(step));
            let passes = |&other: &usize| {
                let value =
                    |at: usize| match at.checked_sub(calendar.starts[year]).filter(|&day| day < base.years[year]) {
                        Some(day) => calendar.same_date(year, day, other).map_or(f64::NULL, |at| cells[at]),
                        None => cells[at],
                    };
                let [low, high] = days.map(|day| {
                    let values = (0..base.years.len()).flat_map(|centre| calendar.window(centre, day)).map(value);
                    let mut sample = Vec::from_iter(values.filter(|value| !value.is_nan()));
                    sample.sort_by(f64::total_cmp);
                    calendar.quantile(sample.len(), |rank| sample[rank])
                });
                let threshold = low + (high - low) * share;
                if base.is_below { cell < threshold } else { cell > threshold }
            };
            let expected = (0..base.years.len()).filter(|&other| other != year).filter(passes).count();
            let found = series.passed(&calendar, cell, step, &mut remainders);
            assert!(
                found == Some(expected) || days.iter().any(|&day| series.counts[day] == 0),
                "{found:?} for {expected} at {step:?}, q {q}, window {window}"
            );
        }
    }
}
