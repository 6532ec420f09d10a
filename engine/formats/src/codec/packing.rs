//! HDF5's filters that pack bits. `hdf5-reader` decodes them, but trusts their parameters, so those are checked here.

use hdf5_reader::filters::{nbit, scaleoffset, szip};

pub(super) fn szip(input: &[u8], parameters: &[u32], most: usize) -> Option<Vec<u8>> {
    // A damaged stream can hold values up to 12, and narrower samples would overflow.
    let &[_options, _block, _bits @ 4..=64, _row] = parameters else { return None };
    szip::decompress_with_limit(input, parameters, most).ok()
}

pub(super) fn n_bit(input: &[u8], parameters: &[u32], most: usize, cell_bytes: usize) -> Option<Vec<u8>> {
    // Any other class nests types, to a depth and number that the parameters choose.
    const NUMBER: u32 = 1;
    let is_sound = matches!(*parameters, [_, _, _, NUMBER, size, _, _, _] if size as usize == cell_bytes);
    is_sound.then(|| nbit::decompress_with_limit(input, parameters, most).ok())?
}

pub(super) fn scale_offset(input: &[u8], parameters: &[u32], most: usize, cell_bytes: usize) -> Option<Vec<u8>> {
    let is_sound = matches!(*parameters, [_, _, _, _, size, ..] if size as usize == cell_bytes);
    is_sound.then(|| scaleoffset::decompress_with_limit(input, parameters, most).ok())?
}
