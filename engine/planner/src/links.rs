//! What connections between workers cost. If every node sent to every other, that would grow with their square.

/// A connection takes about as long to make as this much takes to send.
const LINK_BYTES: usize = 512 << 10;
/// So many connections to one node are made at once, and hardly show.
pub(crate) const FREE_LINKS: usize = 8;

/// What a connection should carry if an owner with that `memory` has one from each of so many `senders`. The owner must
/// still have room for it all.
pub(crate) fn link_bytes(memory: usize, senders: usize) -> u64 {
    LINK_BYTES.min(memory / 4 / senders.max(1)).max(1) as u64
}
