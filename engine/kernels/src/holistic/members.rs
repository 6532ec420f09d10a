//! Finds the cells of each group in a dense footprint, without allocating for each.

use std::ops::Range;

use arrayjob_array::{Grouping, Odometer};

/// The positions of a tile or a window.
pub(crate) fn span(grouping: &Grouping, group: usize) -> Range<usize> {
    match grouping {
        Grouping::Tiles { len, size } => group * size..(group + 1).saturating_mul(*size).min(*len),
        Grouping::Windows { len, centres, before, after } => {
            let centre = centres.start + group;
            centre.saturating_sub(*before)..(centre + 1).saturating_add(*after).min(*len)
        }
        Grouping::Listed { .. } => unreachable!("a listed group is not one span"),
    }
}

/// The positions of any group, as runs.
pub(super) fn runs(grouping: &Grouping, group: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let (one, many) = match grouping {
        Grouping::Listed { members, .. } => (None, Some(members[group].runs())),
        _ => (Some(span(grouping, group)), None),
    };
    one.into_iter().chain(many.into_iter().flatten())
}

/// Splits off the last axes for which `is_inner` holds, and counts their cells.
pub(super) fn split(groupings: &[Grouping], is_inner: impl Fn(usize, usize) -> bool) -> (&[Grouping], usize) {
    let is_outer = |grouping: &Grouping| !matches!(*grouping, Grouping::Tiles { len, size } if is_inner(len, size));
    let (outer, inner) = groupings.split_at(groupings.iter().rposition(is_outer).map_or(0, |axis| axis + 1));
    (outer, inner.iter().map(Grouping::positions).product())
}

/// For each group of the outer axes in row-major order, visits the offsets of its rows of `row` cells.
pub(crate) fn for_each_group(outer: &[Grouping], row: usize, mut visit: impl FnMut(&[usize])) {
    // Along the last axes whose groups are single positions, each group is the one before, moved on by a row.
    let (outer, neighbours) = split(outer, |_, size| size == 1);
    let (mut offsets, mut longer, stride) = (Vec::new(), Vec::new(), row * neighbours);
    let mut groups = Odometer::new(outer.iter().map(Grouping::groups));
    while let Some(group) = groups.advance() {
        offsets.clear();
        offsets.push(0);
        for (grouping, &group) in outer.iter().zip(group) {
            longer.clear();
            for &offset in &offsets {
                let start = offset * grouping.positions();
                runs(grouping, group).for_each(|run| longer.extend(run.map(|position| start + position * stride)));
            }
            std::mem::swap(&mut offsets, &mut longer);
        }
        for neighbour in 0..neighbours {
            if neighbour > 0 {
                offsets.iter_mut().for_each(|offset| *offset += row);
            }
            visit(&offsets);
        }
    }
}
