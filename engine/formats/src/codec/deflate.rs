//! Deflate, by libdeflate.

use libdeflater::Decompressor;

/// No stream grows by more than this factor.
pub(super) const MAX_GAIN: usize = 1032;

/// The library's tables, made when they are first needed.
#[derive(Default)]
pub(super) struct Deflate(Option<Decompressor>);

impl Deflate {
    /// Inflates a zlib stream, and verifies its checksum.
    pub(super) fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
        self.0.get_or_insert_default().zlib_decompress(input, output).ok()
    }

    /// Likewise for a gzip stream.
    pub(super) fn decode_gzip(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
        self.0.get_or_insert_default().gzip_decompress(input, output).ok()
    }
}
