//! Lists of positions along one dimension, stored as runs so that a long dimension costs nothing.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// An ordered list of positions. It need not ascend, and may name a position more than once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Positions {
    /// No run is empty, and none starts where the one before it ends.
    runs: Vec<Range<usize>>,
    /// How many positions there are up to the end of each run.
    ends: Vec<usize>,
}

impl Positions {
    /// Appends a run.
    pub fn push(&mut self, run: Range<usize>) {
        if run.is_empty() {
            return;
        }
        let end = self.len() + run.len();
        match (self.runs.last_mut(), self.ends.last_mut()) {
            (Some(last), Some(last_end)) if last.end == run.start => (last.end, *last_end) = (run.end, end),
            _ => {
                self.runs.push(run);
                self.ends.push(end);
            }
        }
    }

    /// The positions, as maximal runs of consecutive ones.
    pub fn runs(&self) -> &[Range<usize>] {
        &self.runs
    }

    /// Each run, with the index in this list at which it starts.
    pub fn indexed_runs(&self) -> impl Iterator<Item = (usize, Range<usize>)> + '_ {
        self.runs.iter().zip(&self.ends).map(|(run, end)| (end - run.len(), run.clone()))
    }

    /// How many positions there are.
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// The positions one by one.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.runs.iter().flat_map(Clone::clone)
    }

    /// The position at that index of the list.
    pub fn get(&self, index: usize) -> usize {
        let run = self.ends.partition_point(|&end| end <= index);
        self.runs[run].end - (self.ends[run] - index)
    }

    /// The positions at those indexes of the list.
    pub fn slice(&self, indexes: Range<usize>) -> Self {
        let first = self.ends.partition_point(|&end| end <= indexes.start);
        let mut slice = Self::default();
        for (run, &end) in self.runs[first..].iter().zip(&self.ends[first..]) {
            let start = end - run.len();
            if start >= indexes.end {
                break;
            }
            slice.push(run.start + indexes.start.saturating_sub(start)..run.end - end.saturating_sub(indexes.end));
        }
        slice
    }

    /// The same positions in ascending order, each once.
    pub fn distinct(&self) -> Self {
        let mut runs = self.runs.clone();
        runs.sort_unstable_by_key(|run| run.start);
        let mut distinct = Self::default();
        for run in runs {
            let covered = distinct.runs.last().map_or(0, |last| last.end);
            distinct.push(run.start.max(covered)..run.end);
        }
        distinct
    }

    /// For a [distinct](Self::distinct) list: how many of its positions are below `position`.
    pub fn rank(&self, position: usize) -> usize {
        let run = self.runs.partition_point(|run| run.end <= position);
        match self.runs.get(run) {
            Some(range) => self.ends[run] - (range.end - position.max(range.start)),
            None => self.len(),
        }
    }
}

impl From<Range<usize>> for Positions {
    fn from(run: Range<usize>) -> Self {
        std::iter::once(run).collect()
    }
}

impl FromIterator<Range<usize>> for Positions {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(runs: I) -> Self {
        let mut positions = Self::default();
        runs.into_iter().for_each(|run| positions.push(run));
        positions
    }
}

impl FromIterator<usize> for Positions {
    fn from_iter<I: IntoIterator<Item = usize>>(positions: I) -> Self {
        positions.into_iter().map(|position| position..position + 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_list() {
        let plain = [10, 11, 0, 1, 2, 2, 3, 7];
        let positions: Positions = plain.into_iter().collect();
        assert_eq!(positions.runs(), [10..12, 0..3, 2..4, 7..8]);
        for start in 0..plain.len() {
            assert_eq!(positions.get(start), plain[start]);
            for end in start..=plain.len() {
                assert_eq!(positions.slice(start..end).iter().collect::<Vec<_>>(), plain[start..end]);
            }
        }
        let distinct = positions.distinct();
        assert_eq!(distinct.runs(), [0..4, 7..8, 10..12]);
        for position in 0..14 {
            assert_eq!(distinct.rank(position), distinct.iter().filter(|&p| p < position).count());
        }
    }
}
