//! Numbers the distinct names of rows from 0, in the order in which they come.

use arrayjob_array::vector::prefetch;

use crate::word::MISSING;

/// The row of a name that has a missing key.
pub(super) const NO_ROW: u32 = u32::MAX;

/// So many slots keep a few keys out of each other's way, and still fit in the first-level cache.
const LEAST_SLOTS: usize = 1 << 10;
/// With more, a name's slot is asked for so many names before it is needed.
const NEAR_SLOTS: usize = 1 << 15;
const AHEAD: usize = 16;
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
            1 => self.rows_of(names, 1, rows),
            2 => self.rows_of(names, 2, rows),
            width => self.rows_of(names, width, rows),
        }
    }

    #[inline(always)]
    fn rows_of(&mut self, names: &[i64], width: usize, rows: &mut Vec<u32>) {
        let is_far = self.slots.len() > NEAR_SLOTS;
        let mut ahead = names.get(AHEAD * width..).filter(|_| is_far).unwrap_or_default().chunks_exact(width);
        rows.resize(names.len() / width, NO_ROW);
        for (row, name) in rows.iter_mut().zip(names.chunks_exact(width)) {
            ahead.next().inspect(|name| self.expect(name));
            *row = self.row(name);
        }
    }

    /// Starts to bring a name's slot into the cache.
    #[inline]
    pub(super) fn expect(&self, name: &[i64]) {
        prefetch(&self.slots, hash(0, name) as u32 as usize & (self.slots.len() - 1));
    }

    /// The row of a name, if it has one.
    #[inline]
    pub(super) fn find(&self, name: &[i64]) -> Option<u32> {
        Some(self.slots[self.slot(name)].row).filter(|&row| row != NO_ROW)
    }

    /// Gives `row` to a name that has none, and leaves in `name` the one that it had.
    pub(super) fn rename(&mut self, row: u32, name: &mut [i64]) {
        let (mut gap, mask) = (self.slot(self.name(row)), self.slots.len() - 1);
        // A later slot of the cluster moves into the gap, unless that would put it before its home.
        let mut at = (gap + 1) & mask;
        while self.slots[at].row != NO_ROW {
            if at.wrapping_sub(self.slots[at].tag as usize) & mask >= at.wrapping_sub(gap) & mask {
                self.slots[gap] = self.slots[at];
                gap = at;
            }
            at = (at + 1) & mask;
        }
        self.slots[gap] = VACANT;
        let at = self.slot(name);
        self.slots[at] = Slot { tag: hash(0, name) as u32, row };
        self.names[row as usize * self.width..][..self.width].swap_with_slice(name);
    }

    /// The slot that has the name, or else the vacant one where it belongs.
    #[inline]
    fn slot(&self, name: &[i64]) -> usize {
        let (tag, mask) = (hash(0, name) as u32, self.slots.len() - 1);
        let mut at = tag as usize & mask;
        loop {
            let slot = self.slots[at];
            if slot.row == NO_ROW || (slot.tag == tag && self.name(slot.row).iter().eq(name)) {
                return at;
            }
            at = (at + 1) & mask;
        }
    }

    /// The row of a name, which is added if it is new.
    #[inline(always)]
    pub(super) fn row(&mut self, name: &[i64]) -> u32 {
        let (tag, mask) = (hash(0, name) as u32, self.slots.len() - 1);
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

/// Which of so many buckets has these words. It is the same on every node, and uses other bits than a tag does. Each
/// `level` of splitting has a hash function of its own.
pub(super) fn bucket(level: u64, words: &[i64], buckets: usize) -> usize {
    (((hash(level, words) >> 32) * buckets as u64) >> 32) as usize
}

/// Round floats differ only in their high bits and small integers in their low ones, so both are mixed into all.
#[inline(always)]
fn hash(level: u64, words: &[i64]) -> u64 {
    let mix = |word: u64| {
        let product = u128::from(word) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    };
    let seed = 0x243F_6A88_85A3_08D3_u64.wrapping_mul(2 * level + 1);
    mix(words.iter().fold(seed, |hash, word| mix(hash ^ word.cast_unsigned())))
}
