//! Telling a header where its variables' cells are.
//!
//! The library gives a contiguous variable its storage on the first write, and fills all of it then. Left unwritten,
//! the variable has an undefined address, which is set here. The structures are those of the HDF5 file format
//! specification, with the 8-byte addresses that libnetcdf always uses. Anything else is refused.

use std::ops::Range;

use hdf5_reader::Hdf5File;
use hdf5_reader::checksum::jenkins_lookup3;

const LAYOUT_MESSAGE: u8 = 0x08;
const CONTINUATION_MESSAGE: u8 = 0x10;
const CONTIGUOUS: u8 = 1;
const UNDEFINED: u64 = u64::MAX;

/// Sets where each named variable starts, and where the file ends.
pub(super) fn assign(header: &mut [u8], offsets: &[(&str, u64)], end: u64) -> Option<()> {
    let file = Hdf5File::from_bytes(header).ok()?;
    for &(name, offset) in offsets {
        let (chunk, field) = find_address(header, file.dataset(name).ok()?.address().try_into().ok()?)?;
        put(header, field, &offset.to_le_bytes())?;
        seal(header, chunk)?;
    }
    // The superblock's version, and its sizes of addresses and lengths.
    match header.get(8..15)? {
        [0, .., 8, 8] => put(header, 40, &end.to_le_bytes()),
        [2 | 3, 8, 8, ..] => put(header, 28, &end.to_le_bytes()).and_then(|()| seal(header, 0..44)),
        _ => None,
    }
}

/// In the version 2 object header at `start`: the checksummed chunk that has the layout, and its address field.
fn find_address(bytes: &[u8], start: usize) -> Option<(Range<usize>, usize)> {
    let &[b'O', b'H', b'D', b'R', 2, flags, ..] = bytes.get(start..)? else { return None };
    let optional = |flag: u8, len: usize| if flags & flag == 0 { 0 } else { len };
    let (size_field, size_len) = (start + 6 + optional(0x20, 16) + optional(0x10, 4), 1 << (flags & 3));
    let message_prefix = 4 + optional(0x04, 2);

    let first = size_field + size_len;
    let mut chunks = vec![(start..first + number(bytes, size_field, size_len)? as usize, first)];
    while let Some((chunk, mut message)) = chunks.pop() {
        while message + message_prefix <= chunk.end {
            let body = message + message_prefix;
            match (*bytes.get(message)?, bytes.get(body..)?) {
                (LAYOUT_MESSAGE, [3 | 4, CONTIGUOUS, ..]) => {
                    return (number(bytes, body + 2, 8)? == UNDEFINED).then_some((chunk, body + 2));
                }
                (CONTINUATION_MESSAGE, _) => {
                    // Four bytes of signature open it, and four of checksum close it.
                    let (next, len) = (number(bytes, body, 8)? as usize, number(bytes, body + 8, 8)? as usize);
                    chunks.push((next..next + len - 4, next + 4));
                }
                _ => {}
            }
            message = body + number(bytes, message + 1, 2)? as usize;
        }
    }
    None
}

/// Writes the checksum that follows a structure.
fn seal(bytes: &mut [u8], structure: Range<usize>) -> Option<()> {
    let checksum = jenkins_lookup3(bytes.get(structure.clone())?);
    put(bytes, structure.end, &checksum.to_le_bytes())
}

fn number(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    Some(bytes.get(at..at + len)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn put(bytes: &mut [u8], at: usize, field: &[u8]) -> Option<()> {
    bytes.get_mut(at..at + field.len())?.copy_from_slice(field);
    Some(())
}
