//! Pairs the coordinates of two axes that are the same but for rounding.

use arrayjob_array::auxiliary::SHARE_OF_STEP;
use arrayjob_array::globe::TURN;

use super::ruler::Ruler;
use crate::error::Mismatch;

/// Two values are not the same if they differ by more than this share of the way to a neighbour, however coarse their
/// type: a fine grid must not be joined with one that is staggered against it.
const MOST_ROUNDING: f64 = 1.0 / 16.0;
/// A point that is nearer than this share of a step to one of the other grid lies in that one's cell.
const OWN_CELL: f64 = 0.6;

/// What may be added to a value to find it on the other axis.
pub(super) fn turns(wraps: bool) -> impl Iterator<Item = f64> {
    [0.0, -1.0, 1.0, -2.0, 2.0].into_iter().take(if wraps { 5 } else { 1 }).map(|turns| turns * TURN)
}

/// Whether some points of `own` lie beyond the ends of `other` or in its gaps, as those with no match do if the two are
/// parts of one grid.
pub(super) fn lie_clear(points: &[f64], own: &Ruler, other: &Ruler) -> bool {
    let sorted = Sorted::new(&other.values);
    let reach = OWN_CELL * other.step.unwrap_or(0.0);
    // A meridian that one side stores twice is matched once, and its twin is no other point.
    let same = (own.error + other.error).min(MOST_ROUNDING * reach);
    let is_near = |sought: f64| {
        sorted.nearest(sought).map(|found| (found - sought).abs()).is_some_and(|apart| same < apart && apart < reach)
    };
    !points.iter().any(|value| turns(own.wraps).any(|turn| is_near(value + turn)))
}

/// The positions of `left` that have a match in `right`, ascending, each with that match. If the axes are longitudes, a
/// value that has none as it stands is sought whole turns away.
pub(super) fn pairs(left: &Ruler, right: &Ruler) -> Result<Vec<(usize, usize)>, Mismatch> {
    let (left_sorted, right_sorted) = (Sorted::new(&left.values), Sorted::new(&right.values));
    let error = left.error + right.error;
    let mut pairs = Vec::new();
    for (position, &value) in left.values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        let find = |turn: f64| {
            let sought = value + turn;
            let found = right_sorted.nearest(sought)?;
            let step = left_sorted.step_at(value).min(right_sorted.step_at(found));
            // Two whole numbers that differ, such as those of stations, are never the same.
            let slack = if error > 0.0 && step.is_finite() { SHARE_OF_STEP * step } else { 0.0 };
            let tolerance = error.min(step * MOST_ROUNDING).max(slack);
            (found == sought || (found - sought).abs() <= tolerance).then_some(found)
        };
        match turns(left.wraps).find_map(find).map(|found| &right_sorted.0[right_sorted.equal_to(found)]) {
            Some([(_, only)]) => pairs.push((position, *only)),
            Some([(_, first), (_, second), ..]) => return Err(Mismatch::Repeated(*first, *second)),
            _ => {}
        }
    }
    Ok(pairs)
}

/// Ascending values, each with its position.
struct Sorted(Vec<(f64, usize)>);

impl Sorted {
    fn new(values: &[f64]) -> Self {
        let mut sorted: Vec<(f64, usize)> = values.iter().copied().zip(0..).filter(|(it, _)| !it.is_nan()).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(sorted)
    }

    fn equal_to(&self, value: f64) -> std::ops::Range<usize> {
        self.0.partition_point(|it| it.0 < value)..self.0.partition_point(|it| it.0 <= value)
    }

    fn nearest(&self, value: f64) -> Option<f64> {
        let at = self.equal_to(value).start;
        let around = self.0[at.saturating_sub(1)..].iter().take(2).map(|it| it.0);
        around.min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()))
    }

    /// The way from one of the values to the nearest that differs from it.
    fn step_at(&self, value: f64) -> f64 {
        let equal = self.equal_to(value);
        let neighbours = self.0[..equal.start].last().into_iter().chain(self.0.get(equal.end));
        neighbours.fold(f64::INFINITY, |step, it| step.min((it.0 - value).abs()))
    }
}
