//! Numbers the distinct names of rows from 0, in the order in which they come.

use super::word::MISSING;

/// The row of a name that has a missing key.
pub(super) const NO_ROW: u32 = u32::MAX;

/// So many slots keep a few keys out of each other's way, and still fit in the first-level cache.
const LEAST_SLOTS: usize = 1 << 10;
const VACANT: Slot = Slot { tag: 0, row: NO_ROW };

/// An open-addressed table whose names are a number of words that is known only at run time.
#[derive(Debug)]
pub(super) struct Index {
    width: usize,
    names: Vec<i64>,
    /// A power of two of them, at least half vacant.
    slots: Vec<Slot>,
}

/// The tag is the name's hash, so neither a collision nor growing has to look at the name.
#[derive(Clone, Copy, Debug)]
struct Slot {
    tag: u32,
    row: u32,
}

impl Index {
    pub(super) fn new(width: usize) -> Self {
        Self { width, names: Vec::new(), slots: vec![VACANT; LEAST_SLOTS] }
    }

    pub(super) fn len(&self) -> usize {
        self.names.len() / self.width
    }

    /// Each row's words.
    pub(super) fn names(&self) -> &[i64] {
        &self.names
    }

    pub(super) fn name(&self, row: u32) -> &[i64] {
        &self.names[row as usize * self.width..][..self.width]
    }

    pub(super) fn clear(&mut self) {
        self.names.clear();
        self.slots.fill(VACANT);
    }

    /// Sets `rows` to the row of each of `names`, adding those that are new.
    pub(super) fn rows(&mut self, names: &[i64], rows: &mut Vec<u32>) {
        rows.clear();
        // With a width that it knows, the compiler unrolls the hash and the comparison.
        match self.width {
            1 => rows.extend(names.as_chunks::<1>().0.iter().map(|name| self.row(name))),
            2 => rows.extend(names.as_chunks::<2>().0.iter().map(|name| self.row(name))),
            width => rows.extend(names.chunks_exact(width).map(|name| self.row(name))),
        }
    }

    #[inline(always)]
    fn row(&mut self, name: &[i64]) -> u32 {
        let (tag, mask) = (hash(name) as u32, self.slots.len() - 1);
        let mut at = tag as usize & mask;
        loop {
            let slot = self.slots[at];
            if slot.row == NO_ROW {
                return if name.contains(&MISSING) { NO_ROW } else { self.add(name, tag, at) };
            }
            if slot.tag == tag && self.names[slot.row as usize * name.len()..][..name.len()].iter().eq(name) {
                return slot.row;
            }
            at = (at + 1) & mask;
        }
    }

    #[inline]
    fn add(&mut self, name: &[i64], tag: u32, at: usize) -> u32 {
        let row = (self.names.len() / name.len()) as u32;
        self.names.extend_from_slice(name);
        self.slots[at] = Slot { tag, row };
        if row as usize >= self.slots.len() / 2 {
            self.grow();
        }
        row
    }

    #[cold]
    fn grow(&mut self) {
        let mask = u32::try_from(2 * self.slots.len() - 1).expect("a table has fewer than 2^31 rows") as usize;
        for slot in std::mem::replace(&mut self.slots, vec![VACANT; mask + 1]) {
            if slot.row != NO_ROW {
                let mut at = slot.tag as usize & mask;
                while self.slots[at].row != NO_ROW {
                    at = (at + 1) & mask;
                }
                self.slots[at] = slot;
            }
        }
    }
}

/// Which of so many buckets has these keys. It is the same on every node, and uses other bits than a tag does.
pub(super) fn bucket(keys: &[i64], buckets: usize) -> usize {
    (((hash(keys) >> 32) * buckets as u64) >> 32) as usize
}

/// Round floats differ only in their high bits and small integers in their low ones, so both are mixed into all.
#[inline(always)]
fn hash(words: &[i64]) -> u64 {
    let mix = |word: u64| {
        let product = u128::from(word) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    };
    mix(words.iter().fold(0x243F_6A88_85A3_08D3, |hash, word| mix(hash ^ word.cast_unsigned())))
}
