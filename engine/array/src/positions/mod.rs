//! Lists of positions along one dimension.
//!
//! A list takes the form that suits it, so that it is small however long the dimension is. One run needs no
//! allocation, and a list that ascends takes at most a few bits for each position that it spans. Clones share memory.

mod bitmap;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::bitmap::Bitmap;

/// With fewer runs than this a list is small in any form, and quickest to read as runs.
const MANY_RUNS: usize = 1024;

/// An ordered list of positions. It need not ascend, and may name a position more than once.
#[derive(Clone, Serialize, Deserialize)]
pub struct Positions(Form);

#[derive(Clone, Serialize, Deserialize)]
enum Form {
    /// It may be empty.
    Run(Range<usize>),
    /// Each run, with the number of positions up to its end. None is empty, or starts where the one before it ends.
    Runs(Arc<Vec<(Range<usize>, usize)>>),
    Bitmap(Arc<Bitmap>),
}

/// Whether a bitmap over so many positions takes at most half the memory of so many runs.
fn bitmap_pays(extent: usize, runs: usize) -> bool {
    runs >= MANY_RUNS && 2 * Bitmap::bytes(extent) <= runs * size_of::<(Range<usize>, usize)>()
}

impl Positions {
    /// Appends a run.
    pub fn push(&mut self, run: Range<usize>) {
        let end = self.len() + run.len();
        match &mut self.0 {
            _ if run.is_empty() => {}
            Form::Run(only) if Range::is_empty(only) => *only = run,
            Form::Run(only) if only.end == run.start => only.end = run.end,
            // A bitmap is kept until it is twice the size of its runs, so that the form seldom changes.
            Form::Bitmap(bitmap)
                if bitmap.extent.end <= run.start && bitmap_pays(run.end - bitmap.extent.start, 4 * bitmap.runs) =>
            {
                Arc::make_mut(bitmap).push(run);
            }
            Form::Runs(runs) => {
                let runs = Arc::make_mut(runs);
                if let Some((last, last_end)) = runs.last_mut().filter(|(last, _)| last.end == run.start) {
                    (last.end, *last_end) = (run.end, end);
                    return;
                }
                let extent = runs[0].0.start..run.end;
                runs.push((run, end));
                if runs.len().is_power_of_two()
                    && bitmap_pays(extent.len(), runs.len())
                    && runs.is_sorted_by(|a, b| a.0.end <= b.0.start)
                {
                    self.0 = Form::Bitmap(Arc::new(Bitmap::of(extent, self.runs())));
                }
            }
            Form::Run(_) | Form::Bitmap(_) => {
                let runs = self.indexed_runs().map(|(index, run)| (run.clone(), index + run.len()));
                self.0 = Form::Runs(Arc::new(runs.collect()));
                self.push(run);
            }
        }
    }

    /// The positions, as maximal runs of consecutive ones.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.runs_in(0..self.len())
    }

    /// How many [runs](Self::runs) there are.
    pub fn run_count(&self) -> usize {
        match &self.0 {
            Form::Run(run) => usize::from(!run.is_empty()),
            Form::Runs(runs) => runs.len(),
            Form::Bitmap(bitmap) => bitmap.runs,
        }
    }

    /// The runs of the positions at those indexes of the list.
    pub fn runs_in(&self, indexes: Range<usize>) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        let (mut index, end) = (indexes.start, indexes.end.min(self.len()));
        // The number of the next run in a list of runs, or the next position to look at in a bitmap.
        let mut cursor = match &self.0 {
            Form::Runs(runs) if index > 0 => runs.partition_point(|&(_, end)| end <= index),
            Form::Bitmap(bitmap) if index < end => bitmap.get(index),
            _ => 0,
        };
        std::iter::from_fn(move || {
            let most = end.checked_sub(index).filter(|&most| most > 0)?;
            let run = match &self.0 {
                Form::Run(run) => run.start + index..run.start + end,
                Form::Runs(runs) => {
                    let (run, last) = &runs[cursor];
                    cursor += 1;
                    run.end - (last - index)..run.end - last.saturating_sub(end)
                }
                Form::Bitmap(bitmap) => {
                    let run = bitmap.run_from(cursor, most);
                    cursor = run.end;
                    run
                }
            };
            index += run.len();
            Some(run)
        })
    }

    /// Each run, with the index in this list at which it starts.
    pub fn indexed_runs(&self) -> impl Iterator<Item = (usize, Range<usize>)> + '_ {
        self.runs().scan(0, |index, run| Some((std::mem::replace(index, *index + run.len()), run)))
    }

    /// How many positions there are.
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Run(run) => run.len(),
            Form::Runs(runs) => runs[runs.len() - 1].1,
            Form::Bitmap(bitmap) => bitmap.len,
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The positions one by one.
    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.runs().flatten()
    }

    /// The position at that index of the list.
    pub fn get(&self, index: usize) -> usize {
        self.runs_in(index..index + 1).next().expect("the index is within the list").start
    }

    /// The positions at those indexes of the list.
    pub fn slice(&self, indexes: Range<usize>) -> Self {
        if indexes == (0..self.len()) { self.clone() } else { self.runs_in(indexes).collect() }
    }

    /// The same positions in ascending order, each once.
    pub fn distinct(&self) -> Self {
        Self::union(std::slice::from_ref(self))
    }

    /// The positions that any of some lists has, in ascending order and each once.
    pub fn union(lists: &[Self]) -> Self {
        if let [only @ Self(Form::Run(_) | Form::Bitmap(_))] = lists {
            return only.clone();
        }
        let runs = || lists.iter().flat_map(Self::runs);
        if runs().is_sorted_by(|a, b| a.end <= b.start) {
            return runs().collect();
        }
        let extent = runs().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
        if bitmap_pays(extent.len(), lists.iter().map(Self::run_count).sum()) {
            return Self(Form::Bitmap(Arc::new(Bitmap::of(extent, runs())))).runs().collect();
        }
        let (mut runs, mut covered) = (Vec::from_iter(runs()), 0);
        runs.sort_unstable_by_key(|run| run.start);
        let uncovered = |run: Range<usize>| {
            let start = run.start.max(covered);
            covered = covered.max(run.end);
            start..run.end
        };
        runs.into_iter().map(uncovered).collect()
    }

    /// For a [distinct](Self::distinct) list: how many of its positions are below `position`.
    pub fn rank(&self, position: usize) -> usize {
        match &self.0 {
            Form::Run(run) => position.min(run.end).saturating_sub(run.start),
            Form::Runs(runs) => match runs.get(runs.partition_point(|(run, _)| run.end <= position)) {
                Some((run, end)) => end - (run.end - position.max(run.start)),
                None => self.len(),
            },
            Form::Bitmap(bitmap) => bitmap.rank(position),
        }
    }
}

impl Default for Positions {
    fn default() -> Self {
        Self(Form::Run(0..0))
    }
}

/// Lists are equal if they have the same positions, whatever their forms.
impl PartialEq for Positions {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.runs().eq(other.runs())
    }
}

impl Eq for Positions {}

impl Hash for Positions {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.run_count().hash(state);
        self.runs().for_each(|run| run.hash(state));
    }
}

impl fmt::Debug for Positions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.runs()).finish()
    }
}

impl From<Range<usize>> for Positions {
    fn from(run: Range<usize>) -> Self {
        Self(Form::Run(run))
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

    /// Holds a list to the same positions in a vector, at some places.
    fn check(plain: &[usize]) -> Positions {
        let positions: Positions = plain.iter().copied().collect();
        let runs = plain.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len());
        assert!(positions.runs().eq(runs.clone()) && positions == runs.clone().collect());
        assert_eq!((positions.len(), positions.run_count()), (plain.len(), runs.count()));
        let mut sorted = plain.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        let distinct = positions.distinct();
        assert!(distinct.iter().eq(sorted.iter().copied()));
        for start in (0..plain.len()).step_by(plain.len() / 300 + 1).chain([plain.len() - 1]) {
            assert_eq!(positions.get(start), plain[start]);
            for end in [0, 1, 2, 3, 70].map(|len| plain.len().min(start + len)) {
                assert_eq!(Vec::from_iter(positions.slice(start..end).iter()), plain[start..end]);
            }
            for position in plain[start].saturating_sub(1)..plain[start] + 3 {
                assert_eq!(distinct.rank(position), sorted.partition_point(|&other| other < position));
            }
        }
        positions
    }

    #[test]
    fn a_short_list_agrees_with_a_plain_one() {
        check(&[10, 11, 0, 1, 2, 2, 3, 7]);
        check(&[5, 6, 7]);
    }

    #[test]
    fn a_long_list_agrees_with_a_plain_one_as_it_changes_form() {
        let is_kept = |at: &usize| (at * at / 7) % 5 < 2 && at / 300 % 9 != 4 || at / 200 % 11 == 3;
        let ragged = Vec::from_iter((37..20_000).filter(is_kept));
        assert!(matches!(check(&ragged).0, Form::Bitmap(_)));
        for more in [&[1 << 50][..], &[3], &ragged] {
            assert!(matches!(check(&[&ragged, more].concat()).0, Form::Runs(_)));
        }
    }

    #[test]
    fn interleaved_lists_unite_into_one_run() {
        let lists = [2, 0, 1].map(|phase| (phase..9000).step_by(3).collect());
        assert!(matches!(Positions::union(&lists).0, Form::Run(run) if run == (0..9000)));
    }
}
