//! Steps of time that would count twice: those that one file repeats, those that two files stamp differently, and
//! those that lie within another file's longer steps, as a daily file's do in a monthly one's.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use arrayjob_array::calendar::{Interval, TimeUnits, least_step};
use arrayjob_array::{Coordinate, Overlap, Table};

use super::{Held, MergeError};

/// Steps whose lengths differ by more than this factor are of different kinds. Months differ by a tenth.
const UNLIKE: f64 = 1.5;
/// How far the stamps of means may move within their periods, whose lengths vary.
const DRIFT_SECONDS: f64 = 2.0 * 86_400.0;

/// Whether a file holds observations, several of which may have one time.
pub(super) fn has_observations(table: &Table) -> bool {
    table.attributes.text("featureType").is_some()
}

/// Whether one of a file's time axes has a step twice, and should not.
pub(super) fn has_repeats(table: &Table) -> bool {
    let mut times = table.dimensions.iter().filter(|dimension| dimension.is_time()).flat_map(|it| &it.coordinate);
    !has_observations(table)
        && times.any(|time| time.labels.is_none() && !repeats(&time.values.to_f64(), false).is_empty())
}

/// Gives the steps of one period the stamp that the first file has for it, so that they are one step.
pub(super) fn stamp_alike(holders: &[Held<Coordinate>], aligned: &[Cow<Coordinate>], values: &mut [Vec<f64>]) {
    let (Ok(units), true) = (TimeUnits::of(&holders[0].item.attributes), holders.len() > 1) else { return };
    let in_seconds = |cell: [f64; 2]| cell.map(|end| (end * units.unit_seconds()).round() as i64);
    let cells = |file: usize| -> Vec<[i64; 2]> {
        let series = Series::of(&values[file], aligned[file].bounds.as_deref(), &units);
        let series = series.filter(|it| {
            !has_observations(&holders[file].input.table) && (it.bounds.is_some() || it.periods.is_some())
        });
        series.iter().flat_map(|it| (0..it.values.len()).map(|step| in_seconds(it.cell(step)))).collect()
    };
    let cells: Vec<Vec<[i64; 2]>> = (0..holders.len()).map(cells).collect();
    // Files that only follow each other are the rule.
    if cells.iter().flatten().is_sorted_by(|a, b| a < b) {
        return;
    }
    let mut stamps = HashMap::new();
    for (file, (cells, values)) in cells.iter().zip(values).enumerate() {
        for (cell, value) in cells.iter().zip(values).filter(|([start, end], _)| start < end) {
            let (first, stamp) = *stamps.entry(cell).or_insert((file, *value));
            *value = if first == file { *value } else { stamp };
        }
    }
}

/// For each file, the indexes of the steps that count. There is no list if all do. The files are earliest first, and
/// their `values` and `aligned` coordinates are in the units of the first.
pub(super) fn counted(
    dimension: &str,
    holders: &[Held<Coordinate>],
    aligned: &[Cow<Coordinate>],
    values: &[Vec<f64>],
    overlap: Overlap,
) -> Result<Option<Vec<Vec<usize>>>, MergeError> {
    let units = TimeUnits::of(&holders[0].item.attributes).ok();
    let place = |value: f64| match units.and_then(|units| units.decode(value)) {
        Some(date) => format!("{dimension} = {date}"),
        None => format!("{dimension} = {value}"),
    };
    let mut dropped: Vec<Vec<usize>> = vec![Vec::new(); holders.len()];
    for (file, holder) in holders.iter().enumerate().filter(|(_, holder)| !has_observations(&holder.input.table)) {
        dropped[file] = repeats(&values[file], overlap == Overlap::Last);
        if let (Some(&step), Overlap::Error) = (dropped[file].first(), overlap) {
            return Err(MergeError::RepeatedStep { place: place(values[file][step]), file: holder.input.name.clone() });
        }
    }

    let series = |file: usize| Series::of(&values[file], aligned[file].bounds.as_deref(), units.as_ref()?);
    let mut all: Vec<(usize, Series)> = (0..holders.len())
        .filter(|&file| holders.len() > 1 && !has_observations(&holders[file].input.table))
        .filter_map(|file| Some((file, series(file)?)))
        .collect();
    let [shortest, longest] = [f64::min, f64::max].map(|pick| all.iter().map(|(_, it)| it.step).fold(f64::NAN, pick));
    if overlap == Overlap::Last {
        all.reverse();
    }
    let mut taken: Vec<AcceptedSteps> = Vec::new();
    for (file, series) in all.iter().filter(|_| longest > UNLIKE * shortest) {
        let own = taken.iter().position(|other| other.is_like(series.step)).unwrap_or_else(|| {
            taken.push(AcceptedSteps { step: series.step, ..AcceptedSteps::default() });
            taken.len() - 1
        });
        for (step, &value) in values[*file].iter().enumerate() {
            let cell = series.cell(step);
            match taken.iter().find_map(|other| other.rival(cell, series.step)) {
                Some(rival) if overlap == Overlap::Error => {
                    return Err(MergeError::UnlikeSteps {
                        place: place(value),
                        files: holders[rival].and(holders[*file]),
                    });
                }
                Some(_) => dropped[*file].push(step),
                None => taken[own].add(cell, *file),
            }
        }
    }

    let rest = |(mut dropped, values): (Vec<usize>, &Vec<f64>)| {
        dropped.sort_unstable();
        (0..values.len()).filter(|step| dropped.binary_search(step).is_err()).collect()
    };
    Ok(dropped.iter().any(|steps| !steps.is_empty()).then(|| dropped.into_iter().zip(values).map(rest).collect()))
}

/// The indexes of all but the first, or all but the last, of each value.
fn repeats(values: &[f64], keeps_last: bool) -> Vec<usize> {
    if values.is_sorted_by(|a, b| a < b) {
        return Vec::new();
    }
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let pairs = order.windows(2).filter(|pair| values[pair[0]] == values[pair[1]]);
    pairs.map(|pair| pair[usize::from(!keeps_last)]).collect()
}

/// One file's steps.
struct Series<'a> {
    values: &'a [f64],
    bounds: Option<&'a [[f64; 2]]>,
    step: f64,
    /// The periods that its steps stand for, if it has no bounds. Days could as well be instants.
    periods: Option<(Interval, &'a TimeUnits)>,
}

impl<'a> Series<'a> {
    fn of(values: &'a [f64], bounds: Option<&'a [[f64; 2]]>, units: &'a TimeUnits) -> Option<Self> {
        let step = least_step(values.iter().copied(), bounds)?;
        let interval = Interval::of_series(values.iter().copied(), step, units)
            .filter(|&interval| interval != Interval::Day && are_stamped_alike(values, interval, units));
        Some(Self { values, bounds, step, periods: interval.map(|interval| (interval, units)) })
    }

    fn cell(&self, step: usize) -> [f64; 2] {
        let value = self.values[step];
        let period = || self.periods.and_then(|(interval, units)| interval.around(value, units));
        let [a, b] = self.bounds.map(|bounds| bounds[step]).or_else(period).unwrap_or([value; 2]);
        [a.min(b), a.max(b)]
    }
}

/// Whether all stamps are as far from the start, the middle or the end of their periods, as those of means are.
/// Scenes that happen to fall in different months are not.
fn are_stamped_alike(values: &[f64], interval: Interval, units: &TimeUnits) -> bool {
    let periods: Vec<_> = values.iter().filter_map(|&value| Some((value, interval.around(value, units)?))).collect();
    [0.0, 0.5, 1.0].into_iter().any(|share| {
        let offsets = || periods.iter().map(|(value, [start, end])| value - start - share * (end - start));
        (offsets().fold(f64::MIN, f64::max) - offsets().fold(f64::MAX, f64::min)) * units.unit_seconds()
            <= DRIFT_SECONDS
    })
}

/// The steps of one length that count so far, each with its file.
#[derive(Default)]
struct AcceptedSteps {
    step: f64,
    /// With its end.
    by_start: BTreeMap<i64, (f64, usize)>,
    by_middle: BTreeMap<i64, usize>,
}

impl AcceptedSteps {
    fn is_like(&self, step: f64) -> bool {
        step.max(self.step) <= UNLIKE * step.min(self.step)
    }

    fn add(&mut self, [start, end]: [f64; 2], file: usize) {
        self.by_start.insert(key(start), (end, file));
        self.by_middle.insert(key(start.midpoint(end)), file);
    }

    /// The file of a longer step that holds this cell, or of a shorter one that lies in it.
    fn rival(&self, [start, end]: [f64; 2], step: f64) -> Option<usize> {
        let middle = start.midpoint(end);
        if self.is_like(step) || middle.is_nan() {
            None
        } else if step < self.step {
            self.by_start.range(..=key(middle)).next_back().filter(|(_, (end, _))| middle < *end).map(|(_, it)| it.1)
        } else {
            self.by_middle.range(key(start)..key(end)).next().map(|(_, file)| *file)
        }
    }
}

/// An integer that sorts as the number does.
fn key(value: f64) -> i64 {
    let bits = (value + 0.0).to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
