//! Merges the buckets' sorted groups into the order of the result.

use std::collections::VecDeque;
use std::ops::Range;

use arrayjob_array::{Cell, Values, with_values};
use arrayjob_kernels::Rows;

/// The words of each key that occur, ascending.
pub(super) fn occurring(buckets: &[Vec<Rows>], keys: usize) -> Vec<Vec<i64>> {
    let of_key = |key: usize| {
        let mut words = Vec::new();
        for rows in buckets.iter().flatten() {
            let mut part: Vec<i64> = rows.keys.iter().copied().skip(key).step_by(keys).collect();
            part.dedup();
            part.sort_unstable();
            part.dedup();
            words.append(&mut part);
        }
        // This sort merges the stretches that ascend already.
        words.sort();
        words.dedup();
        words
    };
    (0..keys).map(of_key).collect()
}

/// One bucket's groups that have not been placed yet.
pub(super) struct Run {
    parts: VecDeque<Rows>,
    /// How many of the first part's have been.
    placed: usize,
    /// The rank of each key of the latest group.
    ranks: Vec<usize>,
}

impl Run {
    pub(super) fn new(parts: Vec<Rows>, keys: usize) -> Self {
        Self { parts: parts.into(), placed: 0, ranks: vec![0; keys] }
    }

    /// Copies its groups among these `cells` of the result to `columns`. The cells before them have had their turn.
    pub(super) fn place(&mut self, words: &[Vec<i64>], groups: usize, cells: &Range<usize>, columns: &mut [Values]) {
        let mut places = Vec::new();
        while let Some(rows) = self.parts.front() {
            let rest = rows.keys.chunks_exact(words.len()).zip(&rows.groups).skip(self.placed);
            let numbers = rest.map(|(keys, group)| number(words, keys, &mut self.ranks) * groups + group);
            places.clear();
            places.extend(numbers.take_while(|&cell| cell < cells.end).map(|cell| cell - cells.start));
            for (column, source) in columns.iter_mut().zip(&rows.columns) {
                with_values!(column, to => {
                    places.iter().zip(&Cell::of(source)[self.placed..]).for_each(|(&at, &value)| to[at] = value);
                });
            }
            self.placed += places.len();
            if self.placed < rows.groups.len() {
                break;
            }
            self.parts.pop_front();
            self.placed = 0;
        }
    }
}

/// The row-major number of a combination of keys. It is looked for just after the one whose `ranks` are given.
fn number(words: &[Vec<i64>], keys: &[i64], ranks: &mut [usize]) -> usize {
    let mut number = 0;
    for ((words, &key), rank) in words.iter().zip(keys).zip(ranks) {
        let (from, mut reach) = (if words[*rank] <= key { *rank } else { 0 }, 1);
        while words.get(from + reach).is_some_and(|&word| word <= key) {
            reach *= 2;
        }
        *rank = from + words[from..words.len().min(from + reach)].partition_point(|&word| word < key);
        number = number * words.len() + *rank;
    }
    number
}
