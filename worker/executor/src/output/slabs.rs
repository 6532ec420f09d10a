//! Cuts a finished block into slabs, so that those on their way to the writer take little memory however many wait.

use std::ops::Range;
use std::slice::from_ref;

use arrayjob_array::{CellBox, ResultBlock, SparseBlock, Values};
use arrayjob_protocol::Failure;

/// Passes on the block in row-major order, in boxes of at most `bytes` or of one cell.
pub(super) fn for_each_slab(
    block: ResultBlock,
    bytes: usize,
    mut visit: impl FnMut(ResultBlock) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let slabs = cut(&block.cells, &block.columns, bytes);
    if slabs.len() == 1 {
        return visit(block);
    }
    let columns = |run: Range<usize>| block.columns.iter().map(|column| column.take_runs(from_ref(&run))).collect();
    slabs.into_iter().try_for_each(|(cells, run)| visit(ResultBlock { cells, columns: columns(run) }))
}

/// The same boxes, of a sparse block.
pub(super) fn sparse_slabs(block: SparseBlock, bytes: usize) -> Vec<SparseBlock> {
    let (slabs, mut taken) = (cut(&block.cells, &block.columns, bytes), 0);
    if slabs.len() == 1 {
        return vec![block];
    }
    let slab = |(cells, span): (CellBox, Range<usize>)| {
        let runs = block.runs[block.runs.partition_point(|run| run.end <= span.start)..].iter();
        let within = |run: &Range<usize>| run.start.max(span.start) - span.start..run.end.min(span.end) - span.start;
        let runs: Vec<_> = runs.take_while(|run| run.start < span.end).map(within).collect();
        let rows = taken..taken + runs.iter().map(Range::len).sum::<usize>();
        taken = rows.end;
        SparseBlock { cells, runs, columns: block.columns.iter().map(|it| it.take_runs(from_ref(&rows))).collect() }
    };
    slabs.into_iter().map(slab).collect()
}

/// Each slab, and which of the block's cells it has.
fn cut(block: &CellBox, columns: &[Values], bytes: usize) -> Vec<(CellBox, Range<usize>)> {
    let cell_bytes: usize = columns.iter().map(|column| column.data_type().size()).sum();
    split_box(block, bytes / cell_bytes.max(1))
}

/// Cuts a box into boxes of at most so many cells, or of one. Each comes with its cells' row-major numbers in the whole.
pub(crate) fn split_box(block: &CellBox, most_cells: usize) -> Vec<(CellBox, Range<usize>)> {
    let (mut boxes, mut slabs, mut end) = (vec![block.clone()], Vec::new(), 0);
    while let Some(cells) = boxes.pop() {
        match cells.0.iter().position(|range| range.len() > 1).filter(|_| cells.cells() > most_cells) {
            Some(outermost) => boxes.extend(halves(cells, outermost).into_iter().rev()),
            None => {
                let run = end..end + cells.cells();
                end = run.end;
                slabs.push((cells, run));
            }
        }
    }
    slabs
}

fn halves(cells: CellBox, dimension: usize) -> [CellBox; 2] {
    let middle = cells.0[dimension].start.midpoint(cells.0[dimension].end);
    let [mut low, mut high] = [cells.clone(), cells];
    (low.0[dimension].end, high.0[dimension].start) = (middle, middle);
    [low, high]
}

#[cfg(test)]
mod tests {
    use arrayjob_array::Cell;

    use super::*;

    fn numbered(cells: CellBox) -> ResultBlock {
        let [z, y, x] = &cells.0[..] else { unreachable!() };
        let rows = z.clone().flat_map(|z| y.clone().map(move |y| 10_000 * z + 100 * y));
        let numbers = rows.flat_map(|row| x.clone().map(move |x| (row + x) as i64)).collect();
        ResultBlock { cells, columns: vec![Values::I64(numbers)] }
    }

    #[test]
    fn a_sparse_block_is_cut_as_a_full_one_is() {
        let (cells, runs) = (CellBox(vec![2..5, 7..12, 1..8]), vec![0..1, 5..40, 41..43, 100..105]);
        let block = SparseBlock { columns: vec![numbered(cells.clone()).columns[0].take_runs(&runs)], cells, runs };
        for bytes in [0, 24, 100, 500, 5000] {
            let mut slabs = sparse_slabs(block.clone(), bytes).into_iter();
            let outcome = for_each_slab(block.to_dense(), bytes, |full| {
                let slab = slabs.next().unwrap();
                assert!(slab.is_sound() && slab.cells == full.cells && slab.to_dense().columns == full.columns);
                Ok(())
            });
            assert_eq!((outcome, slabs.len()), (Ok(()), 0));
        }
    }

    #[test]
    fn slabs_are_small_and_hold_each_cell_once_in_its_place() {
        for bytes in [0, 24, 100, 500, 5000] {
            let (block, mut seen) = (numbered(CellBox(vec![2..5, 7..12, 1..8])), Vec::<i64>::new());
            let outcome = for_each_slab(block.clone(), bytes, |slab| {
                assert!(slab.columns[0].bytes().len() <= bytes.max(8));
                assert_eq!(slab.columns, numbered(slab.cells.clone()).columns);
                seen.extend(i64::of(&slab.columns[0]));
                Ok(())
            });
            assert_eq!((outcome, &seen[..]), (Ok(()), i64::of(&block.columns[0])));
        }
    }
}
