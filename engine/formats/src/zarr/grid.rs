//! How an array is cut into chunks, and what their keys are. It is the same for both formats once it is parsed.

use arrayjob_array::CellType;
use serde_json::Value;

use super::codecs::Pipeline;
use super::hierarchy::Format;
use super::json;
use super::problem::Problem;
use super::shards::Sharding;
use crate::contents::array_bytes;

/// The largest chunk, decoded. It is about the most that Blosc and LZ4 can hold.
const MAX_CHUNK_BYTES: u64 = 2 << 30;

/// The fields of an array's `zarr.json`. Any other must be understood, unless it says otherwise.
const FIELDS: [&str; 11] = [
    "zarr_format",
    "node_type",
    "shape",
    "data_type",
    "chunk_grid",
    "chunk_key_encoding",
    "fill_value",
    "codecs",
    "attributes",
    "storage_transformers",
    "dimension_names",
];

/// The chunks of one array.
#[derive(Debug, PartialEq)]
pub(super) struct Grid {
    /// The shape of what one key holds: a chunk, or a shard of them.
    pub(super) member_shape: Vec<usize>,
    pub(super) chunk_shape: Vec<usize>,
    pub(super) sharding: Option<Sharding>,
    pub(super) pipeline: Pipeline,
    /// Whether a key starts with `c`.
    has_prefix: bool,
    separator: char,
}

impl Grid {
    pub(super) fn parse(format: Format, metadata: &Value, rank: usize, cell: CellType) -> Result<Self, Problem> {
        match format {
            Format::V2 => Self::v2(metadata, rank, cell),
            Format::V3 => Self::v3(metadata, rank, cell),
        }
    }

    fn v2(metadata: &Value, rank: usize, cell: CellType) -> Result<Self, Problem> {
        let chunk_shape = chunk_shape(&metadata["chunks"], rank, cell)?;
        let pipeline = Pipeline::v2(metadata, cell, check_size(&chunk_shape, cell)?)?;
        let separator = separator(&metadata["dimension_separator"], '.')?;
        Ok(Self {
            member_shape: chunk_shape.clone(),
            chunk_shape,
            sharding: None,
            pipeline,
            has_prefix: false,
            separator,
        })
    }

    fn v3(metadata: &Value, rank: usize, cell: CellType) -> Result<Self, Problem> {
        let mut fields = metadata.as_object().into_iter().flatten();
        let is_unknown = |name: &str, value: &Value| !FIELDS.contains(&name) && value["must_understand"] != false;
        if let Some((name, _)) = fields.find(|(name, value)| is_unknown(name, value)) {
            return Err(Problem::lacks(format_args!("the extension {name:?}")));
        }
        if let Some(transformer) = metadata["storage_transformers"].get(0) {
            return Err(Problem::lacks(format_args!("the storage transformer {:?}", json::extension(transformer).0)));
        }
        let member_shape = match json::extension(&metadata["chunk_grid"]) {
            ("regular", settings) => chunk_shape(&settings["chunk_shape"], rank, cell)?,
            (name, _) => return Err(Problem::lacks(format_args!("the chunk grid {name:?}"))),
        };
        let (has_prefix, separator) = match json::extension(&metadata["chunk_key_encoding"]) {
            ("default", settings) => (true, separator(&settings["separator"], '/')?),
            ("v2", settings) => (false, separator(&settings["separator"], '.')?),
            (name, _) => return Err(Problem::lacks(format_args!("the chunk key encoding {name:?}"))),
        };
        let codecs = &metadata["codecs"];
        let (chunk_shape, sharding, codecs) = match json::extension(&codecs[0]) {
            ("sharding_indexed", settings) if codecs.get(1).is_none() => {
                let inner = chunk_shape(&settings["chunk_shape"], rank, cell)?;
                let sharding = Sharding::parse(settings, &member_shape, &inner)?;
                (inner, Some(sharding), &settings["codecs"])
            }
            _ => (member_shape.clone(), None, codecs),
        };
        let pipeline = Pipeline::v3(codecs, cell, check_size(&chunk_shape, cell)?)?;
        Ok(Self { member_shape, chunk_shape, sharding, pipeline, has_prefix, separator })
    }

    /// The key of the member at `place`.
    pub(super) fn key(&self, place: &[usize]) -> String {
        self.spell(place, self.separator)
    }

    /// The first member's key with the other separator, which a store that belies its metadata would have.
    pub(super) fn misspelt_key(&self) -> String {
        self.spell(&vec![0; self.member_shape.len()], if self.separator == '.' { '/' } else { '.' })
    }

    fn spell(&self, place: &[usize], separator: char) -> String {
        let prefix = self.has_prefix.then(|| "c".to_owned());
        let parts: Vec<String> = prefix.into_iter().chain(place.iter().map(usize::to_string)).collect();
        if parts.is_empty() { "0".to_owned() } else { parts.join(&separator.to_string()) }
    }

    /// The place in the grid of members that `key` spells, if it is the key of one.
    pub(super) fn place(&self, key: &str) -> Option<Vec<usize>> {
        if self.member_shape.is_empty() {
            return (key == if self.has_prefix { "c" } else { "0" }).then(Vec::new);
        }
        let mut parts = key.split(self.separator);
        if self.has_prefix && parts.next() != Some("c") {
            return None;
        }
        // Only one spelling of a number counts, so that no chunk has two keys.
        let number = |part: &str| part.parse().ok().filter(|_| part == "0" || !part.starts_with(['0', '+']));
        parts.map(number).collect::<Option<Vec<_>>>().filter(|place| place.len() == self.member_shape.len())
    }
}

fn chunk_shape(value: &Value, rank: usize, cell: CellType) -> Result<Vec<usize>, Problem> {
    let is_valid = |shape: &Vec<_>| {
        shape.len() == rank && !shape.contains(&0) && array_bytes(shape, cell.element.size()).is_some()
    };
    json::sizes(value).filter(is_valid).ok_or(Problem::invalid("chunk shape"))
}

fn check_size(shape: &[usize], cell: CellType) -> Result<&[usize], Problem> {
    match array_bytes(shape, cell.element.size()) {
        Some(..=MAX_CHUNK_BYTES) => Ok(shape),
        _ => Err(Problem::lacks(format_args!("a chunk of more than {} GiB", MAX_CHUNK_BYTES >> 30))),
    }
}

fn separator(value: &Value, default: char) -> Result<char, Problem> {
    match value.as_str() {
        Some(".") => Ok('.'),
        Some("/") => Ok('/'),
        _ if value.is_null() => Ok(default),
        _ => Err(Problem::invalid("separator")),
    }
}
