//! Covers scattered runs of cells with a few tight boxes. Unlike segments, these need not follow the order of a file.

use std::ops::Range;

use arrayjob_array::{CellBox, strides};

/// To deal with one more box takes about as long as with so many more cells.
const BOX_CELLS: usize = 2048;

/// Neighbours along the last dimension of an array.
#[derive(Clone)]
pub(super) struct Run {
    /// Its row-major number among all the rows.
    pub(super) row: usize,
    pub(super) columns: Range<usize>,
}

/// Visits boxes of up to `most` cells that do not overlap, each with the runs that lie in it. None may be longer than
/// that, or reach across a multiple of it.
///
/// The array is cut into bands of that size, and a band wherever a stretch of its columns is empty.
pub(super) fn for_each<T>(
    shape: &[usize],
    most: usize,
    runs: &mut [(Run, T)],
    mut visit: impl FnMut(CellBox, &[(Run, T)]),
) {
    let (&width, outer) = shape.split_last().expect("a scalar has no runs");
    let (row_strides, most_rows) = (strides(outer), (most / width).max(1));
    // A band has whole layers of the outermost dimension that allows it, and does not leave the layer around that.
    let axis = row_strides.iter().position(|&stride| stride <= most_rows);
    let (height, layer) =
        axis.map_or((1, 1), |d| (most_rows / row_strides[d] * row_strides[d], row_strides[d] * outer[d]));
    let band = |run: &Run| (run.row - run.row % layer % height, run.columns.start / most);
    let gap = BOX_CELLS / height.min(layer);

    runs.sort_by_key(|(run, _)| (run.row, run.columns.start));
    let mut left = runs;
    while let Some((first, _)) = left.first() {
        let (rows, part) = band(first);
        let end = (rows + height).min(rows - rows % layer + layer);
        let len = left.partition_point(|(run, _)| run.row < end && (width <= most || run.columns.start / most == part));
        let runs = left.split_off_mut(..len).expect("they are among them");
        let mut stretches = Vec::new();
        runs.iter().for_each(|(run, _)| widen(&mut stretches, &run.columns, gap));
        if stretches.len() > 1 {
            runs.sort_by_key(|(run, _)| stretches.partition_point(|columns| columns.end <= run.columns.start));
        }
        let mut runs = &*runs;
        for columns in stretches {
            let len = runs.partition_point(|(run, _)| run.columns.start < columns.end);
            let within = runs.split_off(..len).expect("they are among them");
            let mut cells = rows_between(within[0].0.row, within[len - 1].0.row, outer, &row_strides);
            cells.0.push(columns);
            visit(cells, within);
        }
    }
}

/// Adds some columns to ascending stretches, which stay more than `gap` apart.
fn widen(stretches: &mut Vec<Range<usize>>, columns: &Range<usize>, gap: usize) {
    let first = stretches.partition_point(|it| it.end + gap < columns.start);
    let end = stretches.partition_point(|it| it.start <= columns.end + gap);
    if first == end {
        return stretches.insert(first, columns.clone());
    }
    stretches[first] = stretches[first].start.min(columns.start)..stretches[end - 1].end.max(columns.end);
    stretches.drain(first + 1..end);
}

/// The least box that has two rows, and all between them.
fn rows_between(first: usize, last: usize, shape: &[usize], strides: &[usize]) -> CellBox {
    let mut have_parted = false;
    let along = |(&len, &stride): (&usize, &usize)| {
        let (from, to) = if have_parted { (0, len - 1) } else { (first / stride % len, last / stride % len) };
        have_parted |= from != to;
        from..to + 1
    };
    CellBox(shape.iter().zip(strides).map(along).collect())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use arrayjob_array::Transfer;
    use fastrand::Rng;

    use super::*;

    #[test]
    fn every_run_lies_in_its_box_and_no_cell_in_two() {
        for seed in 0..300 {
            let rng = &mut Rng::with_seed(seed);
            let mut shape: Vec<usize> = (0..rng.usize(..4)).map(|_| rng.usize(1..9)).collect();
            let (rows, width, most) =
                (shape.iter().product::<usize>(), [1, 7, 900][rng.usize(..3)], 1 << rng.u8(2..16));
            shape.push(width);
            let starts: HashSet<_> =
                (0..rng.usize(..60)).map(|_| (rng.usize(..rows), rng.usize(..width) / 4 * 4)).collect();
            let run = |(row, start): (usize, usize)| (Run { row, columns: start..width.min(start + 1 + row % 4) }, ());
            let (mut runs, mut covered, mut visited) = (Vec::from_iter(starts.into_iter().map(run)), HashSet::new(), 0);
            for_each(&shape, most, &mut runs, |cells, runs| {
                let (sides, corner, mut own) = (&cells.shape(), &cells.corner(), HashSet::new());
                Transfer {
                    shape: sides,
                    source_shape: &shape,
                    source_corner: corner,
                    target_shape: &shape,
                    target_corner: corner,
                }
                .for_each_run(|at, _, len| own.extend(at..at + len));
                let is_inside =
                    |(run, ()): &(Run, ())| run.columns.clone().all(|at| own.contains(&(run.row * width + at)));
                assert!(own.len() <= most && own.is_disjoint(&covered) && runs.iter().all(is_inside), "seed {seed}");
                covered.extend(own);
                visited += runs.len();
            });
            assert_eq!(visited, runs.len(), "seed {seed}");
        }
    }

    #[test]
    fn two_spots_in_the_same_rows_have_a_box_each() {
        let spots = (10..30).flat_map(|row| [100..140, 900..950].map(|columns| (Run { row, columns }, ())));
        let mut boxes = Vec::new();
        for_each(&[1, 60, 1440], 1 << 17, &mut Vec::from_iter(spots), |cells, _| boxes.push(cells.0));
        assert_eq!(boxes, [[0..1, 10..30, 100..140], [0..1, 10..30, 900..950]]);
    }
}
