//! How far the cells of a latitude or a longitude reach. The whole axis is measured, whatever is selected of it.

use std::borrow::Cow;
use std::fmt;

use arrayjob_array::globe::{TURN, is_latitude, is_longitude, step};
use arrayjob_array::{Attributes, Dimension};

/// In metres, as CDO has it.
pub(super) const EARTH_RADIUS: f64 = 6_371_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    North,
    East,
}

impl Direction {
    /// Whether a column counts degrees that way.
    pub(super) fn is(self, name: &str, attributes: &Attributes) -> bool {
        match self {
            Self::North => is_latitude(name, attributes),
            Self::East => is_longitude(name, attributes),
        }
    }

    /// For each latitude the area of one radian of its band, or for each longitude its width in radians.
    /// The error says what the dimension lacks.
    pub(super) fn factors(self, Dimension { name, coordinate, .. }: &Dimension) -> Result<Vec<f64>, String> {
        let coordinate = coordinate.as_ref().ok_or_else(|| format!("{name:?} has no coordinate"))?;
        let centres = coordinate.values.to_f64();
        let bounds = coordinate
            .bounds
            .as_deref()
            .map(<[_]>::to_vec)
            .or_else(|| Some((0..centres.len()).map(midpoints(&centres, self == Self::East)?).collect()));
        let bounds =
            bounds.ok_or_else(|| format!("{name:?} has neither bounds nor two or more values, all different"))?;
        let factor = |(ends, centre): ([f64; 2], f64)| match self {
            Self::North => {
                let [from, to] = ends.map(|end| end.clamp(-90.0, 90.0).to_radians());
                // The difference of their sines, in a form that keeps its digits near a pole.
                (2.0 * from.midpoint(to).cos() * ((to - from) / 2.0).sin()).abs() * EARTH_RADIUS * EARTH_RADIUS
            }
            Self::East => width(ends, centre).to_radians(),
        };
        Ok(bounds.into_iter().zip(centres).map(factor).collect())
    }
}

/// The bounds of each of two or more different centres, the lower first. Each reaches halfway to its neighbours, and the
/// outermost as far outwards as inwards. Longitudes that go all the way round stop where they meet, so a meridian that
/// is stored twice has half a cell each time.
pub(super) fn midpoints(stored: &[f64], are_longitudes: bool) -> Option<impl Fn(usize) -> [f64; 2]> {
    let mut centres = Cow::Borrowed(stored);
    if are_longitudes && !centres.is_sorted() && !centres.iter().rev().is_sorted() {
        for at in 1..centres.len() {
            centres.to_mut()[at] = centres[at - 1] + step(centres[at - 1], centres[at]);
        }
    }
    let mut sorted = centres.clone();
    if !sorted.is_sorted() {
        sorted.to_mut().sort_unstable_by(f64::total_cmp);
    }
    let steps = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
    let last = steps().len();
    if last == 0 || !steps().all(|step| step.is_finite() && step > 0.0) {
        return None;
    }
    let seam = Some(TURN - (sorted[last] - sorted[0])).filter(|&seam| are_longitudes && seam >= 0.0);
    let outside = seam.and_then(|seam| outside(&Vec::from_iter(steps()), seam));
    Some(move |cell: usize| {
        // The step that ends at a cell, unless the grid ends there.
        let step_to = |at: usize| match at {
            _ if at == 0 || at > last => seam.filter(|_| outside.is_some()),
            _ => Some(sorted[at] - sorted[at - 1]).filter(|_| outside != Some(at - 1)),
        };
        let at = sorted.partition_point(|&other| other < centres[cell]);
        let room = seam.filter(|_| outside.is_none()).unwrap_or(f64::INFINITY);
        let reach = |own, other| step_to(own).or_else(|| Some(step_to(other)?.min(room))).unwrap_or(0.0) / 2.0;
        [stored[cell] - reach(at, at + 1), stored[cell] + reach(at + 1, at)]
    })
}

/// The step that lies outside a region which is stored on both sides of the seam, as from 10 to 340 in 0, 10, 340, 350.
fn outside(steps: &[f64], seam: f64) -> Option<usize> {
    /// A step that is so many times its neighbours has room for a cell.
    const LEAP: f64 = 1.9;
    let widest = (0..steps.len()).max_by(|&a, &b| steps[a].total_cmp(&steps[b]))?;
    let beside = [widest.wrapping_sub(1), widest + 1].map(|at| steps.get(at).copied().unwrap_or(seam));
    beside.into_iter().chain([seam]).all(|step| steps[widest] > LEAP * step).then_some(widest)
}

/// Bounds such as 359 and 1 lie across the seam, unless the cell's centre is between them.
pub(super) fn width([from, to]: [f64; 2], centre: f64) -> f64 {
    let (width, offset) = ((to - from).abs(), (centre - from.min(to)).rem_euclid(TURN));
    let is_across = width > TURN / 2.0 && width < TURN && (offset == 0.0 || offset >= width);
    if is_across { TURN - width } else { width }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::North { "latitude" } else { "longitude" })
    }
}
