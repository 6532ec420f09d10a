//! Exact quantiles of large groups, found by counting cells instead of holding them.
//!
//! ```text
//!  Search ─ Pass ─▶ each reader's RankCounts ─ merge ─▶ Search::learn ─▶ the next Pass, or the quantiles
//! ```
//!
//! A *series* is one argument in one group. The first pass samples each series, and the others count its cells
//! against *brackets*. The sample only decides how soon a search ends: the answer rests on the counts alone.
//! Algebraic aggregates beside the quantiles are folded in the first pass that counts.

mod bracket;
mod inside;
mod members;
mod rank_counts;
mod sample;
mod search;
#[cfg(test)]
pub(crate) mod tests;
mod word;

use arrayjob_array::{DataType, Expr, Grouping};
use serde::{Deserialize, Serialize};

use self::bracket::Bracket;
use self::members::Members;
pub use self::rank_counts::RankCounts;
pub use self::search::Search;
use crate::holistic::Quantile;
use crate::{Aggregate, Reduction, States};

/// The quantiles of a stage, arranged to be narrowed.
#[derive(Clone, Debug)]
pub struct Narrowing {
    arguments: Vec<Expr>,
    types: Vec<DataType>,
    /// For each quantile, its argument and what is asked of it.
    quantiles: Vec<(usize, Quantile)>,
    /// The other aggregates, and their places among all.
    algebraic: Reduction,
    algebraic_places: Vec<usize>,
    groupings: Vec<Grouping>,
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
    Count { brackets: Vec<Vec<Bracket>>, cap: usize, folds: bool },
}

impl Narrowing {
    /// There is none unless some aggregates are quantiles, and the others hold no cell.
    pub fn new(aggregates: &[Aggregate], inputs: &[DataType], groupings: &[Grouping]) -> Option<Self> {
        let (mut arguments, mut quantiles) = (Vec::<Expr>::new(), Vec::new());
        let (mut others, mut algebraic_places) = (Vec::new(), Vec::new());
        for (place, aggregate) in aggregates.iter().enumerate() {
            let Some(quantile) = aggregate.quantile() else {
                others.push(aggregate.clone());
                algebraic_places.push(place);
                continue;
            };
            let of = &aggregate.arguments[0];
            if !arguments.contains(of) {
                arguments.push(of.clone());
            }
            quantiles.push((arguments.iter().position(|argument| argument == of)?, quantile));
        }
        let types = arguments.iter().map(|argument| argument.data_type(inputs)).collect();
        let algebraic = Reduction::new(&others, inputs);
        (!quantiles.is_empty() && algebraic.held().is_empty()).then(|| {
            let (members, groupings) = (Members::new(groupings), groupings.to_vec());
            Self { arguments, types, quantiles, algebraic, algebraic_places, groupings, members }
        })
    }

    /// The expressions to evaluate at each cell in that pass.
    pub fn arguments(&self, pass: &Pass) -> Vec<Expr> {
        let folded = if pass.folds() { self.algebraic.arguments() } else { &[] };
        [&self.arguments, folded].concat()
    }

    /// The bytes of one cell, if the quantiles' arguments were held.
    pub fn cell_bytes(&self) -> usize {
        self.types.iter().map(|data_type| data_type.size()).sum()
    }

    /// The algebraic states whose [bytes](States::bytes) these are. No bytes stand for no cells.
    fn states(&self, bytes: &[u8]) -> States {
        let mut states = self.algebraic.states(&self.groupings);
        if !bytes.is_empty() {
            states.bytes_mut().copy_from_slice(bytes);
        }
        states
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

    fn folds(&self) -> bool {
        matches!(self.0, Step::Count { folds: true, .. })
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
