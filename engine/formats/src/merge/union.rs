//! The union of coordinates that differ from file to file.

use std::borrow::Cow;

use arrayjob_array::{Cell, Coordinate, Lane, Values};

use super::common_element;

/// The distinct values of all files, in the direction in which the first file that has one runs.
pub(super) struct Union {
    /// For each position, the earliest file that has it and its index there.
    pub(super) sources: Vec<(usize, usize)>,
    /// For each file, the position of each of its values.
    pub(super) positions: Vec<Vec<usize>>,
}

impl Union {
    pub(super) fn of(values: &[Vec<f64>], tolerance: f64) -> Self {
        let descends = values.iter().find(|values| values.len() > 1).is_some_and(|values| values[1] < values[0]);
        let key = |(file, at): (usize, usize)| if descends { -values[file][at] } else { values[file][at] };
        let mut all: Vec<_> =
            (0..values.len()).flat_map(|file| (0..values[file].len()).map(move |at| (file, at))).collect();
        all.sort_by(|&a, &b| key(a).total_cmp(&key(b)));

        let mut union =
            Self { sources: Vec::new(), positions: values.iter().map(|file| vec![0; file.len()]).collect() };
        let mut anchor = f64::NEG_INFINITY;
        for source @ (file, at) in all {
            match union.sources.last_mut() {
                Some(last) if key(source) - anchor <= tolerance => *last = source.min(*last),
                _ => {
                    anchor = key(source);
                    union.sources.push(source);
                }
            }
            union.positions[file][at] = union.sources.len() - 1;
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
    let values = match element.lane() {
        Lane::F32 => cells::<f32>(files, sources),
        Lane::I64 => cells::<i64>(files, sources),
        Lane::F64 => Values::F64(sources.iter().map(|&(file, at)| files[file].values.get(at)).collect()),
    };
    let bounds: Option<Vec<_>> = sources.iter().map(|&(file, at)| Some(files[file].bounds.as_ref()?[at])).collect();
    let mut attributes = files[0].attributes.clone();
    attributes.remove("actual_range");
    if bounds.is_none() {
        attributes.remove("bounds");
    }
    Coordinate { element, values, labels: None, bounds, attributes }
}
