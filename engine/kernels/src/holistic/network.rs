//! Sorts many small groups at once, one in each vector lane, with a fixed sequence of comparisons.

use arrayjob_array::vector::Level;

use super::compress::Ordered;

/// Groups that are sorted together.
pub(super) const LANES: usize = 16;

/// One cell of each group, aligned so that no vector straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Row<T>(pub(super) [T; LANES]);

impl<T: Ordered> Row<T> {
    /// The first of `cells`, and missing values if they run out.
    #[inline(always)]
    pub(super) fn starting(cells: &[T]) -> Self {
        match cells.first_chunk() {
            Some(row) => Self(*row),
            None => Self(std::array::from_fn(|lane| cells.get(lane).copied().unwrap_or(T::NULL))),
        }
    }
}

/// The pairs of rows to compare, for each number of rows met so far.
#[derive(Debug, Default)]
pub(super) struct Networks(Vec<Option<Vec<(u16, u16)>>>);

impl Networks {
    /// Sorts each lane, and counts its cells that are not missing. They come first.
    pub(super) fn sort<T: Ordered>(&mut self, level: Level, rows: &mut [Row<T>]) -> [u32; LANES] {
        self.0.resize(self.0.len().max(rows.len() + 1), None);
        let pairs = self.0[rows.len()].get_or_insert_with(|| merge_exchange(rows.len()));
        level.run(
            #[inline(always)]
            || sort(rows, pairs),
        )
    }
}

#[inline(always)]
fn sort<T: Ordered>(rows: &mut [Row<T>], pairs: &[(u16, u16)]) -> [u32; LANES] {
    let mut counts = [0; LANES];
    for row in rows.iter_mut() {
        let mut cells = row.0;
        for (cell, count) in cells.iter_mut().zip(&mut counts) {
            *count += u32::from(!cell.is_null());
            *cell = if cell.is_null() { T::GREATEST } else { *cell };
        }
        row.0 = cells;
    }
    for &(first, second) in pairs {
        let (first, second) = (usize::from(first), usize::from(second));
        let (mut low, mut high) = (rows[first].0, rows[second].0);
        for (low, high) in low.iter_mut().zip(&mut high) {
            (*low, *high) = (if *high < *low { *high } else { *low }, if *low > *high { *low } else { *high });
        }
        (rows[first].0, rows[second].0) = (low, high);
    }
    counts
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
