//! An array's codecs, as those of the layout map.

use arrayjob_array::{Arithmetic, ByteOrder, CellType, Checksum, Chunk, Codec};
use serde_json::Value;

use super::data_type::Dtype;
use super::json;
use super::problem::Problem;

/// What happens to a chunk on its way to the store.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pipeline {
    pub(super) codecs: Vec<Codec>,
    /// The array's own cells, as they are once every codec is undone.
    pub(super) decoded: CellType,
    /// The cells and the chunk's shape, as the codecs so far have left them.
    cell: CellType,
    shape: Vec<usize>,
}

impl Pipeline {
    /// The `order`, `filters` and `compressor` of a `.zarray`.
    pub(super) fn v2(metadata: &Value, cell: CellType, shape: &[usize]) -> Result<Self, Problem> {
        let mut pipeline = Self { codecs: Vec::new(), decoded: cell, cell, shape: shape.to_vec() };
        match metadata["order"].as_str() {
            Some("C") => {}
            Some("F") => pipeline.transpose(&"F".into())?,
            _ => return Err(Problem::invalid("order")),
        }
        let (filters, compressor) = (json::items(&metadata["filters"]), metadata.get("compressor"));
        for codec in filters.iter().chain([compressor.ok_or(Problem::invalid("compressor"))?]) {
            if !codec.is_null() {
                pipeline.push(codec["id"].as_str().ok_or(Problem::invalid("codec id"))?, codec)?;
            }
        }
        Ok(pipeline)
    }

    /// A list of `codecs` from a `zarr.json`.
    pub(super) fn v3(codecs: &Value, cell: CellType, shape: &[usize]) -> Result<Self, Problem> {
        let mut pipeline = Self { codecs: Vec::new(), decoded: cell, cell, shape: shape.to_vec() };
        let mut has_bytes = false;
        for (name, settings) in codecs.as_array().into_iter().flatten().map(json::extension) {
            match name {
                "transpose" if !has_bytes => pipeline.transpose(&settings["order"])?,
                "bytes" | "endian" if !has_bytes => {
                    pipeline.serialize(settings)?;
                    has_bytes = true;
                }
                "sharding_indexed" => return Err(Problem::lacks("sharding_indexed within or beside another codec")),
                _ => pipeline.push(name.strip_prefix("numcodecs.").unwrap_or(name), settings)?,
            }
        }
        if has_bytes { Ok(pipeline) } else { Err(Problem::invalid("list of codecs")) }
    }

    /// The byte order is that of the cells which are stored, and so of the last cast if there is one.
    fn serialize(&mut self, settings: &Value) -> Result<(), Problem> {
        let order = match settings["endian"].as_str() {
            Some("little") => ByteOrder::Little,
            Some("big") => ByteOrder::Big,
            None if self.cell.element.size() == 1 => ByteOrder::Little,
            _ => return Err(Problem::invalid("endian")),
        };
        let last_cast = self.codecs.iter_mut().rev().find_map(|codec| match codec {
            Codec::Cast { stored, .. } => Some(stored),
            _ => None,
        });
        last_cast.unwrap_or(&mut self.decoded).order = order;
        Ok(())
    }

    fn transpose(&mut self, order: &Value) -> Result<(), Problem> {
        let axes = 0..self.shape.len();
        let is_permutation = |order: &Vec<_>| order.len() == axes.len() && axes.clone().all(|at| order.contains(&at));
        let order = match order.as_str() {
            Some("C") => axes.collect(),
            Some("F") => axes.rev().collect(),
            _ => json::sizes(order).filter(is_permutation).ok_or(Problem::invalid("order of axes"))?,
        };
        let transposed = order.iter().map(|&axis| self.shape[axis]).collect();
        let shape = std::mem::replace(&mut self.shape, transposed);
        // Axes of one cell can go anywhere without moving a byte.
        if order.iter().filter(|&&axis| shape[axis] > 1).is_sorted() {
            return Ok(());
        }
        self.add(Codec::Transpose { shape, order, cell_bytes: self.cell.element.size() })
    }

    /// Adds the codec that numcodecs calls `name`.
    fn push(&mut self, name: &str, settings: &Value) -> Result<(), Problem> {
        let checksum = |kind, usual_location| {
            let is_first = settings["location"].as_str().unwrap_or(usual_location) == "start";
            Codec::Checksum { kind, is_first }
        };
        let term = |key| json::real(&settings[key]).filter(|term| term.is_finite()).ok_or(Problem::invalid(key));
        let codec = match name {
            "blosc" => Codec::Blosc,
            "zstd" => Codec::Zstd,
            "gzip" => Codec::Gzip,
            "zlib" => Codec::Deflate,
            "bz2" => Codec::Bzip2,
            "lz4" => Codec::Lz4,
            "fletcher32" => Codec::Fletcher32,
            "crc32c" => checksum(Checksum::Crc32c, "end"),
            "crc32" => checksum(Checksum::Crc32, "start"),
            "adler32" => checksum(Checksum::Adler32, "start"),
            "shuffle" => match &settings["elementsize"] {
                Value::Null => self.shuffle(self.cell.element.size()),
                // netCDF-C writes the number as a string, and 0 for the size of a cell.
                size if size == "0" => self.shuffle(self.cell.element.size()),
                size => {
                    let size = size.as_u64().or_else(|| size.as_str()?.parse().ok());
                    self.shuffle(size.ok_or(Problem::invalid("elementsize"))?.max(1) as usize)
                }
            },
            // Rounding leaves nothing to undo.
            "bitround" => return Ok(()),
            "quantize" => self.cast(Arithmetic::None, &settings["dtype"], &settings["astype"])?,
            "astype" => self.cast(Arithmetic::None, &settings["decode_dtype"], &settings["encode_dtype"])?,
            "delta" => self.cast(Arithmetic::Delta, &settings["dtype"], &settings["astype"])?,
            "fixedscaleoffset" => {
                let arithmetic =
                    Arithmetic::Scale { scale: term("scale")?.to_bits(), offset: term("offset")?.to_bits() };
                self.cast(arithmetic, &settings["dtype"], &settings["astype"])?
            }
            _ => return Err(Problem::lacks(format_args!("the codec {name:?}"))),
        };
        self.add(codec)
    }

    fn shuffle(&self, bytes: usize) -> Codec {
        if bytes == self.decoded.element.size() { Codec::Shuffle } else { Codec::ShuffleBy(bytes) }
    }

    fn cast(&mut self, arithmetic: Arithmetic, decoded: &Value, stored: &Value) -> Result<Codec, Problem> {
        let cell_type = |name: &Value, default| match Dtype::parse(name) {
            Some(data_type) => Ok(data_type.cell),
            None if name.is_null() => Ok(default),
            None => Err(Problem::lacks(format_args!("a filter of the type {name}"))),
        };
        let decoded = cell_type(decoded, self.cell)?;
        self.cell = cell_type(stored, decoded)?;
        if self.cell.element.size() > decoded.element.size() {
            return Err(Problem::lacks("a filter that widens its cells"));
        }
        Ok(Codec::Cast { arithmetic, decoded, stored: self.cell })
    }

    fn add(&mut self, codec: Codec) -> Result<(), Problem> {
        if self.codecs.len() == Chunk::MAX_CODECS {
            return Err(Problem::lacks(format_args!("a list of more than {} codecs", Chunk::MAX_CODECS)));
        }
        self.codecs.push(codec);
        Ok(())
    }
}
