//! Moves cells between boxes of one result.

use arrayjob_array::{Cell, CellBox, ResultBlock, Transfer, Values, with_values};

/// The cells of the box `to`, given those of the box `from`. The ones that lie outside it are missing.
pub(crate) fn recut(values: &Values, from: &CellBox, to: &CellBox) -> Values {
    let mut cut = Values::nulls(values.data_type(), to.cells());
    paste(values, from, &mut cut, to);
    cut
}

/// Copies the cells that two boxes share.
pub(crate) fn paste(source: &Values, from: &CellBox, target: &mut Values, to: &CellBox) {
    let Some(shared) = from.intersect(to) else { return };
    let within = |outer: &CellBox| shared.0.iter().zip(&outer.0).map(|(it, outer)| it.start - outer.start).collect();
    let (source_corner, target_corner): (Vec<_>, Vec<_>) = (within(from), within(to));
    let transfer = Transfer {
        shape: &shared.shape(),
        source_shape: &from.shape(),
        source_corner: &source_corner,
        target_shape: &to.shape(),
        target_corner: &target_corner,
    };
    with_values!(target, cells => transfer.copy(Cell::of(source), cells));
}

/// Lends the transfer of a whole block to its place in a result of that shape.
pub(crate) fn with_transfer<T>(block: &ResultBlock, result: &[usize], run: impl FnOnce(Transfer) -> T) -> T {
    let (shape, corner) = (block.cells.shape(), block.cells.corner());
    let origin = vec![0; shape.len()];
    run(Transfer {
        shape: &shape,
        source_shape: &shape,
        source_corner: &origin,
        target_shape: result,
        target_corner: &corner,
    })
}
