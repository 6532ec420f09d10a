//! Checksums of 32 bits, before or after the bytes that they cover.

use arrayjob_array::Checksum;

/// The bytes that the checksum covers, if it is theirs.
pub(super) fn verify(input: &[u8], kind: Checksum, is_first: bool) -> Option<&[u8]> {
    let (stored, bytes) = if is_first {
        input.split_first_chunk()?
    } else {
        input.split_last_chunk().map(|(bytes, sum)| (sum, bytes))?
    };
    let computed = match kind {
        Checksum::Crc32c => crc32c::crc32c(bytes),
        Checksum::Crc32 => libdeflater::crc32(bytes),
        Checksum::Adler32 => libdeflater::adler32(bytes),
    };
    (computed.to_le_bytes() == *stored).then_some(bytes)
}
