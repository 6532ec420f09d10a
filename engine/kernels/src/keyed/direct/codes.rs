//! Numbers the distinct keys from 0.

use arrayjob_array::{Cell, DataType, Values, with_values};

use crate::keyed::index::{Index, NO_ROW};
use crate::keyed::runs::write_words;
use crate::word::{MISSING, word};

/// A lone key's latest values are remembered in so many places, as a power of two.
const RECENT_BITS: u32 = 12;

#[derive(Debug)]
pub(super) struct Codes {
    index: Index,
    /// The bits of a value, and its code. No real has the bits that they start with, and the integer is the missing one.
    recent: Box<[(i64, u32); 1 << RECENT_BITS]>,
    names: Vec<i64>,
}

impl Codes {
    pub(super) fn new(keys: usize) -> Self {
        Self { index: Index::new(keys), recent: Box::new([(MISSING, NO_ROW); _]), names: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.index.len()
    }

    /// The most memory that it takes: the names and their slots, while they grow.
    pub(super) fn bytes(&self) -> usize {
        2 * size_of_val(self.index.names()) + 48 * self.len()
    }

    /// The words of a code's keys.
    pub(super) fn keys(&self, code: u32) -> &[i64] {
        self.index.name(code)
    }

    /// The code of some keys, if they have occurred.
    pub(super) fn of(&self, keys: &[i64]) -> Option<u32> {
        self.index.find(keys)
    }

    /// Sets `codes` to that of the run of cells between each two `edges`, or of each cell there if they are apart. A missing key has [`NO_ROW`].
    pub(super) fn find(&mut self, keys: &[&Values], edges: &[usize], is_apart: bool, codes: &mut Vec<u32>) {
        let (starts, cells) = (&edges[..edges.len() - 1], edges[0]..edges[edges.len() - 1]);
        codes.resize(if is_apart { cells.len() } else { starts.len() }, 0);
        match keys {
            [key] if cells.len() == codes.len() => {
                with_values!(key, all => self.of_one(all[cells].iter().copied(), codes))
            }
            [key] => with_values!(key, all => self.of_one(starts.iter().map(|&start| all[start]), codes)),
            _ => {
                let starts = if is_apart { &Vec::from_iter(cells) } else { starts };
                self.names.resize(starts.len() * keys.len(), 0);
                write_words(keys, starts, keys.len(), &mut self.names);
                self.index.rows(&self.names, codes);
            }
        }
    }

    fn of_one<T: Cell>(&mut self, keys: impl Iterator<Item = T>, codes: &mut [u32]) {
        let Self { index, recent, .. } = self;
        for (code, key) in codes.iter_mut().zip(keys) {
            // Adding zero turns -0.0 into 0.0.
            let bits: i64 = if T::DATA_TYPE == DataType::I64 { word(key) } else { bytemuck::cast(key.to_f64() + 0.0) };
            let place =
                &mut recent[(bits.cast_unsigned().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize];
            if place.0 != bits {
                *place = (bits, look_up(index, word(key)));
            }
            *code = place.1;
        }
    }
}

#[cold]
fn look_up(index: &mut Index, word: i64) -> u32 {
    index.row(&[word])
}
