//! Which positions of an axis are in each of its groups.

use std::ops::Range;
use std::sync::Arc;

use arrayjob_array::{Grouping, PackedNumbers, Positions};

use crate::error::Mistake;
use crate::syntax::Window;

/// The most groups that are listed one by one. Hours would fill it in 456 years.
pub(super) const MOST_GROUPS: usize = 4_000_000;
/// The most runs of positions that those lists may hold, beyond one for each position.
const MOST_RUNS: usize = 16_000_000;

/// The group in which one term of GROUP BY puts each selected position, before any window is laid around it.
pub(super) enum Division {
    Tiles {
        len: usize,
        size: usize,
    },
    /// Groups are numbered from 1 here, and a step that has no date has 0.
    Numbered {
        groups: usize,
        numbers: PackedNumbers,
    },
}

impl Division {
    /// From the group, if any, of each of `len` positions.
    pub(super) fn numbered(groups: usize, len: usize, of_positions: impl Iterator<Item = Option<usize>>) -> Self {
        let mut numbers = PackedNumbers::zeros(len);
        of_positions.enumerate().for_each(|(position, group)| numbers.set(position, group.map_or(0, |it| it + 1)));
        Self::Numbered { groups, numbers }
    }

    pub(super) fn groups(&self) -> usize {
        match self {
            Self::Tiles { len, size } => len.div_ceil(*size),
            Self::Numbered { groups, .. } => *groups,
        }
    }

    fn group(&self, position: usize) -> Option<usize> {
        match self {
            Self::Tiles { size, .. } => Some(position / size),
            Self::Numbered { numbers, .. } => numbers.get(position).checked_sub(1),
        }
    }

    /// The size of its groups, if they are tiles. Days of hourly steps are, and tiles cost less to plan and to reduce.
    fn tile_size(&self, len: usize) -> Option<usize> {
        let Self::Tiles { size, .. } = self else {
            let size = (0..len).take_while(|&position| self.group(position) == Some(0)).count();
            let fits = |position| self.group(position) == Some(position / size);
            return (size > 0 && len.div_ceil(size) == self.groups() && (0..len).all(fits)).then_some(size);
        };
        Some(*size)
    }
}

/// The groups of an axis with these terms: one for each combination of theirs, in row-major order.
///
/// A term with a window goes by the window's centre, and one without by each cell's own position. So a group of
/// `year(time), dayofyear(rolling(time, 5))` has the cells of that day's windows that lie in that year.
pub(super) fn grouping(terms: &[(Division, Option<Window>)], len: usize) -> Result<Grouping, Mistake> {
    let mut windows = terms.iter().filter_map(|(_, window)| *window);
    let window = windows.next().unwrap_or_default();
    if windows.any(|other| other != window) {
        let (what, instead) = ("GROUP BY with different windows on one dimension", "give them the same width");
        return Err(Mistake::UnsupportedForm { what, instead });
    }
    let (before, after) = (window.before.min(len - 1), window.after.min(len - 1));
    if let [(division, _)] = terms {
        match division.tile_size(len) {
            Some(size) if (before, after) == (0, 0) => return Ok(Grouping::Tiles { len, size }),
            Some(1) => return Ok(Grouping::Windows { len, centres: 0..len, before, after }),
            _ => {}
        }
    }
    listed(terms, len, |centre| centre.saturating_sub(before)..(centre + after + 1).min(len))
}

fn listed(
    terms: &[(Division, Option<Window>)],
    len: usize,
    window: impl Fn(usize) -> Range<usize>,
) -> Result<Grouping, Mistake> {
    let groups = terms.iter().fold(1, |groups, (division, _)| division.groups().saturating_mul(groups));
    if groups > MOST_GROUPS {
        return Err(Mistake::TooLarge { limit: MOST_GROUPS, of: "groups along one dimension" });
    }
    // What the terms with a window, or those without, add to a group's number.
    let share = |position: usize, windowed: bool| {
        terms.iter().try_fold(0, |number, (division, window)| {
            let own = if window.is_some() == windowed { division.group(position)? } else { 0 };
            Some(number * division.groups() + own)
        })
    };
    let mut members: Arc<[Positions]> = std::iter::repeat_n(Positions::default(), groups).collect();
    let lists = Arc::make_mut(&mut members);
    if terms.iter().all(|(_, window)| window.is_none()) {
        for position in 0..len {
            share(position, false).inspect(|&group| lists[group].push(position..position + 1));
        }
        return Ok(Grouping::Listed { len, members });
    }
    // A window is taken a stretch of equal shares at a time, so its width costs nothing.
    let mut stretches: Vec<(Range<usize>, Option<usize>)> = Vec::new();
    for position in 0..len {
        match (share(position, false), stretches.last_mut()) {
            (share, Some((stretch, last))) if share == *last => stretch.end += 1,
            (share, _) => stretches.push((position..position + 1, share)),
        }
    }

    let (mut runs, mut first) = (0, 0);
    for centre in 0..len {
        let Some(of_centre) = share(centre, true) else { continue };
        let Range { start, end } = window(centre);
        first += stretches[first..].iter().take_while(|(stretch, _)| stretch.end <= start).count();
        for (stretch, of_cells) in stretches[first..].iter().take_while(|(stretch, _)| stretch.start < end) {
            if let Some(of_cells) = of_cells {
                lists[of_centre + of_cells].push(stretch.start.max(start)..stretch.end.min(end));
            }
            runs += 1;
        }
        if runs > len + MOST_RUNS {
            return Err(Mistake::TooLarge { limit: MOST_RUNS, of: "pieces of windows that another term cuts up" });
        }
    }
    Ok(Grouping::Listed { len, members })
}
