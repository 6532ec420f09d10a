//! Copies cells that were read compactly to their places in a read's box.

use std::ops::Range;

use arrayjob_array::{Cell, CellBox, Odometer, Values, strides, with_values};

/// Broadcasts `values[first..]`, which run along `axis`, over a box.
pub(super) fn spread_along(values: &Values, axis: usize, first: usize, cells: &CellBox, out: &mut Values) {
    let along = |(a, range): (usize, &Range<usize>)| {
        if a == axis { (first..first + range.len()).collect() } else { vec![0; range.len()] }
    };
    spread(values, &cells.0.iter().enumerate().map(along).collect::<Vec<_>>(), out);
}

/// Sets `out[i, j, …]` to `source[offsets[0][i] + offsets[1][j] + …]`.
pub(super) fn spread(source: &Values, offsets: &[Vec<usize>], out: &mut Values) {
    fn rows<T: Cell>(source: &[T], outer: &[Vec<usize>], inner: &[usize], out: &mut [T]) {
        let step = |step: usize| inner.windows(2).all(|pair| pair[1] == pair[0] + step);
        let (is_constant, is_run) = (step(0), step(1));
        let mut index = Odometer::new(outer.iter().map(Vec::len));
        for row in out.chunks_exact_mut(inner.len()) {
            let index = index.advance().expect("out has a row for each index");
            let source = &source[index.iter().zip(outer).map(|(&at, offsets)| offsets[at]).sum::<usize>()..];
            if is_constant {
                row.fill(source[inner[0]]);
            } else if is_run {
                row.copy_from_slice(&source[inner[0]..][..row.len()]);
            } else {
                row.iter_mut().zip(inner).for_each(|(cell, &offset)| *cell = source[offset]);
            }
        }
    }
    let (inner, outer) = offsets.split_last().map_or((&[0][..], &[][..]), |(inner, outer)| (inner, outer));
    with_values!(out, cells => rows(Cell::of(source), outer, inner, cells));
}

/// An array of that `shape` with its dimensions in another `order`.
pub(super) fn transposed(source: &Values, shape: &[usize], order: &[usize]) -> Values {
    let (strides, mut out) = (strides(shape), Values::zeros(source.data_type(), source.len()));
    let offsets = order.iter().map(|&dimension| (0..shape[dimension]).map(|at| at * strides[dimension]).collect());
    spread(source, &Vec::from_iter(offsets), &mut out);
    out
}
