//! Zstandard, by libzstd.

use zstd::bulk::Decompressor;

/// Four bytes can stand for a block of 128 KiB, and no fewer can.
pub(super) const MAX_GAIN: usize = 32 << 10;

/// The library's context, made when it is first needed.
#[derive(Default)]
pub(super) struct Zstd(Option<Decompressor<'static>>);

impl Zstd {
    /// The output serves as the window, so a frame cannot ask for memory of its own.
    pub(super) fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
        self.0.get_or_insert_default().decompress_to_buffer(input, output).ok()
    }
}
