//! Exact quantiles of large groups, found by counting cells instead of holding them.
//!
//! ```text
//!  Search ─ Pass ─▶ each reader's Census ─ merge ─▶ Search::learn ─▶ the next Pass, or the quantiles
//! ```
//!
//! A *series* is one argument in one group. The first pass samples each series, and the others count its cells
//! against *brackets*. The sample only decides how soon a search ends: the answer rests on the counts alone.

mod bracket;
mod census;
mod inside;
mod members;
mod sample;
mod search;
#[cfg(test)]
mod tests;
mod word;

use arrayjob_array::{Aggregate, Expr, Grouping, Lane};
use serde::{Deserialize, Serialize};

use self::bracket::Bracket;
pub use self::census::Census;
use self::members::Members;
pub use self::search::Search;
use crate::holistic::Quantile;

/// The quantiles of a stage, arranged to be narrowed.
#[derive(Clone, Debug)]
pub struct Narrowing {
    arguments: Vec<Expr>,
    lanes: Vec<Lane>,
    /// For each aggregate, its argument and what is asked of it.
    quantiles: Vec<(usize, Quantile)>,
    members: Members,
}

/// What readers are to do with the cells in one pass over them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pass(Step);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Step {
    /// Take about one cell in `stride`.
    Sample { stride: usize },
    /// Count each series against its brackets, and keep up to `cap` distinct values from inside each.
    Count { brackets: Vec<Vec<Bracket>>, cap: usize },
}

impl Narrowing {
    /// There is none unless every aggregate is a quantile.
    pub fn new(aggregates: &[Aggregate], inputs: &[Lane], groupings: &[Grouping]) -> Option<Self> {
        let (mut arguments, mut quantiles) = (Vec::<Expr>::new(), Vec::new());
        for aggregate in aggregates {
            let &Aggregate::Quantile { ref of, q, method } = aggregate else { return None };
            if !arguments.contains(of) {
                arguments.push(of.clone());
            }
            quantiles.push((arguments.iter().position(|argument| argument == of)?, Quantile { q, method }));
        }
        let lanes = arguments.iter().map(|argument| argument.lane(inputs)).collect();
        Some(Self { arguments, lanes, quantiles, members: Members::new(groupings) })
    }

    /// The distinct expressions to evaluate at each cell.
    pub fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    /// The bytes of one cell's arguments.
    pub fn cell_bytes(&self) -> usize {
        self.lanes.iter().map(|lane| lane.size()).sum()
    }

    /// Series are numbered by group, and then by argument.
    fn series(&self) -> usize {
        self.members.groups() * self.arguments.len()
    }

    fn quantiles_of(&self, series: usize) -> impl Iterator<Item = Quantile> {
        let argument = series % self.arguments.len();
        self.quantiles.iter().filter(move |(of, _)| *of == argument).map(|&(_, quantile)| quantile)
    }
}

impl Pass {
    /// A pass that takes about one cell in `stride`. It need not see all the cells.
    pub fn sample(stride: usize) -> Self {
        Self(Step::Sample { stride: stride.max(1) })
    }

    /// The same pass for one of so many readers, who together keep no more than one alone would.
    #[must_use]
    pub fn shared_among(mut self, readers: usize) -> Self {
        if let Step::Count { cap, .. } = &mut self.0 {
            *cap = cap.div_ceil(readers.max(1));
        }
        self
    }
}
