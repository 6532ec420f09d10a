//! The finished groups that the workers send, put in order and then in their cells.
//!
//! A group is a record of words: its keys, its number among the groups of the axes, and the bits of its aggregates.
//! Keys that come with all their groups need no records, for as long as they fit in memory.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{Cell, Values, with_values};
use arrayjob_executor::{Disk, Segment};
use arrayjob_kernels::sort::{Cursor, Run, Sorter, distinct_words};
use arrayjob_kernels::{Rows, WholeRows};
use arrayjob_protocol::Failure;

/// What a whole key takes beside its words and its groups.
const KEY_BYTES: usize = 128;

/// The groups that have come so far.
pub(super) struct Gathered {
    width: usize,
    groups: Sorter<Disk>,
    /// The words that occur of each key.
    keys: Vec<Sorter<Disk>>,
    /// These take the place of the records, and have their memory. None is left once they have outgrown it.
    whole: Vec<WholeRows>,
    room: usize,
}

impl Gathered {
    /// Keeps to three quarters of `memory`.
    pub(super) fn new(keys: usize, aggregates: usize, memory: usize, disk: &Disk) -> Self {
        let width = keys + 1 + aggregates;
        Self {
            width,
            groups: Sorter::new(width, memory / 2, disk.clone()),
            keys: (0..keys).map(|_| Sorter::new(1, memory / 4 / keys, disk.clone())).collect(),
            whole: Vec::new(),
            room: memory / 2,
        }
    }

    pub(super) fn add(&mut self, rows: &Rows) -> Result<(), Failure> {
        let (keys, width) = (self.keys.len(), self.width);
        let mut records = vec![0; rows.groups.len() * width];
        for (key, sorter) in self.keys.iter_mut().enumerate() {
            let words = rows.keys.iter().copied().skip(key).step_by(keys);
            fill(&mut records, width, key, words.clone());
            sorter.push(distinct_words(words.collect()))?;
        }
        fill(&mut records, width, keys, rows.groups.iter().map(|&group| group as i64));
        for (field, column) in (keys + 1..).zip(&rows.columns) {
            match column {
                Values::F32(cells) => fill(&mut records, width, field, cells.iter().map(|it| it.to_bits().into())),
                Values::F64(cells) => fill(&mut records, width, field, cells.iter().map(|it| it.to_bits() as i64)),
                Values::I64(cells) => fill(&mut records, width, field, cells.iter().copied()),
            }
        }
        self.groups.push(records)
    }

    pub(super) fn add_whole(&mut self, rows: WholeRows) -> Result<(), Failure> {
        let values: usize = rows.columns.iter().map(|column| column.bytes().len()).sum();
        self.room = self.room.saturating_sub(values + rows.keys.len() * (KEY_BYTES + 16 * self.keys.len()));
        self.whole.push(rows);
        if self.room > 0 {
            Ok(())
        } else {
            std::mem::take(&mut self.whole).into_iter().try_for_each(|it| self.add(&it.into_rows()))
        }
    }

    pub(super) fn finish(mut self) -> Result<Sorted, Failure> {
        let mut places = BTreeMap::new();
        for (part, rows) in self.whole.iter().enumerate() {
            places.extend(rows.keys.iter().enumerate().map(|(at, key)| (key.clone(), (part, at))));
        }
        for (key, sorter) in self.keys.iter_mut().enumerate() {
            sorter.push(places.keys().map(|words| words[key]).collect())?;
        }
        let keys = self.keys.into_iter().map(Sorter::into_run).collect::<Result<_, _>>()?;
        let cursors = self.groups.into_cursors()?;
        Ok(Sorted { keys, width: self.width, cursors, whole: self.whole, places })
    }
}

fn fill(records: &mut [i64], width: usize, field: usize, words: impl Iterator<Item = i64>) {
    records.chunks_exact_mut(width).zip(words).for_each(|(record, word)| record[field] = word);
}

/// All the groups, to be taken in the order of the result.
pub(super) struct Sorted {
    /// The words that occur of each key, ascending.
    pub(super) keys: Vec<Run<Segment>>,
    width: usize,
    cursors: Vec<Cursor<i64, Segment>>,
    whole: Vec<WholeRows>,
    /// Which of those has each key, and where.
    places: BTreeMap<Vec<i64>, (usize, usize)>,
}

impl Sorted {
    /// Copies the groups of the next block to its `columns`. It has these `words` of each key, and these `groups` of
    /// the axes for each combination of them.
    pub(super) fn place(
        &mut self,
        words: &[Vec<i64>],
        groups: &Range<usize>,
        columns: &mut [Values],
    ) -> Result<(), Failure> {
        let (keys, width) = (words.len(), self.width);
        let last: Vec<i64> = words.iter().map(|words| words[words.len() - 1]).chain([groups.end as i64 - 1]).collect();
        let (mut ranks, mut places) = (vec![0; keys], Vec::new());
        let first = Vec::from_iter(words.iter().map(|words| words[0]));
        for (key, &(part, at)) in self.places.range(first..=last[..keys].to_vec()) {
            let (from, to) =
                (at * self.whole[part].groups() + groups.start, number(words, key, &mut ranks) * groups.len());
            for (source, column) in self.whole[part].columns.iter().zip(&mut *columns) {
                with_values!(column, cells => cells[to..][..groups.len()].copy_from_slice(&Cell::of(source)[from..][..groups.len()]));
            }
        }
        for cursor in &mut self.cursors {
            while let records @ [_, ..] = cursor.take_through(&last)? {
                let records = records.chunks_exact(width);
                let cell = |record: &[i64]| {
                    number(words, record, &mut ranks) * groups.len() + (record[keys] as usize - groups.start)
                };
                places.clear();
                places.extend(records.clone().map(cell));
                for (field, column) in (keys + 1..).zip(&mut *columns) {
                    let placed = places.iter().copied().zip(records.clone().map(|record| record[field]));
                    match column {
                        Values::F32(cells) => placed.for_each(|(at, word)| cells[at] = f32::from_bits(word as u32)),
                        Values::F64(cells) => placed.for_each(|(at, word)| cells[at] = f64::from_bits(word as u64)),
                        Values::I64(cells) => placed.for_each(|(at, word)| cells[at] = word),
                    }
                }
            }
        }
        Ok(())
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
