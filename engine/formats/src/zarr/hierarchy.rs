//! Finds a store's arrays and fetches their metadata, from the consolidated copy where there is one.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_io::{ByteSource, Folder, ReadError};
use serde_json::Value;

use super::{json, requests};

/// The most metadata that is read from one store.
const MAX_METADATA_BYTES: u64 = 256 << 20;
/// The most arrays and groups in one store.
const MAX_NODES: usize = 100_000;

/// The version of the specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    V2,
    V3,
}

impl Format {
    /// The field of an array's metadata that has the type of its cells.
    pub(super) fn type_field(self) -> &'static str {
        if self == Self::V2 { "dtype" } else { "data_type" }
    }
}

/// A store's metadata.
pub(super) struct Hierarchy {
    pub(super) format: Format,
    /// Those of the root group.
    pub(super) attributes: Value,
    pub(super) arrays: Vec<Node>,
}

/// One array's metadata.
pub(super) struct Node {
    /// What the keys of its chunks start with: nothing, or its path and a slash.
    pub(super) prefix: String,
    pub(super) metadata: Value,
    pub(super) attributes: Value,
    /// The member that holds the original, if `metadata` is a consolidated copy.
    pub(super) original: Option<usize>,
}

/// `exists` tells whether anything lies below a prefix that the consolidated copy names.
pub(super) fn read(folder: &Folder, exists: &dyn Fn(&str) -> bool) -> Result<Hierarchy, ReadError> {
    let (format, root, names) = match find(folder, "zarr.json") {
        Some(root) => (Format::V3, Some(root), &["zarr.json"][..]),
        None => (Format::V2, find(folder, ".zmetadata"), &[".zarray", ".zattrs"][..]),
    };
    let mut documents = match root {
        Some(root) => consolidated(format, document(folder, root)?),
        None => BTreeMap::new(),
    };
    // What was deleted since the copy was made would otherwise read as an array of fill values.
    documents.retain(|key, _| exists(split(key).0));
    let copies: BTreeSet<String> = documents.keys().filter(|key| *key != "zarr.json").cloned().collect();

    let is_unread = |key: &str| {
        let (prefix, name) = split(key);
        let is_of_subgroup = || !prefix.is_empty() && find(folder, &format!("{prefix}.zarray")).is_none();
        names.contains(&name) && !documents.contains_key(key) && !(name == ".zattrs" && is_of_subgroup())
    };
    let members = folder.members();
    let unread: Vec<usize> = (0..members.len()).filter(|&at| is_unread(&members[at].key)).collect();
    check_size(folder, unread.iter().fold(0, |sum: u64, &at| sum.saturating_add(members[at].size)))?;
    if unread.len() + documents.len() > MAX_NODES * names.len() {
        return Err(ReadError::unsupported(folder.name(), format!("it has more than {MAX_NODES} arrays and groups")));
    }
    let fetched = requests::each(folder, &unread, |&at| document(folder, at))?;
    documents.extend(unread.iter().map(|&at| members[at].key.clone()).zip(fetched));

    let attributes_at = |prefix: &str| match format {
        Format::V2 => documents.get(&format!("{prefix}.zattrs")).cloned(),
        Format::V3 => documents.get(&format!("{prefix}zarr.json")).map(|node| node["attributes"].clone()),
    };
    let mut arrays = Vec::new();
    for (key, metadata) in documents.iter().filter(|(key, _)| split(key).1 == names[0]) {
        let prefix = split(key).0;
        match (format, metadata["zarr_format"].as_u64(), metadata["node_type"].as_str()) {
            (Format::V3, Some(3), Some("group")) => continue,
            (Format::V3, Some(3), Some("array")) | (Format::V2, Some(2), _) => {}
            _ => return Err(ReadError::corrupt(folder.name(), format!("{key:?} is not metadata of Zarr 2 or 3"))),
        }
        arrays.push(Node {
            prefix: prefix.to_owned(),
            metadata: metadata.clone(),
            attributes: attributes_at(prefix).unwrap_or_default(),
            original: find(folder, key).filter(|_| copies.contains(key)),
        });
    }
    let is_group = !arrays.iter().any(|array| array.prefix.is_empty());
    Ok(Hierarchy { format, attributes: attributes_at("").filter(|_| is_group).unwrap_or_default(), arrays })
}

/// The documents that the root's one holds, by the keys of their originals.
fn consolidated(format: Format, mut root: Value) -> BTreeMap<String, Value> {
    let mut take = |pointer| match root.pointer_mut(pointer).map(Value::take) {
        Some(Value::Object(documents)) => documents,
        _ => serde_json::Map::new(),
    };
    match format {
        Format::V2 => take("/metadata").into_iter().collect(),
        Format::V3 => {
            let nodes = take("/consolidated_metadata/metadata").into_iter();
            nodes.map(|(path, node)| (format!("{path}/zarr.json"), node)).chain([("zarr.json".into(), root)]).collect()
        }
    }
}

/// The attributes of the array at `prefix`, as its own documents have them.
pub(super) fn own_attributes(
    folder: &Folder,
    format: Format,
    prefix: &str,
    metadata: &Value,
) -> Result<Value, ReadError> {
    match format {
        Format::V2 => find(folder, &format!("{prefix}.zattrs")).map_or(Ok(Value::Null), |at| document(folder, at)),
        Format::V3 => Ok(metadata["attributes"].clone()),
    }
}

/// The member of that index, parsed.
pub(super) fn document(folder: &Folder, at: usize) -> Result<Value, ReadError> {
    let member = &folder.members()[at];
    check_size(folder, member.size)?;
    let mut bytes = vec![0; member.size as usize];
    folder.read_at(folder.start(at), &mut bytes)?;
    json::parse(&bytes)
        .map_err(|error| ReadError::corrupt(folder.name(), format!("{:?} is not JSON ({error})", member.key)))
}

fn check_size(folder: &Folder, bytes: u64) -> Result<(), ReadError> {
    if bytes <= MAX_METADATA_BYTES {
        return Ok(());
    }
    Err(ReadError::unsupported(folder.name(), format!("it has more than {} MiB of metadata", MAX_METADATA_BYTES >> 20)))
}

fn find(folder: &Folder, key: &str) -> Option<usize> {
    folder.members().binary_search_by(|member| member.key.as_str().cmp(key)).ok()
}

/// The index of each member whose key starts with `prefix`, and the rest of that key.
pub(super) fn below<'a>(folder: &'a Folder, prefix: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
    let members = folder.members();
    let first = members.partition_point(|member| member.key.as_str() < prefix);
    (first..members.len()).map_while(move |at| Some((at, members[at].key.strip_prefix(prefix)?)))
}

/// A key up to and with its last slash, and the rest.
pub(super) fn split(key: &str) -> (&str, &str) {
    key.split_at(key.rfind('/').map_or(0, |slash| slash + 1))
}
