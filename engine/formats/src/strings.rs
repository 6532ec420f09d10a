//! Arrays of strings, which are read only to label a dimension.

use arrayjob_array::{CellBox, Decoding, Layout, Piece, Values};
use arrayjob_io::{ByteSource, ReadError};

use crate::Reader;
use crate::contents::terminated;

/// Labels are held in memory and sent with a plan, so their number and their size are bounded.
const MAX_LABELS: usize = 1 << 20;
pub(crate) const MAX_BYTES: usize = 16 << 20;

/// Refuses `count` strings of `bytes` in all, if that is past the limits.
pub(crate) fn check_size(source: &dyn ByteSource, count: usize, bytes: usize) -> Result<(), ReadError> {
    if count <= MAX_LABELS && bytes <= MAX_BYTES {
        return Ok(());
    }
    let problem = format!("it has more labels than the limit of {MAX_LABELS}, or of {} MiB", MAX_BYTES >> 20);
    Err(ReadError::unsupported(source.name(), problem))
}

/// Parses each step of the outermost dimension of an array of bytes.
pub(crate) fn rows(
    source: &dyn ByteSource,
    layout: Layout,
    mut parse: impl FnMut(&[u8]) -> Result<String, ReadError>,
) -> Result<Vec<String>, ReadError> {
    let (count, width) = (layout.shape[0], layout.shape[1..].iter().product::<usize>());
    check_size(source, count, count.saturating_mul(width))?;
    if count * width == 0 {
        return Ok(vec![String::new(); count]);
    }
    let (cells, piece) = (CellBox::whole(&layout.shape), Piece { file: 0, layout, decoding: Decoding::default() });
    let mut values = Values::zeros(piece.layout.element.data_type(), cells.cells());
    Reader::default().read(source, &piece, &cells, &mut values, &piece.layout.shape, &cells.corner())?;
    let bytes: Vec<u8> = (0..values.len()).map(|at| values.get(at) as u8).collect();
    bytes.chunks(width).map(&mut parse).collect()
}

/// A string of a fixed width. C pads it with zeros, and Fortran with spaces.
pub(crate) fn unpadded(bytes: &[u8]) -> String {
    terminated(bytes).trim_end_matches(' ').to_owned()
}
