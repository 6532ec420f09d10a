//! The union of coordinates that differ from file to file.

use std::borrow::Cow;
use std::sync::Arc;

use arrayjob_array::{Cell, Coordinate, DataType, Values};

use super::common_element;

/// The distinct values of all files, in the direction in which the first file that has one runs.
pub(super) struct Union {
    /// For each position, the earliest file that has it and its index there.
    pub(super) sources: Vec<(usize, usize)>,
    /// For each file, the position of each of its values.
    pub(super) positions: Vec<Vec<usize>>,
}

impl Union {
    /// If a file has a value several times, each is a position of its own.
    pub(super) fn of(values: &[Vec<f64>], tolerance: f64) -> Self {
        let descends = values.iter().find(|values| values.len() > 1).is_some_and(|values| values[1] < values[0]);
        let key = |(file, at): (usize, usize)| if descends { -values[file][at] } else { values[file][at] };
        let mut all: Vec<_> =
            (0..values.len()).flat_map(|file| (0..values[file].len()).map(move |at| (file, at))).collect();
        all.sort_by(|&a, &b| key(a).total_cmp(&key(b)));

        let mut union =
            Self { sources: Vec::new(), positions: values.iter().map(|file| vec![0; file.len()]).collect() };
        // The value that is being gathered, its first position, and for each file the position of its next such value.
        let (mut anchor, mut first, mut next) = (f64::NEG_INFINITY, 0, vec![0; values.len()]);
        for source @ (file, at) in all {
            if key(source) - anchor > tolerance {
                (anchor, first) = (key(source), union.sources.len());
            }
            let position = next[file].max(first);
            match union.sources.get_mut(position) {
                Some(known) => *known = source.min(*known),
                None => union.sources.push(source),
            }
            (union.positions[file][at], next[file]) = (position, position + 1);
        }
        union
    }
}

/// The coordinate whose values come from those files and indexes, with the first file's attributes.
pub(super) fn gather(files: &[Cow<Coordinate>], sources: &[(usize, usize)]) -> Coordinate {
    fn cells<T: Cell>(files: &[Cow<Coordinate>], sources: &[(usize, usize)]) -> Values {
        T::wrap(sources.iter().map(|&(file, at)| T::of(&files[file].values)[at]).collect())
    }
    let element = common_element(files.iter().map(|file| file.element));
    let values = match element.data_type() {
        DataType::F32 => cells::<f32>(files, sources),
        DataType::I64 => cells::<i64>(files, sources),
        DataType::F64 => Values::F64(sources.iter().map(|&(file, at)| files[file].values.get(at)).collect()),
    };
    let bounds: Option<Arc<[_]>> = sources.iter().map(|&(file, at)| Some(files[file].bounds.as_ref()?[at])).collect();
    let mut attributes = files[0].attributes.clone();
    attributes.remove("actual_range");
    if bounds.is_none() {
        attributes.remove("bounds");
    }
    Coordinate { element, values: values.into(), labels: None, bounds, attributes }
}
