//! The coordinates of some positions of a dimension, as a result has them and as an error shows them.

use std::borrow::Cow;
use std::sync::Arc;

use arrayjob_array::auxiliary::SHARE_OF_STEP;
use arrayjob_array::calendar::least_step;
use arrayjob_array::{Attribute, Attributes, Coordinate, Dimension, ElementType, Positions, Timeline, Values, globe};

use super::{extents, metadata};

/// Marks a coordinate of a sub-query's result that is a selection, with the length of its steps, which that may hide.
pub(super) const STEP: &str = "(step)";
/// Marks one of tiles of instants, whose bounds are the first instant and the last.
pub(super) const INSTANTS: &str = "(instants)";

/// Marks one that an alias has named, with the name that it would have had, by which it joins.
pub(super) const TERM: &str = "(term)";

/// The `long_name` that tells positions from a coordinate of whole numbers, such as those of stations.
const POSITIONS: &str = "position in the input, from 0";

/// Whether it was written down in place of a coordinate, for some positions of a dimension that has none.
pub(super) fn holds_positions(coordinate: &Coordinate) -> bool {
    coordinate.attributes.text("long_name") == Some(POSITIONS)
        && matches!(&*coordinate.values, Values::I64(values) if values.is_sorted_by(|a, b| a < b))
}

/// A coordinate's values at some positions. They are shared with it if those are all of its positions, in order.
pub(super) fn values_at(coordinate: &Coordinate, positions: &Positions) -> Arc<Values> {
    if *positions == (0..coordinate.values.len()).into() {
        return coordinate.values.clone();
    }
    coordinate.values.take(positions.iter()).into()
}

/// What stands in for the coordinate of a dimension that has none.
pub(super) fn of_positions(positions: &Positions) -> Coordinate {
    Coordinate {
        element: ElementType::I64,
        values: Values::I64(positions.iter().map(|position| position as i64).collect()).into(),
        labels: None,
        bounds: None,
        attributes: Attributes(vec![("long_name".to_owned(), Attribute::Text(POSITIONS.to_owned()))]),
    }
}

/// The lesser and the greater end of each cell. Only a latitude or a longitude is taken to reach halfway to its
/// neighbours, as it is for its area.
pub(super) fn bounds(Dimension { name, coordinate, len }: &Dimension) -> Option<Vec<[f64; 2]>> {
    let Coordinate { values, bounds, attributes, .. } = coordinate.as_ref()?;
    let is_longitude = globe::is_longitude(name, attributes);
    let is_guessed = *len > 1 && (is_longitude || globe::is_latitude(name, attributes));
    let stored = bounds.as_deref().filter(|_| attributes.get(INSTANTS).is_none()).map(<[_]>::to_vec);
    let ascending = |([a, b], centre): ([f64; 2], f64)| match [a.min(b), a.max(b)] {
        // Bounds such as 359 and 1 lie across the seam.
        [low, high] if is_longitude && extents::width([a, b], centre) < high - low => {
            if centre <= low {
                [high - globe::TURN, low]
            } else {
                [high, low + globe::TURN]
            }
        }
        ends => ends,
    };
    let all = stored.or_else(|| is_guessed.then(|| guess_bounds(name, attributes, &values.to_f64())))?;
    Some(all.into_iter().zip(values.reals()).map(ascending).collect())
}

/// The coordinate of the selected cells.
pub(super) fn of_cells(dimension: &Dimension, positions: &Positions) -> Option<Coordinate> {
    let Some(coordinate) = &dimension.coordinate else {
        // Positions stand in for a coordinate. They must be written down once they no longer count from 0.
        return (*positions != (0..positions.len()).into()).then(|| of_positions(positions));
    };
    let (values, is_whole) = (values_at(coordinate, positions), positions.len() == dimension.len);
    // Midpoints between the cells that are left may give them other widths, and so other areas.
    let is_angle = coordinate.attributes.text("units").is_some_and(|units| units.starts_with("degree"));
    let guess = |values: &Values| guess_bounds(&dimension.name, &coordinate.attributes, &values.to_f64());
    let would_change = |whole: &Vec<[f64; 2]>| {
        positions.iter().map(|at| whole[at]).zip(guess(&values)).any(|([from, to], [other_from, other_to])| {
            (from - other_from).abs().max((to - other_to).abs()) > SHARE_OF_STEP * (to - from).abs()
        })
    };
    let guessed = (coordinate.bounds.is_none() && is_angle && !is_whole && positions.len() > 1)
        .then(|| guess(&coordinate.values))
        .filter(would_change);
    let select = |bounds: Arc<[[f64; 2]]>| match *positions == (0..dimension.len).into() {
        true => bounds,
        false => positions.iter().map(|position| bounds[position]).collect(),
    };
    let bounds = coordinate.bounds.clone().or(guessed.map(Arc::from)).map(select);
    let mut attributes = metadata::of_coordinate(&coordinate.attributes, &dimension.name, bounds.is_some());
    if let Some(step) = (!is_whole || coordinate.attributes.get(STEP).is_some()).then(|| step(coordinate)).flatten() {
        mark_step(&mut attributes, step);
    }
    for mark in [INSTANTS, TERM] {
        coordinate.attributes.get(mark).inspect(|&value| attributes.set(mark, value.clone()));
    }
    Some(Coordinate {
        element: coordinate.element,
        values,
        labels: coordinate.labels.as_ref().map(|labels| positions.iter().map(|at| labels[at].clone()).collect()),
        attributes,
        bounds,
    })
}

/// The mean coordinate of each tile, with bounds that take in all of its cells.
pub(super) fn of_tiles(dimension: &Dimension, positions: &Positions, size: usize) -> Option<Coordinate> {
    let coordinate = dimension.coordinate.as_ref().filter(|coordinate| coordinate.labels.is_none())?;
    let centres = match &*coordinate.values {
        Values::F64(centres) => Cow::Borrowed(&centres[..]),
        other => Cow::Owned(other.to_f64()),
    };
    let step = step_of(&dimension.name, &coordinate.attributes);
    let guess = guess_edges(&dimension.name, &coordinate.attributes, &centres);
    let edges = |cell: usize| coordinate.bounds.as_ref().map_or_else(|| guess(cell), |bounds| bounds[cell]);
    let descending = dimension.len > 1 && step(centres[0], centres[1]) < 0.0;
    // Each cell with the turns that put it beside the one before, so that a tile across the seam is in one piece.
    let turned = |tile: usize| {
        positions.runs_in(tile * size..(tile + 1) * size).flatten().scan((None, 0.0), |(before, turns), cell| {
            let from = before.replace(centres[cell]).unwrap_or(centres[cell]);
            *turns += (step(from, centres[cell]) - (centres[cell] - from)).round();
            Some((cell, *turns))
        })
    };
    let tiles = 0..positions.len().div_ceil(size);
    let means = tiles.clone().map(|tile| {
        let cells = size.min(positions.len() - tile * size);
        turned(tile).map(|(cell, turns)| centres[cell] + turns).sum::<f64>() / cells as f64
    });
    let (element, values) = match coordinate.element {
        ElementType::F32 => (ElementType::F32, Values::F32(means.map(|mean| mean as f32).collect())),
        _ => (ElementType::F64, Values::F64(means.collect())),
    };
    let bounds = tiles.map(|tile| {
        let ends = turned(tile).flat_map(|(cell, turns)| edges(cell).map(|edge| edge + turns));
        let (low, high) = ends.fold((f64::NAN, f64::NAN), |(low, high), end| (low.min(end), high.max(end)));
        if descending { [high, low] } else { [low, high] }
    });
    let mut attributes = metadata::of_coordinate(&coordinate.attributes, &dimension.name, true);
    if attributes.count_from_a_date() && (coordinate.bounds.is_none() || coordinate.attributes.get(INSTANTS).is_some())
    {
        attributes.set_text(INSTANTS, "true");
    }
    Some(Coordinate { element, values: values.into(), labels: None, bounds: Some(bounds.collect()), attributes })
}

/// What could have been selected, for an error: some ascending positions of a dimension.
pub(super) fn range(dimension: &Dimension, positions: &Positions) -> String {
    let indexes = format!("has indexes {} to {}", positions.get(0), positions.get(positions.len() - 1));
    let Some(coordinate) = &dimension.coordinate else { return indexes };
    let show = |value: f64| match *coordinate.values {
        Values::F32(_) => (value as f32).to_string(),
        _ => value.to_string(),
    };
    let ends =
        |of: &dyn Fn(usize) -> f64| [f64::min, f64::max].map(|pick| positions.iter().map(of).fold(f64::NAN, pick));
    let [low, high] = ends(&|position| coordinate.values.get(position)).map(show);
    let units = coordinate.attributes.text("units").map(|units| format!(" {}", units.escape_debug()));
    let numbers = format!("{low} to {high}{}", units.unwrap_or_default());
    if let Ok(timeline) = Timeline::of(coordinate)
        && let [Some(first), Some(last)] =
            ends(&|position| timeline.moment(position)).map(|moment| timeline.units().decode(moment))
    {
        return format!("runs from {first} to {last} ({numbers}) and {indexes}");
    }
    format!("runs from {numbers} and {indexes}")
}

/// The length of a coordinate's steps, whatever gaps it has.
pub(super) fn step(coordinate: &Coordinate) -> Option<f64> {
    if let Some(Attribute::Numbers(_, step)) = coordinate.attributes.get(STEP) {
        return step.to_f64().first().copied();
    }
    let bounds = coordinate.bounds.as_deref().filter(|_| coordinate.attributes.get(INSTANTS).is_none());
    least_step(coordinate.values.reals(), bounds)
}

pub(super) fn mark_step(attributes: &mut Attributes, step: f64) {
    attributes.set(STEP, Attribute::Numbers(ElementType::F64, Values::F64(vec![step])));
}

/// Takes away the marks that only a later stage reads.
pub(super) fn unmark(dimensions: &mut [Dimension]) {
    for coordinate in dimensions.iter_mut().filter_map(|dimension| dimension.coordinate.as_mut()) {
        [STEP, INSTANTS, TERM].into_iter().for_each(|mark| coordinate.attributes.remove(mark));
    }
}

/// How far it is from one value of a coordinate to the next.
fn step_of(name: &str, attributes: &Attributes) -> fn(f64, f64) -> f64 {
    if globe::is_longitude(name, attributes) { globe::step } else { |from, to| to - from }
}

/// Without bounds a time is an instant, and any other cell reaches halfway to its neighbours, but not past a pole.
fn guess_edges<'a>(name: &str, attributes: &Attributes, centres: &'a [f64]) -> impl Fn(usize) -> [f64; 2] + use<'a> {
    let has_extent = !attributes.count_from_a_date();
    let midpoints = has_extent.then(|| extents::midpoints(centres, globe::is_longitude(name, attributes))).flatten();
    let limit = if globe::is_latitude(name, attributes) { 90.0 } else { f64::INFINITY };
    let descends = centres.len() > 1 && step_of(name, attributes)(centres[0], centres[1]) < 0.0;
    move |cell| match midpoints.as_ref().map(|midpoints| midpoints(cell)) {
        Some([low, high]) => if descends { [high, low] } else { [low, high] }.map(|it| it.clamp(-limit, limit)),
        None => [centres[cell]; 2],
    }
}

/// The [guessed edges](guess_edges) of every cell.
pub(super) fn guess_bounds(name: &str, attributes: &Attributes, centres: &[f64]) -> Vec<[f64; 2]> {
    (0..centres.len()).map(guess_edges(name, attributes, centres)).collect()
}
