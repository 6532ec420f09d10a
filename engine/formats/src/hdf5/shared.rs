//! Messages that several objects share: named types, and those in the file's table of shared messages.

use hdf5_reader::error::Result;
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::MSG_SHARED_TABLE;

use super::file::{File, invalid};
use super::object::{Object, verified};

const HEAP_ID_BYTES: usize = 8;

/// The body of the message of that kind to which `pointer` leads. It cannot lead to another pointer.
pub(super) fn follow(file: &File, kind: u16, pointer: &[u8]) -> Result<Vec<u8>> {
    let mut cursor = Cursor::new(pointer);
    match (cursor.read_u8()?, cursor.read_u8()?) {
        (3, 1) => return from_table(file, kind, cursor.read_bytes(HEAP_ID_BYTES)?),
        (1, _) => cursor.skip(6 + usize::from(file.lengths))?,
        (2 | 3, _) => {}
        (version, _) => return Err(invalid(format!("a shared message has the version {version}"))),
    }
    let owner = Object::unresolved(file, cursor.read_offset(file.offsets)?)?;
    owner.first(kind).map(<[u8]>::to_vec).ok_or_else(|| invalid("a shared message is missing"))
}

/// The table has a heap for each set of kinds.
pub(super) fn from_table(file: &File, kind: u16, id: &[u8]) -> Result<Vec<u8>> {
    let missing = || invalid("the table of shared messages is missing");
    let extension = Object::unresolved(file, file.hdf5.superblock().extension_address.ok_or_else(missing)?)?;
    let mut message = Cursor::new(extension.first(MSG_SHARED_TABLE).ok_or_else(missing)?);
    let (_version, address, count) = (message.read_u8()?, message.read_offset(file.offsets)?, message.read_u8()?);
    let entry_bytes = 14 + 2 * usize::from(file.offsets);
    let table = file.bytes(address, (4 + usize::from(count) * entry_bytes + 4) as u64)?;
    for entry in verified(&table)?[4..].chunks_exact(entry_bytes) {
        let kinds = u16::from_le_bytes([entry[2], entry[3]]);
        if kinds.checked_shr(kind.into()).is_some_and(|kinds| kinds & 1 == 1) {
            let address = Cursor::new(&entry[14 + usize::from(file.offsets)..]).read_offset(file.offsets)?;
            let heap = FractalHeap::parse_at_storage(file.storage(), address, file.offsets, file.lengths)?;
            return heap.get_object_storage(id, file.storage(), file.offsets, file.lengths);
        }
    }
    Err(missing())
}
