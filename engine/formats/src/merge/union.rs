//! The union of coordinates that differ from file to file.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{Cell, Coordinate, DataType, Positions, Values};

use super::common_element;

/// The distinct values of all files, in the direction in which the first file that has one runs.
pub(super) struct Union {
    /// For each run of positions, the earliest file that has them and their indexes there.
    sources: Vec<(usize, Range<usize>)>,
    /// For each file, the position of each of its values.
    pub(super) positions: Vec<Positions>,
}

impl Union {
    /// If a file has a value several times, each is a position of its own.
    pub(super) fn of(values: &[Vec<f64>], tolerance: f64) -> Self {
        if values.iter().flatten().is_sorted_by(|a, b| *b - *a > tolerance) {
            return Self::end_to_end(values);
        }
        let descends = values.iter().find(|values| values.len() > 1).is_some_and(|values| values[1] < values[0]);
        let key = |(file, at): (usize, usize)| if descends { -values[file][at] } else { values[file][at] };
        let mut all: Vec<_> =
            (0..values.len()).flat_map(|file| (0..values[file].len()).map(move |at| (file, at))).collect();
        all.sort_by(|&a, &b| key(a).total_cmp(&key(b)));

        let mut sources: Vec<(usize, usize)> = Vec::new();
        let mut positions: Vec<Vec<usize>> = values.iter().map(|file| vec![0; file.len()]).collect();
        // The value that is being gathered, its first position, and for each file the position of its next such value.
        let (mut anchor, mut first, mut next) = (f64::NEG_INFINITY, 0, vec![0; values.len()]);
        for source @ (file, at) in all {
            if key(source) - anchor > tolerance {
                (anchor, first) = (key(source), sources.len());
            }
            let position = next[file].max(first);
            match sources.get_mut(position) {
                Some(known) => *known = source.min(*known),
                None => sources.push(source),
            }
            (positions[file][at], next[file]) = (position, position + 1);
        }
        let runs = sources.chunk_by(|a, b| (a.0, a.1 + 1) == *b).map(|run| (run[0].0, run[0].1..run[0].1 + run.len()));
        Self { sources: runs.collect(), positions: positions.into_iter().map(Positions::from_iter).collect() }
    }

    /// Files that only follow each other are the rule, and need no list of their steps, which may be millions.
    fn end_to_end(values: &[Vec<f64>]) -> Self {
        let mut end = 0;
        let place = |file: &Vec<f64>| {
            end += file.len();
            Positions::from(end - file.len()..end)
        };
        let positions = values.iter().map(place).collect();
        Self { sources: values.iter().map(|file| 0..file.len()).enumerate().collect(), positions }
    }

    /// For each position, the earliest file that has it and its index there.
    pub(super) fn sources(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> + Clone {
        self.sources.iter().flat_map(|(file, indexes)| indexes.clone().map(|at| (*file, at)))
    }
}

/// The coordinate whose values come from those files and indexes, with the first file's attributes.
pub(super) fn gather(files: &[Cow<Coordinate>], sources: impl Iterator<Item = (usize, usize)> + Clone) -> Coordinate {
    fn cells<T: Cell>(files: &[Cow<Coordinate>], sources: impl Iterator<Item = (usize, usize)>) -> Values {
        T::wrap(sources.map(|(file, at)| T::of(&files[file].values)[at]).collect())
    }
    let element = common_element(files.iter().map(|file| file.element));
    let values = match element.data_type() {
        DataType::F32 => cells::<f32>(files, sources.clone()),
        DataType::I64 => cells::<i64>(files, sources.clone()),
        DataType::F64 => Values::F64(sources.clone().map(|(file, at)| files[file].values.get(at)).collect()),
    };
    let bounds: Option<Arc<[_]>> = sources.map(|(file, at)| Some(files[file].bounds.as_ref()?[at])).collect();
    let mut attributes = files[0].attributes.clone();
    attributes.remove("actual_range");
    if bounds.is_none() {
        attributes.remove("bounds");
    }
    Coordinate { element, values: values.into(), labels: None, bounds, attributes }
}
