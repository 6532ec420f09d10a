//! One dimension across all files: the union of their coordinates, and where each file lies in it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::{
    Coordinate, Dimension, ElementType, Positions, ReadOptions, WarningKind, Warnings, globe, with_values,
};

use super::union::{Union, gather};
use super::{Held, Input, MergeError, labels, rounding, steps, units};

/// Positions that are neighbours both in a file and on the axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Run {
    /// Where they are on the axis.
    pub(super) positions: Range<usize>,
    /// Where they start in the file.
    pub(super) stored: usize,
}

/// A dimension of the merged table.
pub(super) struct Axis {
    pub(super) dimension: Dimension,
    pub(super) is_time: bool,
    /// By [`Input::index`], for the files that have this dimension.
    runs: HashMap<usize, Vec<Run>>,
}

/// The files' coordinates along one dimension.
struct Coordinates<'a> {
    holders: &'a [Held<'a, Coordinate>],
    /// In the units of the first.
    aligned: &'a [Cow<'a, Coordinate>],
    /// The values that count, and their indexes in each file unless all do.
    values: &'a [Vec<f64>],
    counted: Option<Vec<Vec<usize>>>,
}

impl Coordinates<'_> {
    fn stored(&self, file: usize, at: usize) -> usize {
        self.counted.as_ref().map_or(at, |counted| counted[file][at])
    }
}

impl Axis {
    /// A dimension that the query does not use, as the first file has it. The vertices of cells run along such a one.
    pub(super) fn unused(holders: &[Held<Dimension>]) -> Self {
        let first = holders[0].item;
        let alike = holders.iter().filter(|holder| holder.item == first);
        Self { runs: alike.map(|holder| (holder.input.index, run_over(0..first.len))).collect(), ..Self::bare(first) }
    }

    fn bare(dimension: &Dimension) -> Self {
        Self { dimension: dimension.clone(), is_time: dimension.is_time(), runs: HashMap::new() }
    }

    /// Files follow each other along the axis that `concat_dim` names: by its coordinate, or without one in their own
    /// order.
    pub(super) fn join(
        holders: &[Held<Dimension>],
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Self, MergeError> {
        let first = holders[0];
        let name = &first.item.name;
        let (mut axis, is_stacked) = (Self::bare(first.item), options.concat_dim.as_ref() == Some(name));
        let coordinates =
            holders.iter().map(|held| Some(Held { input: held.input, item: held.item.coordinate.as_ref()? }));
        let coordinates: Vec<Held<Coordinate>> = coordinates.flatten().collect();
        if holders.iter().any(|holder| holder.item.labels().is_some()) {
            let places;
            (axis.dimension, places) = labels::join(holders, is_stacked)?;
            let runs = |(holder, places): (&Held<Dimension>, Positions)| {
                let runs = places.indexed_runs().map(|(stored, positions)| Run { positions, stored });
                (holder.input.index, runs.collect())
            };
            axis.runs = holders.iter().zip(places).map(runs).collect();
            return Ok(axis);
        } else if is_stacked && coordinates.is_empty() {
            axis.dimension.len = 0;
            for holder in holders {
                let start = axis.dimension.len;
                axis.dimension.len = start.saturating_add(holder.item.len);
                axis.runs.insert(holder.input.index, run_over(start..axis.dimension.len));
            }
            return Ok(axis);
        } else if coordinates.len() == holders.len() {
            let aligned = units::align(name, &coordinates, warnings)?;
            let mut values: Vec<Vec<f64>> = aligned.iter().map(|coordinate| coordinate.values.to_f64()).collect();
            let mut counted = None;
            if axis.is_time {
                rounding::undo(&coordinates, &mut values);
                steps::stamp_alike(&coordinates, &aligned, &mut values);
                counted = steps::counted(name, &coordinates, &aligned, &values, options.overlap)?;
            }
            for (values, counted) in values.iter_mut().zip(counted.iter().flatten()) {
                *values = counted.iter().map(|&step| values[step]).collect();
            }
            let tolerance = axis.tolerance(&coordinates, &values);
            if counted.is_some() || !values.iter().all(|other| are_same(&values[0], other, tolerance)) {
                let files = Coordinates { holders: &coordinates, aligned: &aligned, values: &values, counted };
                axis.unite(&files, tolerance, is_stacked, warnings)?;
                return Ok(axis);
            }
        } else if let Some(&other) = holders.iter().find(|other| other.item.len != first.item.len) {
            return Err(MergeError::Lengths { dimension: name.clone(), files: first.and(other) });
        } else if let (Some(with), Some(without)) =
            (coordinates.first(), holders.iter().find(|holder| holder.item.coordinate.is_none()))
        {
            let files = [with.input.name.clone(), without.input.name.clone()];
            return Err(MergeError::Grids { dimension: name.clone(), files });
        }
        axis.runs = holders.iter().map(|holder| (holder.input.index, run_over(0..first.item.len))).collect();
        Ok(axis)
    }

    /// Where a file lies on this axis, if it has the dimension.
    pub(super) fn runs(&self, input: &Input) -> Option<&[Run]> {
        self.runs.get(&input.index).map(Vec::as_slice)
    }

    /// A position, as a message names it.
    pub(super) fn describe(&self, position: usize) -> String {
        let name = &self.dimension.name;
        if let Some(labels) = self.dimension.labels() {
            return format!("{name} = {:?}", labels[position]);
        }
        let Some(coordinate) = &self.dimension.coordinate else { return format!("index({name}) = {position}") };
        let value = coordinate.values.get(position);
        match TimeUnits::of(&coordinate.attributes).ok().and_then(|units| units.decode(value)) {
            Some(date) => format!("{name} = {date}"),
            None => with_values!(&*coordinate.values, values => format!("{name} = {}", values[position])),
        }
    }

    /// How far apart two files' values may be and still be one position: by rounding, and never by much of a step.
    fn tolerance(&self, holders: &[Held<Coordinate>], values: &[Vec<f64>]) -> f64 {
        let largest = values.iter().flatten().filter(|value| value.is_finite()).fold(0.0, |a, b| b.abs().max(a));
        let steps = values.iter().flat_map(|values| values.windows(2)).map(|pair| (pair[1] - pair[0]).abs());
        let least_step = steps.fold(f64::INFINITY, f64::min);
        let elements = || holders.iter().map(|holder| holder.item.element);
        let rounding = if self.is_time {
            // Float32's precision would be minutes here, and would fuse distinct steps.
            let microsecond =
                TimeUnits::of(&holders[0].item.attributes).map_or(0.0, |units| 1e-6 / units.unit_seconds());
            f64::max(2.0 * f64::EPSILON * largest, microsecond / 2.0)
        } else if elements().all(ElementType::is_integer) {
            0.0
        } else if least_step.is_finite() || elements().any(|element| element == ElementType::F32) {
            2.0 * f64::from(f32::EPSILON) * largest
        } else {
            2.0 * f64::EPSILON * largest
        };
        rounding.min(least_step / 10.0)
    }

    /// Makes this axis the ordered union of coordinates that differ.
    fn unite(
        &mut self,
        files: &Coordinates,
        tolerance: f64,
        is_stacked: bool,
        warnings: &mut Warnings,
    ) -> Result<(), MergeError> {
        let (name, &Coordinates { holders, aligned, values, .. }) = (self.dimension.name.clone(), files);
        if let Some(file) = values.iter().position(|values| values.iter().any(|value| !value.is_finite())) {
            return Err(MergeError::BadCoordinate { dimension: name, file: holders[file].input.name.clone() });
        }
        let union = Union::of(values, tolerance);
        let coordinate = gather(aligned, union.sources().map(|(file, at)| (file, files.stored(file, at))));
        // Longitudes that go round more than once come from files with different conventions.
        if let (Some((west, first)), Some((east, last))) = (union.sources().next(), union.sources().next_back())
            && globe::is_longitude(&name, &coordinate.attributes)
            && (values[east][last] - values[west][first]).abs() > 360.0 + tolerance
            && west != east
        {
            return Err(MergeError::Grids { dimension: name, files: holders[west].and(holders[east]) });
        }
        if let (Some(_), Some(file)) =
            (aligned.iter().find(|file| file.bounds.is_some()), aligned.iter().position(|file| file.bounds.is_none()))
            && coordinate.bounds.is_none()
        {
            let file = &holders[file].input.name;
            warnings.add(
                WarningKind::AbsentBounds,
                format!("{name:?} has no bounds in {file:?}, so those of the other files are not used"),
            );
        }
        self.dimension = Dimension { name: name.clone(), len: coordinate.values.len(), coordinate: Some(coordinate) };

        for (file, positions) in union.positions.iter().enumerate() {
            let holder = holders[file];
            let runs = runs_of(positions.iter().enumerate().map(|(at, position)| (files.stored(file, at), position)));
            // Steps of time and stations may interleave. Rows or columns that do so belong to another grid.
            if !self.is_time && !is_stacked && !self.dimension.has_identifiers() && runs.len() > 1 {
                let other = values.iter().position(|other| !are_same(&values[file], other, tolerance)).unwrap_or(0);
                return Err(MergeError::Grids { dimension: name, files: holder.and(holders[other]) });
            }
            let mut sorted: Vec<(f64, usize)> =
                if self.is_time { Vec::new() } else { values[file].iter().copied().zip(positions.iter()).collect() };
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
            if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                return Err(MergeError::Repeated { place: self.describe(pair[0].1), file: holder.input.name.clone() });
            }
            self.runs.insert(holder.input.index, runs);
        }
        Ok(())
    }
}

fn are_same(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance || a.to_bits() == b.to_bits())
}

fn run_over(positions: Range<usize>) -> Vec<Run> {
    if positions.is_empty() { Vec::new() } else { vec![Run { positions, stored: 0 }] }
}

/// From each index in a file, with its position on the axis.
fn runs_of(places: impl Iterator<Item = (usize, usize)>) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (stored, position) in places {
        match runs.last_mut() {
            Some(run) if run.positions.end == position && run.stored + run.positions.len() == stored => {
                run.positions.end += 1
            }
            _ => runs.push(Run { positions: position..position + 1, stored }),
        }
    }
    runs
}
