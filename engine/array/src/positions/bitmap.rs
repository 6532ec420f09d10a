//! Ascending positions as a bit each, for those that come in too many runs to list.

use std::ops::Range;

use serde::{Deserialize, Serialize};

const WORD: usize = u64::BITS as usize;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Bitmap {
    /// The position of bit 0, and the one after the last that is set.
    pub(super) extent: Range<usize>,
    pub(super) len: usize,
    pub(super) runs: usize,
    words: Vec<u64>,
    /// How many bits are set before each word.
    ranks: Vec<usize>,
}

impl Bitmap {
    /// The memory of one that spans so many positions.
    pub(super) fn bytes(extent: usize) -> usize {
        extent / WORD * (size_of::<u64>() + size_of::<usize>())
    }

    /// The union of some runs, in any order, that all lie within `extent` and reach both of its ends.
    pub(super) fn of(extent: Range<usize>, runs: impl Iterator<Item = Range<usize>>) -> Self {
        let mut bitmap = Self { words: vec![0; extent.len().div_ceil(WORD)], extent, ..Self::default() };
        runs.for_each(|run| bitmap.set(run));
        let mut carry = 0;
        for word in &bitmap.words {
            bitmap.ranks.push(bitmap.len);
            bitmap.len += word.count_ones() as usize;
            bitmap.runs += (word & !(word << 1 | carry)).count_ones() as usize;
            carry = word >> (WORD - 1);
        }
        bitmap
    }

    /// Appends a run that starts at the end of the extent or later.
    pub(super) fn push(&mut self, run: Range<usize>) {
        while self.extent.start + self.words.len() * WORD < run.end {
            self.ranks.push(self.len + (self.extent.start + self.words.len() * WORD).saturating_sub(run.start));
            self.words.push(0);
        }
        self.runs += usize::from(run.start > self.extent.end);
        (self.len, self.extent.end) = (self.len + run.len(), run.end);
        self.set(run);
    }

    fn set(&mut self, run: Range<usize>) {
        let (mut bit, end) = (run.start - self.extent.start, run.end - self.extent.start);
        while bit < end {
            let count = (WORD - bit % WORD).min(end - bit);
            self.words[bit / WORD] |= u64::MAX >> (WORD - count) << (bit % WORD);
            bit += count;
        }
    }

    /// The position that has `index` others before it.
    pub(super) fn get(&self, index: usize) -> usize {
        assert!(index < self.len, "there is no position {index} among {}", self.len);
        let at = self.ranks.partition_point(|&rank| rank <= index) - 1;
        let word = (self.ranks[at]..index).fold(self.words[at], |word, _| word & (word - 1));
        self.extent.start + at * WORD + word.trailing_zeros() as usize
    }

    /// How many positions are below this one.
    pub(super) fn rank(&self, position: usize) -> usize {
        if position >= self.extent.end {
            return self.len;
        }
        let bit = position.saturating_sub(self.extent.start);
        self.ranks[bit / WORD] + (self.words[bit / WORD] & !(u64::MAX << (bit % WORD))).count_ones() as usize
    }

    /// The first run from a position on, cut to a length of `most`. There must be one.
    pub(super) fn run_from(&self, position: usize, most: usize) -> Range<usize> {
        let start = self.find(position, self.extent.end, 0);
        start..self.find(start, self.extent.end.min(start + most), u64::MAX)
    }

    /// The first position from `from` on whose bit differs from those of `skipped`, or else `limit`.
    fn find(&self, mut from: usize, limit: usize, skipped: u64) -> usize {
        while from < limit {
            let bit = from - self.extent.start;
            match (self.words[bit / WORD] ^ skipped) >> (bit % WORD) {
                0 => from += WORD - bit % WORD,
                word => return limit.min(from + word.trailing_zeros() as usize),
            }
        }
        limit
    }
}
