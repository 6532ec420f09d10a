//! An object header as a list of messages, each left unparsed until it is asked for.
//!
//! `hdf5-reader` parses every message at once, fails on one that it does not know, and drops fields that change what the
//! cells mean. So headers are taken apart here.

use std::collections::HashSet;

use hdf5_reader::checksum::jenkins_lookup3;
use hdf5_reader::error::{Error, Result};
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::MSG_CONTINUATION;

use super::file::{File, invalid};
use super::shared;

/// Set for a message that only says where the real one is.
pub(super) const SHARED: u8 = 2;

const HAS_CREATION_ORDER: u8 = 0x04;
const HAS_THRESHOLDS: u8 = 0x10;
const HAS_TIMES: u8 = 0x20;
const CHECKSUM_BYTES: usize = 4;

pub(super) struct Object {
    pub(super) address: u64,
    messages: Vec<Message>,
}

struct Message {
    kind: u16,
    is_shared: bool,
    body: Vec<u8>,
}

impl Object {
    /// The header at `address`, with the messages that it shares fetched.
    pub(super) fn read(file: &File, address: u64) -> Result<Self> {
        let mut object = Self::unresolved(file, address)?;
        for message in object.messages.iter_mut().filter(|message| message.is_shared) {
            (message.body, message.is_shared) = (shared::follow(file, message.kind, &message.body)?, false);
        }
        Ok(object)
    }

    /// The header at `address`, which shows only the messages that it holds itself.
    pub(super) fn unresolved(file: &File, address: u64) -> Result<Self> {
        let start = file.bytes(address, 6)?;
        // Version 1 has no flags, signatures or checksums.
        let (flags, prefix_bytes, size_at, size_bytes) = match start[..] {
            [1, ..] => (None, 16, 8, 4),
            [b'O', b'H', b'D', b'R', 2, flags] => {
                let size_at =
                    6 + 16 * usize::from(flags & HAS_TIMES != 0) + 4 * usize::from(flags & HAS_THRESHOLDS != 0);
                (Some(flags), size_at + (1 << (flags & 3)), size_at, 1 << (flags & 3))
            }
            _ => return Err(invalid(format!("there is no object at address {address}"))),
        };
        let size = Cursor::new(&file.bytes(address, prefix_bytes as u64)?[size_at..]).read_uvar(size_bytes)?;
        let (checksum_bytes, signature) = if flags.is_some() { (CHECKSUM_BYTES, "OCHK") } else { (0, "") };

        let mut object = Self { address, messages: Vec::new() };
        let mut blocks = vec![(address, size.saturating_add((prefix_bytes + checksum_bytes) as u64), prefix_bytes)];
        let mut seen = HashSet::new();
        while let Some((start, len, prefix_bytes)) = blocks.pop() {
            if !seen.insert(start) {
                return Err(invalid(format!("the object at address {address} continues in a ring")));
            }
            let block = file.bytes(start, len)?;
            let mut cursor = Cursor::new(if flags.is_some() { verified(&block)? } else { &block });
            cursor.skip(prefix_bytes)?;
            while let Some(message) = Message::next(&mut cursor, flags)? {
                if message.kind == MSG_CONTINUATION {
                    let mut body = Cursor::new(&message.body);
                    blocks.push((body.read_offset(file.offsets)?, body.read_length(file.lengths)?, signature.len()));
                } else if message.kind != 0 {
                    object.messages.push(message);
                }
            }
        }
        Ok(object)
    }

    /// The bodies of the messages of one kind.
    pub(super) fn all(&self, kind: u16) -> impl Iterator<Item = &[u8]> {
        let chosen = self.messages.iter().filter(move |message| message.kind == kind && !message.is_shared);
        chosen.map(|message| &message.body[..])
    }

    pub(super) fn first(&self, kind: u16) -> Option<&[u8]> {
        self.all(kind).next()
    }

    /// The first message of a kind, as one of the library's parsers reads it.
    pub(super) fn parse<T>(
        &self,
        file: &File,
        kind: u16,
        parser: fn(&mut Cursor, u8, u8, usize) -> Result<T>,
    ) -> Result<Option<T>> {
        self.first(kind).map(|body| parser(&mut Cursor::new(body), file.offsets, file.lengths, body.len())).transpose()
    }
}

impl Message {
    /// A block may end in a gap that is too small for a message.
    fn next(cursor: &mut Cursor, header_flags: Option<u8>) -> Result<Option<Self>> {
        let (kind_bytes, unused_bytes) = match header_flags {
            None => (2, 3),
            Some(flags) => (1, if flags & HAS_CREATION_ORDER != 0 { 2 } else { 0 }),
        };
        if cursor.remaining() < (kind_bytes + 3 + unused_bytes) as u64 {
            return Ok(None);
        }
        let (kind, len, flags) = (cursor.read_uvar(kind_bytes)? as u16, cursor.read_u16_le()?, cursor.read_u8()?);
        cursor.skip(unused_bytes)?;
        Ok(Some(Self { kind, is_shared: flags & SHARED != 0, body: cursor.read_bytes(len.into())?.to_vec() }))
    }
}

/// What precedes a block's checksum, if that is right.
pub(super) fn verified(block: &[u8]) -> Result<&[u8]> {
    let (bytes, &checksum) = block.split_last_chunk().ok_or_else(|| invalid("a block has no checksum"))?;
    let (expected, actual) = (u32::from_le_bytes(checksum), jenkins_lookup3(bytes));
    if expected == actual { Ok(bytes) } else { Err(Error::ChecksumMismatch { expected, actual }) }
}
