//! LZ4 as numcodecs frames it: the decoded length in four bytes, then one block.

/// No block grows by more than this factor.
pub(super) const MAX_GAIN: usize = 255;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Option<usize> {
    let (len, block) = input.split_first_chunk()?;
    let output = output.get_mut(..u32::from_le_bytes(*len) as usize)?;
    lz4_flex::block::decompress_into(block, output).ok().filter(|&len| len == output.len())
}
