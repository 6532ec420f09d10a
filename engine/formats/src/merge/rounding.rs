//! Matching the float32 copy of a time axis with a more precise one.

use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::{Coordinate, ElementType};

use super::Held;

/// Replaces each float32 time by the time of a more precise file that rounds to it, if there is just one. A tolerance
/// would not do: float32's can be minutes, and would also fuse distinct steps of the precise files.
///
/// `values` are each holder's, in the units of the first.
pub(super) fn undo(holders: &[Held<Coordinate>], values: &mut [Vec<f64>]) {
    let is_rounded = |holder: &Held<Coordinate>| holder.item.element == ElementType::F32;
    if !holders.iter().any(is_rounded) {
        return;
    }
    let precise = holders.iter().zip(&*values).filter(|(holder, _)| !is_rounded(holder));
    let mut precise: Vec<f64> =
        precise.flat_map(|(_, values)| values).copied().filter(|time| time.is_finite()).collect();
    precise.sort_by(f64::total_cmp);
    let unit = |holder: &Held<Coordinate>| TimeUnits::of(&holder.item.attributes).map_or(1.0, |it| it.unit_seconds());
    let microsecond = 1e-6 / unit(&holders[0]);
    precise.dedup_by(|later, earlier| *later - *earlier <= microsecond);

    for (holder, values) in holders.iter().zip(values).filter(|(holder, _)| is_rounded(holder)) {
        let scale = unit(holder) / unit(&holders[0]);
        for (at, value) in values.iter_mut().enumerate() {
            let stored = (holder.item.values.get(at) as f32).abs();
            let reach = f64::from(stored.next_up() - stored) / 2.0 * scale + microsecond;
            let from = &precise[precise.partition_point(|&time| time < *value - reach)..];
            if let [only] = from[..from.partition_point(|&time| time <= *value + reach)] {
                *value = only;
            }
        }
    }
}
