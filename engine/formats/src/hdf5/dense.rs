//! Links and attributes that are too many for their object's header, and so lie in a heap with an index.

use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Result;
use hdf5_reader::fractal_heap::{FractalHeap, FractalHeapDirectBlockCache};
use hdf5_reader::messages::MSG_ATTRIBUTE;

use super::file::{File, invalid};
use super::object::SHARED;
use super::shared;

/// The messages in the heap at one address, by the index of names at another. Attributes come in the order in which
/// they were made, if the file records that.
pub(super) fn messages(file: &File, heap: u64, index: u64) -> Result<Vec<Vec<u8>>> {
    if file.is_undefined(heap) {
        return Ok(Vec::new());
    }
    let (storage, offsets, lengths) = (file.storage(), file.offsets, file.lengths);
    let heap = FractalHeap::parse_at_storage(storage, heap, offsets, lengths)?;
    let index = BTreeV2Header::parse_at_storage(storage, index, offsets, lengths)?;
    let mut blocks = FractalHeapDirectBlockCache::default();
    let mut messages = Vec::new();
    for record in collect_btree_v2_records_storage(storage, &index, offsets, lengths, None, &[], None)? {
        let (order, flags, id) = match record {
            BTreeV2Record::LinkNameHash { heap_id, .. } => (0, 0, heap_id),
            BTreeV2Record::AttributeNameHash { creation_order, flags, heap_id, .. } => (creation_order, flags, heap_id),
            _ => return Err(invalid("an index of names holds something else")),
        };
        let body = match flags & SHARED {
            0 => heap.get_object_storage_cached(&id, storage, offsets, lengths, &mut blocks)?,
            _ => shared::from_table(file, MSG_ATTRIBUTE, &id)?,
        };
        file.count(body.len())?;
        messages.push((order, body));
    }
    messages.sort_by_key(|(order, _)| *order);
    Ok(messages.into_iter().map(|(_, body)| body).collect())
}
