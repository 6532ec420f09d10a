//! Window functions, which carry values along one axis.

use std::ops::Range;

use arrayjob_array::{DataType, Expr, Grouping, Positions};
use arrayjob_kernels::Aggregate;
use serde::{Deserialize, Serialize};

/// A column whose value at a cell comes from earlier cells along an axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// What is computed.
    pub function: WindowFunction,

    /// The same for all windows of a stage.
    pub order: WindowOrder,
    /// `PARTITION BY`. Each position of the axis is in one group, and each group's positions ascend.
    pub partitions: Grouping,
    /// The positions that have a gap between them and the one before, which ends a run.
    pub gaps: Positions,
}

/// What a window gives. Its expressions are over the stage's operands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum WindowFunction {
    /// A value so many positions earlier, at least 1.
    Lag(usize, Expr),
    /// An aggregate, algebraic or sequential, of the cells up to and at the cell.
    Running(Aggregate),
}

/// The positions that one partition of a window has in one strip of the axis, through which a state passes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// In the window's order.
    pub positions: Vec<usize>,
    /// The partition's position that comes before them, if any does.
    pub before: Option<usize>,
    /// That which comes after them.
    pub after: Option<usize>,
}

/// The way that windows run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WindowOrder {
    /// An axis of the stage.
    pub axis: usize,
    /// Whether they run from its last position to its first.
    pub is_reversed: bool,
}

/// A run of positions, each of which takes a value from its counterpart in another run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dependency {
    /// The first position that gives.
    pub source: usize,
    /// The first that takes.
    pub target: usize,
    /// The length of both runs.
    pub len: usize,
}

impl Dependency {
    /// The positions that give.
    pub const fn sources(self) -> Range<usize> {
        self.source..self.source + self.len
    }

    /// The positions that take.
    pub const fn targets(self) -> Range<usize> {
        self.target..self.target + self.len
    }
}

impl Window {
    /// The type of its values, given those of the operands.
    pub fn data_type(&self, operands: &[DataType]) -> DataType {
        match &self.function {
            WindowFunction::Lag(_, value) => value.data_type(operands),
            WindowFunction::Running(aggregate) => aggregate.data_type(operands),
        }
    }

    pub(crate) fn arguments_mut(&mut self) -> &mut [Expr] {
        match &mut self.function {
            WindowFunction::Lag(_, value) => std::slice::from_mut(value),
            WindowFunction::Running(aggregate) => &mut aggregate.arguments,
        }
    }

    /// Whether a position follows the one `before` it in its partition with nothing between them.
    pub fn continues(&self, before: usize, position: usize) -> bool {
        let later = before.max(position);
        before.abs_diff(position) == 1 && self.gaps.rank(later + 1) == self.gaps.rank(later)
    }

    /// A chain for each partition that has any of some positions.
    pub fn chains(&self, strip: Range<usize>) -> Vec<Chain> {
        let mut chains = Vec::new();
        self.for_each_partition(strip.clone(), |members| {
            let (first, end) = (members.rank(strip.start), members.rank(strip.end));
            if first < end {
                let (lower, higher) =
                    (first.checked_sub(1).map(|at| members.get(at)), (end < members.len()).then(|| members.get(end)));
                let mut chain =
                    Chain { positions: members.runs_in(first..end).flatten().collect(), before: lower, after: higher };
                if self.order.is_reversed {
                    chain.positions.reverse();
                    (chain.before, chain.after) = (higher, lower);
                }
                chains.push(chain);
            }
        });
        chains
    }

    /// Visits at least those partitions that have any of some positions.
    fn for_each_partition(&self, strip: Range<usize>, mut visit: impl FnMut(&Positions)) {
        match &self.partitions {
            Grouping::Listed { members, .. } => members.iter().for_each(visit),
            tiles @ Grouping::Tiles { size, .. } => {
                (strip.start / size..strip.end.div_ceil(*size)).for_each(|tile| visit(&tiles.members(tile)))
            }
            Grouping::Windows { .. } => unreachable!("partitions do not overlap"),
        }
    }

    /// The dependencies from or to one `strip` of the axis, each partition's in ascending order. No run crosses one of
    /// the strips' `edges`, so both of a dependency's strips find it alike.
    pub fn dependencies(&self, edges: &[usize], strip: usize) -> Vec<Dependency> {
        let offset = if let WindowFunction::Lag(offset, _) = self.function { offset } else { 1 };
        let (start, end, mut all) = (edges[strip], edges[strip + 1], Vec::new());
        let room = |at: usize| edges[edges.partition_point(|&edge| edge <= at)] - at;
        // The pair with index i is the members i and i + offset.
        let add = |members: &Positions| {
            let (first, last, count) = (members.rank(start), members.rank(end), members.len().saturating_sub(offset));
            let ending_here = first.saturating_sub(offset)..last.saturating_sub(offset).min(first);
            for pairs in [ending_here, first..last.min(count)].into_iter().filter(|pairs| !pairs.is_empty()) {
                let later = pairs.start + offset..pairs.end + offset;
                let [mut lows, mut highs] = [pairs, later].map(|indexes| members.runs_in(indexes).peekable());
                while let (Some(low), Some(high)) = (lows.peek_mut(), highs.peek_mut()) {
                    let len = low.len().min(high.len()).min(room(low.start)).min(room(high.start));
                    let (source, target) =
                        if self.order.is_reversed { (high.start, low.start) } else { (low.start, high.start) };
                    all.push(Dependency { source, target, len });
                    (low.start, high.start) = (low.start + len, high.start + len);
                    lows.next_if(Range::is_empty);
                    highs.next_if(Range::is_empty);
                }
            }
        };
        self.for_each_partition(start..end, add);
        all
    }
}
