//! The named links that a group holds.

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::error::Result;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::{MSG_LINK, MSG_LINK_INFO, MSG_SYMBOL_TABLE, link_info, symbol_table_msg};
use hdf5_reader::symbol_table::SymbolTableNode;

use super::dense;
use super::file::{File, invalid};
use super::object::Object;
use crate::contents::{terminated, text};

pub(super) struct Link {
    pub(super) name: String,
    pub(super) target: Target,
    creation_order: Option<u64>,
}

pub(super) enum Target {
    /// An object's address.
    Hard(u64),
    /// A path in this file.
    Soft(String),
    /// Something in another file, which is never opened.
    External,
}

/// In the order in which they were made if the file records that, and otherwise by name.
pub(super) fn of(file: &File, group: &Object) -> Result<Vec<Link>> {
    let mut links = group.all(MSG_LINK).map(|body| parse(file, body)).collect::<Result<Vec<_>>>()?;
    if let Some(info) = group.parse(file, MSG_LINK_INFO, link_info::parse)? {
        for body in dense::messages(file, info.fractal_heap_address, info.btree_name_index_address)? {
            links.push(parse(file, &body)?);
        }
    }
    if let Some(table) = group.parse(file, MSG_SYMBOL_TABLE, symbol_table_msg::parse)? {
        links.extend(symbols(file, table.btree_address, table.heap_address)?);
    }
    links.sort_by(|a, b| a.name.cmp(&b.name));
    let is_repeated = links.windows(2).any(|pair| pair[0].name == pair[1].name);
    if is_repeated || links.iter().any(|link| link.name.is_empty() || link.name.contains('/')) {
        return Err(invalid(format!("the group at address {} has an impossible name in it", group.address)));
    }
    links.sort_by_key(|link| link.creation_order);
    Ok(links)
}

/// Unlike the library's parser, this takes names that are not UTF-8.
fn parse(file: &File, body: &[u8]) -> Result<Link> {
    let mut cursor = Cursor::new(body);
    let (version, flags) = (cursor.read_u8()?, cursor.read_u8()?);
    if version != 1 {
        return Err(invalid(format!("a link has the version {version}")));
    }
    let mut optional = |flag: u8, len| (flags & flag != 0).then(|| cursor.read_uvar(len)).transpose();
    let (kind, creation_order, _encoding) = (optional(0x08, 1)?, optional(0x04, 8)?, optional(0x10, 1)?);
    let mut string = |len_bytes| {
        let len = cursor.read_uvar(len_bytes)?.min(body.len() as u64);
        cursor.read_bytes(len as usize).map(text)
    };
    let name = string(1 << (flags & 3))?;
    let target = match kind {
        None | Some(0) => Target::Hard(cursor.read_offset(file.offsets)?),
        Some(1) => Target::Soft(string(2)?),
        Some(_) => Target::External,
    };
    Ok(Link { name, target, creation_order })
}

/// The links of a group in the format of HDF5 1.6: a B-tree of entries, whose names are in a heap.
fn symbols(file: &File, tree: u64, heap: u64) -> Result<Vec<Link>> {
    const SOFT: u32 = 2;
    let (storage, offsets, lengths) = (file.storage(), file.offsets, file.lengths);
    let heap = LocalHeap::parse_at_storage(storage, heap, offsets, lengths)?;
    let strings = file.bytes(heap.data_segment_address, heap.data_segment_size)?;
    let string = |at: u64| {
        let string = terminated(strings.get(at as usize..).ok_or_else(|| invalid("a name is outside its heap"))?);
        file.count(string.len()).map(|()| string)
    };
    let mut links = Vec::new();
    for (_, node) in collect_btree_v1_leaves_storage(storage, tree, offsets, lengths, None, &[], None)? {
        let count = Cursor::new(&file.bytes(node, 8)?[6..]).read_u16_le()?;
        let node = file.bytes(node, 8 + u64::from(count) * (2 * u64::from(offsets) + 24))?;
        for entry in SymbolTableNode::parse(&mut Cursor::new(&node), offsets, lengths)?.entries {
            let target = match entry.cache_type {
                SOFT => Target::Soft(string(Cursor::new(&entry.scratch).read_uvar(4)?)?),
                _ => Target::Hard(entry.object_header_address),
            };
            links.push(Link { name: string(entry.link_name_offset)?, target, creation_order: None });
        }
    }
    Ok(links)
}
