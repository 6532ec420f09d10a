//! bzip2.

use std::io::Read;

use bzip2::bufread::BzDecoder;

/// Its gain has no useful bound, so the output grows as it is made, up to `most` bytes.
pub(super) fn decode(input: &[u8], output: &mut Vec<u8>, most: usize) -> Option<usize> {
    output.clear();
    BzDecoder::new(input).take(most as u64 + 1).read_to_end(output).ok().filter(|&len| len <= most)
}
