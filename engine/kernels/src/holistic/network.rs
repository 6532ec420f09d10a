//! Sorts many small groups at once, one in each vector lane, with a fixed sequence of comparisons.

use std::hint::black_box;

use arrayjob_array::vector::{Level, prefetch};

use super::compress::Ordered;

/// Groups that are sorted together.
pub(crate) const LANES: usize = 16;
/// So many rows fit in registers.
const FEW: usize = 8;
/// From so many rows on, it pays to leave out the missing cells if they are the most.
const LEAST_PACKED: usize = 64;

/// One cell of each group, aligned so that no vector straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Row<T>(pub(crate) [T; LANES]);

impl<T: Ordered> Row<T> {
    /// The last cells of an array, and then missing values.
    #[cold]
    #[inline(never)]
    fn padded(cells: &[T]) -> Self {
        Self(std::array::from_fn(|lane| cells.get(lane).copied().unwrap_or(T::NULL)))
    }

    /// Counts the cells that are not missing, and makes the others sort last.
    #[inline(always)]
    fn count_and_fill(&mut self, counts: &mut [u32; LANES]) {
        let (mut cells, mut counted) = (self.0, *counts);
        for (cell, count) in cells.iter_mut().zip(&mut counted) {
            *count += u32::from(!cell.is_null());
            *cell = if cell.is_null() { T::GREATEST } else { *cell };
        }
        (self.0, *counts) = (cells, counted);
    }
}

/// Fills `rows` with the cells at each of `starts`. Their neighbours come next, in more streams than a processor follows.
pub(super) fn load<T: Ordered>(level: Level, cells: &[T], starts: &[usize], rows: &mut [Row<T>]) {
    level.run(
        #[inline(always)]
        || {
            for (row, &start) in rows.iter_mut().zip(starts) {
                (0..size_of::<Row<T>>() / 64).for_each(|line| prefetch(cells, start + (2 * LANES + line * LANES / 2)));
                match cells[start..].first_chunk() {
                    Some(cells) => row.0 = *cells,
                    None => *row = Row::padded(&cells[start..]),
                }
            }
        },
    );
}

/// The pairs of rows to compare, for each number of rows met so far.
#[derive(Debug, Default)]
pub(crate) struct Networks(Vec<Option<Vec<(u16, u16)>>>);

impl Networks {
    /// Sorts each lane, and counts its cells that are not missing. They come first.
    pub(crate) fn sort<T: Ordered>(&mut self, level: Level, rows: &mut [Row<T>]) -> [u32; LANES] {
        if rows.len() <= FEW {
            return sort_few(level, rows);
        }
        let mut counts = [0; LANES];
        level.run(
            #[inline(always)]
            || {
                for row in rows.iter_mut() {
                    // Left to itself the compiler would vectorise across the rows, by transposing them.
                    black_box(row).count_and_fill(&mut counts);
                }
            },
        );
        let most = counts.into_iter().fold(0, u32::max) as usize;
        let rows = match most {
            0 => return counts,
            _ if rows.len() >= LEAST_PACKED && 2 * most <= rows.len() => packed(rows, most),
            _ => rows,
        };
        self.0.resize(self.0.len().max(rows.len() + 1), None);
        let pairs = self.0[rows.len()].get_or_insert_with(|| merge_exchange(rows.len()));
        level.run(
            #[inline(always)]
            || {
                for &(first, second) in pairs.iter() {
                    let (first, second) = (usize::from(first), usize::from(second));
                    let (mut low, mut high) = (rows[first].0, rows[second].0);
                    for (low, high) in low.iter_mut().zip(&mut high) {
                        (*low, *high) = in_order(*low, *high);
                    }
                    (rows[first].0, rows[second].0) = (low, high);
                }
            },
        );
        counts
    }
}

/// The first rows, once each lane's cells have moved up past the greatest value. No lane has more than `most` others.
fn packed<T: Ordered>(rows: &mut [Row<T>], most: usize) -> &mut [Row<T>] {
    let mut ends = [0; LANES];
    for at in 0..rows.len() {
        let Row(cells) = std::mem::replace(&mut rows[at], Row([T::GREATEST; LANES]));
        for (lane, (cell, end)) in cells.into_iter().zip(&mut ends).enumerate() {
            rows[*end].0[lane] = cell;
            *end += usize::from(cell < T::GREATEST);
        }
    }
    &mut rows[..most]
}

/// Puts pairs of cells in order. The indexes are literals so that the cells can stay in registers.
macro_rules! exchange {
    ($cells:ident: $($first:literal $second:literal,)*) => {
        $(($cells[$first], $cells[$second]) = in_order($cells[$first], $cells[$second]);)*
    };
}
pub(super) use exchange;

/// The same in registers. So few rows would spend their time waiting for one another's loads and stores.
fn sort_few<T: Ordered>(level: Level, rows: &mut [Row<T>]) -> [u32; LANES] {
    #[inline(always)]
    fn in_order<T: Ordered>(Row(mut low): Row<T>, Row(mut high): Row<T>) -> (Row<T>, Row<T>) {
        low.iter_mut().zip(&mut high).for_each(|(low, high)| (*low, *high) = self::in_order(*low, *high));
        (Row(low), Row(high))
    }
    level.run(
        #[inline(always)]
        || {
            let (mut few, mut counts) = ([Row([T::GREATEST; LANES]); FEW], [0; LANES]);
            for (at, few) in few.iter_mut().enumerate() {
                if let Some(row) = rows.get(at) {
                    *few = *row;
                    few.count_and_fill(&mut counts);
                }
            }
            exchange! { few:
                0 4, 1 5, 2 6, 3 7, 0 2, 1 3, 4 6, 5 7, 2 4, 3 5, 0 1, 2 3, 4 5, 6 7, 1 4, 3 6, 1 2, 3 4, 5 6,
            }
            for (at, few) in few.into_iter().enumerate() {
                if let Some(row) = rows.get_mut(at) {
                    *row = few;
                }
            }
            counts
        },
    )
}

/// Written so that each half is one instruction. Of two zeros with different signs it may give one twice.
#[inline(always)]
pub(super) fn in_order<T: Ordered>(a: T, b: T) -> (T, T) {
    (if b < a { b } else { a }, if b > a { b } else { a })
}

/// Batcher's merge exchange, which sorts any number of rows.
fn merge_exchange(len: usize) -> Vec<(u16, u16)> {
    let halvings = |from: usize| std::iter::successors(Some(from), |bit| Some(bit / 2)).take_while(|&bit| bit > 0);
    let top = len.next_power_of_two() / 2;
    let mut pairs = Vec::new();
    for bit in halvings(top) {
        let merges = halvings(top).take_while(|&reach| reach > bit).map(|reach| (reach - bit, bit));
        for (distance, side) in std::iter::once((bit, 0)).chain(merges) {
            let firsts = (0..len - distance).filter(|first| first & bit == side);
            pairs.extend(firsts.map(|first| (first as u16, (first + distance) as u16)));
        }
    }
    pairs
}
