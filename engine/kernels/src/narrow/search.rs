//! Closes in on the ranks that the quantiles need, pass by pass.
//!
//! After the first count every rank is known to lie in some bracket, even if the sample's missed it. Each later pass
//! counts against that bracket, and finds the cell or a bin that is narrower by 11 bits.
//! So there are at most seven counts, and at most four for float32.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_array::Values;

use super::bracket::Bracket;
use super::rank_counts::Seen;
use super::word::value;
use super::{Narrowing, Pass, RankCounts, Step};
use crate::{KernelError, Scratch};

/// What is known so far of every quantile in every group.
#[derive(Debug)]
pub struct Search {
    narrowing: Narrowing,
    series: Vec<Series>,
    cap: usize,
    /// The bytes of the algebraic states, from the first count.
    folded: Option<Vec<u8>>,
}

#[derive(Debug)]
enum Series {
    Guessed(Vec<Bracket>),
    Counted {
        /// Of the cells that are not missing.
        count: usize,
        /// Where the cell of each wanted rank is.
        ranks: BTreeMap<usize, Bracket>,
    },
}

impl Search {
    /// Starts from the counts of a [sample](Pass::sample). Up to `cap` distinct values will be kept for a bracket.
    pub fn new(narrowing: Narrowing, sample: &RankCounts, cap: usize) -> Self {
        let guess = |(series, seen): (usize, &Seen)| {
            Series::Guessed(seen.sample.brackets(narrowing.quantiles_of(series).map(|quantile| quantile.q)))
        };
        Self { series: sample.series.iter().enumerate().map(guess).collect(), narrowing, cap, folded: None }
    }

    /// What to do next with all the cells, unless every quantile is known.
    pub fn next_pass(&self) -> Option<Pass> {
        let open = |series: &Series| -> BTreeSet<Bracket> {
            match series {
                Series::Guessed(brackets) => brackets.iter().copied().collect(),
                Series::Counted { ranks, .. } => ranks.values().copied().filter(|it| it.low < it.high).collect(),
            }
        };
        let brackets: Vec<_> = self.series.iter().map(open).map(Vec::from_iter).collect();
        let folds = self.folded.is_none() && self.narrowing.algebraic.has_states();
        brackets.iter().any(|open| !open.is_empty()).then_some(Pass(Step::Count { brackets, cap: self.cap, folds }))
    }

    /// Takes in the counts of that pass. Returns whether they agree with the earlier ones, as they do unless the cells
    /// have changed.
    #[must_use]
    pub fn learn(&mut self, mut rank_counts: RankCounts) -> bool {
        rank_counts.settle();
        self.folded.get_or_insert(rank_counts.folded);
        let counted =
            self.series.iter_mut().zip(rank_counts.series).enumerate().filter(|(_, (_, seen))| !seen.counts.is_empty());
        for (index, (series, seen)) in counted {
            let present = (seen.cells - seen.missing) as usize;
            if let Series::Guessed(_) = series {
                let wanted = self.narrowing.quantiles_of(index).filter(|_| present > 0).map(|it| it.rank(present));
                let ranks = wanted.flat_map(|rank| [rank.lower, rank.upper]).map(|rank| (rank, seen.extent)).collect();
                *series = Series::Counted { count: present, ranks };
            }
            let Series::Counted { count, ranks } = series else { continue };
            if *count != present {
                return false;
            }
            for (&rank, known) in ranks {
                let located = seen.counts.iter().map(|counts| counts.locate(seen.missing + rank as u64));
                *known = located.fold(*known, Bracket::intersect);
                if known.low > known.high {
                    return false;
                }
            }
        }
        true
    }

    /// One column for each aggregate, row-major over the groups.
    ///
    /// # Errors
    /// If a sum of integers overflows.
    ///
    /// # Panics
    /// If there is a [next pass](Self::next_pass).
    pub fn finish(self) -> Result<Vec<Values>, KernelError> {
        assert!(self.next_pass().is_none(), "the search has not ended");
        let Narrowing { quantiles, types, algebraic, algebraic_places, groupings, .. } = &self.narrowing;
        let column = quantiles.iter().map(|&(argument, quantile)| {
            let answer = |series: &Series| match series {
                Series::Counted { count, ranks } => quantile.among(*count, |at| value(types[argument], ranks[&at].low)),
                Series::Guessed(_) => unreachable!("a guess always calls for a pass"),
            };
            Values::F64(self.series.iter().skip(argument).step_by(types.len()).map(answer).collect())
        });
        let mut columns: Vec<_> = column.collect();
        let states = self.narrowing.states(self.folded.as_deref().unwrap_or_default());
        let others = algebraic.finish(groupings, Some(&states), &[], &mut Scratch::default())?;
        algebraic_places.iter().zip(others).for_each(|(&place, column)| columns.insert(place, column));
        Ok(columns)
    }
}
