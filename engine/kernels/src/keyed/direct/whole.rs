//! Finishes the pages of some threads as they are, a few keys at a time, with all the groups of each.

use std::collections::BTreeSet;
use std::ops::Range;

use arrayjob_array::{Grouping, Values};
use serde::{Deserialize, Serialize};

use super::DirectTable;
use super::page::Page;
use crate::keyed::Rows;
use crate::{KernelError, KeyedReduction, Scratch};

/// About so many bytes of states are finished at a time.
const STEP_BYTES: usize = 1 << 20;
/// The groups of a key are never split, and must fit in a message.
const MOST_KEY_BYTES: usize = 8 << 20;
/// The states of a step are there so many times over: as atoms, as groups, as results, and while they are gathered.
const COPIES: usize = 6;

/// Direct tables that between them have had every cell of a stage.
#[derive(Debug)]
pub struct WholeKeys {
    /// Those that occur, ascending.
    keys: Vec<Vec<i64>>,
    tables: Vec<Table>,
}

#[derive(Debug)]
struct Table {
    /// The code of each of the keys, if it has had any cell of it.
    codes: Vec<Option<u32>>,
    /// Each with the numbers of its atoms.
    pages: Vec<(Vec<i64>, Page)>,
}

/// Every group of some keys.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WholeRows {
    /// The words of each, ascending.
    pub keys: Vec<Vec<i64>>,
    /// A column for each aggregate, key after key.
    pub columns: Vec<Values>,
}

impl WholeRows {
    /// How many groups each key has.
    pub fn groups(&self) -> usize {
        self.columns[0].len() / self.keys.len()
    }

    /// The same, with each group named.
    pub fn into_rows(self) -> Rows {
        let groups = self.groups();
        Rows {
            keys: self.keys.iter().flat_map(|key| std::iter::repeat_n(key, groups)).flatten().copied().collect(),
            groups: self.keys.iter().flat_map(|_| 0..groups).collect(),
            columns: self.columns,
        }
    }
}

impl WholeKeys {
    /// Whether keys can be finished whole by a thread that has so many bytes.
    pub fn fit(reduction: &KeyedReduction, bytes: usize) -> bool {
        key_bytes(reduction) <= MOST_KEY_BYTES && COPIES * key_bytes(reduction).max(STEP_BYTES) <= bytes
    }

    /// None of the `tables` may have been drained, or have run out of room.
    pub fn new(reduction: &KeyedReduction, tables: Vec<DirectTable>) -> Self {
        let keys = tables.iter().flat_map(|table| (0..table.codes.len()).map(|code| table.codes.keys(code as u32)));
        let keys = Vec::from_iter(BTreeSet::from_iter(keys).into_iter().map(<[i64]>::to_vec));
        let table = |DirectTable { codes, pages, .. }| {
            let mut pages =
                Vec::from_iter(pages.into_iter().map(|(atoms, page)| (reduction.layout.numbers(&atoms), page)));
            pages.sort_unstable_by_key(|(atoms, _)| atoms[0]);
            Table { codes: keys.iter().map(|key| codes.of(key)).collect(), pages }
        };
        Self { tables: tables.into_iter().map(table).collect(), keys }
    }

    /// Finishes one of so many equal `parts` of the keys, in steps. Each comes with how many of its groups occur.
    ///
    /// # Errors
    /// A step fails if a sum of integers overflows.
    pub fn finish<'a>(
        &'a self,
        reduction: &'a KeyedReduction,
        part: usize,
        parts: usize,
    ) -> impl Iterator<Item = Result<(WholeRows, usize), KernelError>> + 'a {
        let (start, end) = (part * self.keys.len() / parts, (part + 1) * self.keys.len() / parts);
        let step = (STEP_BYTES / key_bytes(reduction)).max(1);
        (start..end).step_by(step).map(move |first| self.step(reduction, first..end.min(first + step)))
    }

    fn step(&self, reduction: &KeyedReduction, keys: Range<usize>) -> Result<(WholeRows, usize), KernelError> {
        let (layout, algebraic) = (&reduction.layout, &reduction.algebraic);
        let groupings = [&[Grouping::each(keys.len())], &layout.groupings[..]].concat();
        let (mut states, mut occurs) = (algebraic.states(&groupings), vec![false; keys.len() * layout.atoms]);
        let mut pairs = Vec::new();
        for Table { codes, pages } in &self.tables {
            for (atoms, page) in pages {
                let has_row = page.has_row(reduction);
                for (key, code) in codes[keys.clone()].iter().enumerate() {
                    let Some(first) = code.map(|code| code as usize * atoms.len()).filter(|&it| it < page.len()) else {
                        continue;
                    };
                    for (&atom, state) in atoms.iter().zip(first..).filter(|&(_, state)| has_row(state)) {
                        occurs[key * layout.atoms + atom as usize] = true;
                        pairs.push((key * layout.atoms + atom as usize, state));
                    }
                }
                states.merge_at(&page.states, pairs.drain(..));
            }
        }
        let count =
            if reduction.is_flat { occurs.iter().filter(|it| **it).count() } else { keys.len() * layout.groups };
        let columns = algebraic.finish(&groupings, Some(&states), &[], &mut Scratch::default())?;
        Ok((WholeRows { keys: self.keys[keys].to_vec(), columns }, count))
    }
}

/// The states of one key, and their results.
fn key_bytes(reduction: &KeyedReduction) -> usize {
    let each = reduction.algebraic.state_bytes() + size_of::<f64>() * reduction.is_holistic.len();
    reduction.layout.atoms.max(reduction.layout.groups).max(1).saturating_mul(each)
}
