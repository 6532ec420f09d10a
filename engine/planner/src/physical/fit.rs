//! Whether a stage's largest group can be finished in memory.

use arrayjob_array::{Grouping, Positions};
use arrayjob_query::Stage;

use super::Budget;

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
