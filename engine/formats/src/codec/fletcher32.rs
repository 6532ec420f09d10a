//! HDF5's checksum of a chunk: Fletcher's, over big-endian 16-bit words.

/// The sums of this many words fit in 64 bits.
const WORDS_AT_ONCE: usize = 1 << 20;

/// How many bytes precede the checksum, if it is theirs.
pub(super) fn verify(input: &[u8]) -> Option<usize> {
    let (bytes, &[a, b, c, d]) = input.split_last_chunk()?;
    // Before version 1.6.3, HDF5 swapped the bytes of each half on little-endian machines.
    [[a, b, c, d], [b, a, d, c]].contains(&checksum(bytes).to_le_bytes()).then_some(bytes.len())
}

fn checksum(bytes: &[u8]) -> u32 {
    // In ones' complement, a sum that has left zero never returns to it.
    let reduce = |sum: u64| sum.checked_sub(1).map_or(0, |less| less % 0xffff + 1);
    let (words, odd) = bytes.as_chunks();
    let last = odd.first().map(|&byte| [byte, 0]);
    let (mut low, mut high) = (0, 0);
    for words in words.chunks(WORDS_AT_ONCE).chain([last.as_slice()]) {
        for &word in words {
            low += u64::from(u16::from_be_bytes(word));
            high += low;
        }
        (low, high) = (reduce(low), reduce(high));
    }
    (high << 16 | low) as u32
}
