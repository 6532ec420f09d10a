//! Whether a stage's largest group can be finished in memory.

use arrayjob_array::{Grouping, Positions};
use arrayjob_query::Stage;

use super::{Budget, Resources, TooLittleMemory};

/// How a stage's largest group compares with the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// It is finished in a thread's own share.
    Small,
    /// It is finished in memory, with half of the held cells' share.
    Tight,
    /// It is merged from sorted runs, or narrowed.
    TooLarge,
}

impl Fit {
    /// Refuses a stage that cannot finish a group from sorted runs, if its largest does not fit.
    pub(super) fn require_whole_groups(
        stage: &Stage,
        cell_bytes: usize,
        budget: Budget,
    ) -> Result<(), TooLittleMemory> {
        // Each cell of the group that is being finished also has its place, and an entry to be sorted.
        let cell_bytes = cell_bytes + 3 * size_of::<usize>();
        let is_whole = stage.keys.is_empty() && stage.aggregates.iter().any(|aggregate| aggregate.needs_whole_groups());
        let bytes = stage.axes.iter().map(|axis| most_members(&axis.grouping)).fold(cell_bytes, usize::saturating_mul);
        let groups = stage.axes.iter().map(|axis| axis.grouping.groups()).fold(1, usize::saturating_mul);
        let (Resources { threads, memory }, room) =
            (budget.resources, budget.finishing_bytes() + budget.held_bytes() / 2);
        match bytes.saturating_mul(groups.min(threads)) {
            at_once if is_whole && at_once > room => Err(TooLittleMemory::for_group(memory, bytes, at_once)),
            _ => Ok(()),
        }
    }

    /// The fit of a stage that holds so many bytes of each cell.
    pub fn of(stage: &Stage, cell_bytes: usize, budget: Budget) -> Self {
        let groupings = || stage.axes.iter().map(|axis| &axis.grouping);
        let bytes = groupings().map(most_members).fold(cell_bytes, usize::saturating_mul);
        let groups = groupings().map(Grouping::groups).fold(1, usize::saturating_mul);
        let (finishing, threads) = (budget.finishing_bytes(), budget.resources.threads);
        // A group that is being finished has a copy to select from.
        let at_once = |groups: usize| bytes.saturating_mul(2).saturating_mul(groups);
        if bytes <= finishing / threads {
            Self::Small
        } else if at_once(groups.min(threads)) <= finishing + budget.held_bytes() / 2
            || at_once(groups) <= finishing + budget.held_bytes()
        {
            Self::Tight
        } else {
            Self::TooLarge
        }
    }
}

fn most_members(grouping: &Grouping) -> usize {
    match grouping {
        Grouping::Tiles { len, size } => *size.min(len),
        Grouping::Windows { len, before, after, .. } => before.saturating_add(*after).saturating_add(1).min(*len),
        Grouping::Listed { members, .. } => members.iter().map(Positions::len).max().unwrap_or(0),
    }
}
