//! Boxes of cells in row-major arrays, and moving cells between them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A range of positions along each dimension. With no dimensions it is the one cell of a scalar.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CellBox(pub Vec<Range<usize>>);

impl CellBox {
    /// All of an array of that shape.
    pub fn whole(shape: &[usize]) -> Self {
        Self(shape.iter().map(|&len| 0..len).collect())
    }

    /// The length along each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.0.iter().map(Range::len).collect()
    }

    /// The first position along each dimension.
    pub fn corner(&self) -> Vec<usize> {
        self.0.iter().map(|range| range.start).collect()
    }

    /// How many cells it holds.
    pub fn cells(&self) -> usize {
        self.0.iter().map(Range::len).product()
    }

    /// The cells that both hold, if there are any.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let overlap = |(a, b): (&Range<usize>, &Range<usize>)| {
            Some(a.start.max(b.start)..a.end.min(b.end)).filter(|range| !range.is_empty())
        };
        self.0.iter().zip(&other.0).map(overlap).collect::<Option<_>>().map(Self)
    }
}

/// How many cells apart neighbours along each dimension lie in a row-major array.
pub fn strides(shape: &[usize]) -> Vec<usize> {
    let mut strides = vec![1; shape.len()];
    for dimension in (1..shape.len()).rev() {
        strides[dimension - 1] = strides[dimension] * shape[dimension];
    }
    strides
}

/// Counts through every index of a shape in row-major order, without allocating for each.
#[derive(Debug)]
pub struct Odometer {
    shape: Vec<usize>,
    index: Vec<usize>,
    left: usize,
    started: bool,
}

impl Odometer {
    /// Stands before the first index.
    pub fn new(shape: impl IntoIterator<Item = usize>) -> Self {
        let shape: Vec<usize> = shape.into_iter().collect();
        Self { index: vec![0; shape.len()], left: shape.iter().product(), shape, started: false }
    }

    /// The next index. A shape with no dimensions has one, the empty index.
    #[inline]
    pub fn advance(&mut self) -> Option<&[usize]> {
        self.left = self.left.checked_sub(1)?;
        if std::mem::replace(&mut self.started, true) {
            for (position, &len) in self.index.iter_mut().zip(&self.shape).rev() {
                *position += 1;
                if *position < len {
                    break;
                }
                *position = 0;
            }
        }
        Some(&self.index)
    }
}

/// A box of cells that lies in one row-major array and is bound for another.
#[derive(Clone, Copy, Debug)]
pub struct Transfer<'a> {
    /// The box's own shape.
    pub shape: &'a [usize],
    /// The shape of the array that it lies in.
    pub source_shape: &'a [usize],
    /// Where it starts there.
    pub source_corner: &'a [usize],
    /// The shape of the array that it goes to.
    pub target_shape: &'a [usize],
    /// Where it starts there.
    pub target_corner: &'a [usize],
}

impl Transfer<'_> {
    /// Calls `run(source offset, target offset, cells)` for each longest run that is contiguous on both sides.
    #[inline(always)]
    pub fn for_each_run(&self, mut run: impl FnMut(usize, usize, usize)) {
        let is_whole = |d: usize| self.shape[d] == self.source_shape[d] && self.shape[d] == self.target_shape[d];
        let outer = (0..self.shape.len()).rev().find(|&d| !is_whole(d)).unwrap_or(0);
        let len: usize = self.shape[outer..].iter().product();
        if len == 0 {
            return;
        }
        let (from, to) = (strides(self.source_shape), strides(self.target_shape));
        let offset = |index: &[usize], strides: &[usize]| index.iter().zip(strides).map(|(i, s)| i * s).sum::<usize>();
        let (source, target) = (offset(self.source_corner, &from), offset(self.target_corner, &to));
        let mut rows = Odometer::new(self.shape[..outer].iter().copied());
        while let Some(row) = rows.advance() {
            run(source + offset(row, &from), target + offset(row, &to), len);
        }
    }

    /// Copies the box.
    pub fn copy<T: Copy>(&self, source: &[T], target: &mut [T]) {
        self.for_each_run(|from, to, len| target[to..to + len].copy_from_slice(&source[from..from + len]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scalar_has_one_index_and_an_empty_shape_none() {
        let mut scalar = Odometer::new([]);
        assert_eq!(scalar.advance(), Some(&[][..]));
        assert_eq!(scalar.advance(), None);
        assert_eq!(Odometer::new([3, 0]).advance(), None);
    }

    #[test]
    fn a_transfer_joins_whole_rows() {
        let transfer = Transfer {
            shape: &[2, 2, 3],
            source_shape: &[2, 4, 3],
            source_corner: &[0, 1, 0],
            target_shape: &[3, 2, 3],
            target_corner: &[1, 0, 0],
        };
        let mut runs = Vec::new();
        transfer.for_each_run(|from, to, len| runs.push((from, to, len)));
        assert_eq!(runs, [(3, 6, 6), (15, 12, 6)]);
    }
}
