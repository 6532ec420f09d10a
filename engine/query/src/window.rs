//! Window functions, which carry values along one axis.

use std::ops::Range;

use arrayjob_array::{Expr, Grouping, Positions};
use serde::{Deserialize, Serialize};

/// A column whose value at a cell comes from earlier cells along an axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// What is computed.
    pub function: WindowFunction,
    /// Over the stage's operands. It has the type of the window's own values.
    pub argument: Expr,
    /// The same for all windows of a stage.
    pub order: WindowOrder,
    /// `PARTITION BY`. Each position of the axis is in one group, and each group's positions ascend.
    pub partitions: Grouping,
}

/// What a window gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WindowFunction {
    /// The argument so many positions earlier, at least 1.
    Lag(usize),
    /// The sum of the argument up to and at the cell. It is missing until there has been a value.
    Sum,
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
    /// The dependencies from or to one `strip` of the axis, each partition's in ascending order. No run crosses one of
    /// the strips' `edges`, so both of a dependency's strips find it alike.
    pub fn dependencies(&self, edges: &[usize], strip: usize) -> Vec<Dependency> {
        let offset = if let WindowFunction::Lag(offset) = self.function { offset } else { 1 };
        let (start, end, mut all) = (edges[strip], edges[strip + 1], Vec::new());
        let room = |at: usize| edges[edges.partition_point(|&edge| edge <= at)] - at;
        // The pair with index i is the members i and i + offset.
        let mut add = |members: &Positions| {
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
        match &self.partitions {
            Grouping::Listed { members, .. } => members.iter().for_each(add),
            tiles @ Grouping::Tiles { size, .. } => {
                (start / size..end.div_ceil(*size)).for_each(|tile| add(&tiles.members(tile)));
            }
            Grouping::Windows { .. } => unreachable!("partitions do not overlap"),
        }
        all
    }
}
