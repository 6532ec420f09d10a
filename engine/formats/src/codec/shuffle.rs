//! Shuffles, which put like bytes or bits of the cells together. Bytes past the last whole cell were left in place.

/// The input holds the first bytes of all cells, then their second bytes, and so on. The output is as long.
pub(super) fn undo_bytes(input: &[u8], output: &mut [u8], cell_bytes: usize) {
    let cells = input.len() / cell_bytes;
    match cell_bytes {
        2 => interleave::<2>(input, output),
        4 => interleave::<4>(input, output),
        8 => interleave::<8>(input, output),
        _ => {
            for (index, cell) in output.chunks_exact_mut(cell_bytes).enumerate() {
                cell.iter_mut().enumerate().for_each(|(plane, byte)| *byte = input[plane * cells + index]);
            }
        }
    }
    output[cells * cell_bytes..].copy_from_slice(&input[cells * cell_bytes..]);
}

/// With the size known, the compiler vectorises this.
fn interleave<const SIZE: usize>(input: &[u8], output: &mut [u8]) {
    let cells = output.as_chunks_mut::<SIZE>().0;
    let planes: [&[u8]; SIZE] = std::array::from_fn(|plane| &input[plane * cells.len()..][..cells.len()]);
    for (index, cell) in cells.iter_mut().enumerate() {
        *cell = std::array::from_fn(|plane| planes[plane][index]);
    }
}

/// The input holds the first bits of all cells, then their second bits, and so on. The output is as long.
pub(super) fn undo_bits(input: &[u8], output: &mut [u8], cell_bytes: usize) {
    let cells = input.len() / cell_bytes;
    // Blosc leaves a block as it is unless each plane of bits is a whole number of bytes.
    let plane_bytes = if cells.is_multiple_of(8) { cells / 8 } else { 0 };
    for (index, eight_cells) in output.chunks_exact_mut(8 * cell_bytes).take(plane_bytes).enumerate() {
        for place in 0..cell_bytes {
            let bits = std::array::from_fn(|bit| input[(8 * place + bit) * plane_bytes + index]);
            for (cell, byte) in transpose(u64::from_le_bytes(bits)).to_le_bytes().into_iter().enumerate() {
                eight_cells[cell * cell_bytes + place] = byte;
            }
        }
    }
    let shuffled = 8 * plane_bytes * cell_bytes;
    output[shuffled..].copy_from_slice(&input[shuffled..]);
}

/// Transposes 8 by 8 bits, by swapping ever larger squares across the diagonal.
fn transpose(mut bits: u64) -> u64 {
    for (shift, mask) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0x0000_0000_f0f0_f0f0)] {
        let differing = (bits ^ bits >> shift) & mask;
        bits ^= differing ^ differing << shift;
    }
    bits
}
