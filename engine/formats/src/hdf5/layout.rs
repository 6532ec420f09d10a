//! Maps a dataset's bytes.

use std::rc::Rc;

use arrayjob_array::{Chunk, Layout, Storage};
use arrayjob_io::ReadError;
use hdf5_reader::messages::{MSG_DATA_LAYOUT, MSG_EXTERNAL_FILES, MSG_FILL_VALUE, MSG_FILL_VALUE_OLD};
use hdf5_reader::messages::{MSG_FILTER_PIPELINE, fill_value, filter_pipeline};

use super::chunks::{Grid, MAX_IMPLICIT_CHUNKS};
use super::dataset::Dataset;
use super::datatype::{Datatype, Number};
use super::file::File;
use super::placement::{Chunking, Placement};
use super::{filters, strips};
use crate::contents::array_bytes;

/// An encoded chunk is held in memory whole.
const MAX_ENCODED_CHUNK: u64 = 2 << 30;

/// All that it takes to map one variable.
pub(super) struct Mapping {
    pub(super) file: Rc<File>,
    pub(super) dataset: Rc<Dataset>,
    pub(super) name: String,
    /// That of its dimensions, which it need not fill.
    pub(super) shape: Vec<usize>,
    /// For text, a byte.
    pub(super) number: Number,
    /// The stored size of a cell: of a number, or of a whole string.
    pub(super) cell_bytes: usize,
}

impl Mapping {
    pub(super) fn layout(&self) -> Result<Layout, ReadError> {
        let (file, object, shape) = (&self.file, &self.dataset.object, &self.shape);
        if object.first(MSG_EXTERNAL_FILES).is_some() {
            return Err(self.refuse("has external storage: its cells are in other files, which are not opened"));
        }
        let message = object.first(MSG_DATA_LAYOUT).ok_or_else(|| self.corrupt("has no layout"))?;
        let bytes = array_bytes(shape, self.cell_bytes).ok_or_else(|| self.corrupt("has an impossible shape"))?;
        let own = &self.dataset.shape;
        let storage = match file.parse(|| Placement::parse(file, message))? {
            Placement::Chunked(chunking) => self.chunked(&chunking)?,
            Placement::Virtual => return Err(self.refuse("is a virtual dataset, whose sources are not opened")),
            _ if !own.iter().map(|&len| len as usize).eq(shape.iter().copied()) => {
                return Err(self.corrupt(&format!("has the shape {own:?}, but its dimensions have {shape:?}")));
            }
            Placement::Compact(cells) if cells.len() as u64 == bytes => Storage::Inline(self.number.convert(&cells)),
            Placement::Contiguous { address, size } if size.is_none_or(|size| size == bytes) => {
                self.contiguous(address, bytes)?
            }
            Placement::Compact(_) | Placement::Contiguous { .. } => {
                return Err(self.corrupt("has a size that is not that of its cells"));
            }
        };
        Ok(Layout { shape: shape.clone(), element: self.number.element(), byte_order: self.number.order, storage })
    }

    fn contiguous(&self, address: u64, bytes: u64) -> Result<Storage, ReadError> {
        if bytes == 0 || self.file.is_undefined(address) {
            let chunk_shape = self.shape.iter().map(|&len| len.max(1)).collect();
            return Ok(Storage::Chunked { chunk_shape, codecs: Vec::new(), chunks: Vec::new(), fill: self.fill()? });
        }
        let offset = self.file.locate(&self.name, address, bytes)?;
        let Some(codec) = self.number.codec() else {
            return Ok(Storage::Strided { offset, step: bytes / self.shape.first().map_or(1, |&len| len as u64) });
        };
        let chunk_shape = strips::shape(&self.shape);
        let len = (chunk_shape.iter().product::<usize>() * self.number.size) as u64;
        if bytes / len > MAX_IMPLICIT_CHUNKS {
            return Err(self
                .refuse_until("is too long to be read without chunks, in a type that must be converted", "-f GZIP=1"));
        }
        let chunks = strips::chunks(offset, len, bytes / len);
        Ok(Storage::Chunked { chunk_shape, codecs: vec![codec], chunks, fill: self.fill()? })
    }

    fn chunked(&self, chunking: &Chunking) -> Result<Storage, ReadError> {
        let (file, size) = (&self.file, self.cell_bytes);
        let chunk = match chunking.lengths.split_last() {
            Some((&cell, chunk)) if cell as usize == size && chunk.len() == self.shape.len() => chunk,
            _ => return Err(self.corrupt("has chunks of another rank or type than its own")),
        };
        let pipeline = file.parse(|| self.dataset.object.parse(file, MSG_FILTER_PIPELINE, filter_pipeline::parse))?;
        let filters = pipeline.map_or_else(Vec::new, |pipeline| pipeline.filters);
        let is_filtered = !filters.is_empty();
        let mut codecs = Vec::from_iter(self.number.codec());
        let first_filter = codecs.len();
        for filter in filters {
            // Without the plugin, h5repack would leave the variable out.
            let plugin = "Put its plugin, which pip's hdf5plugin may have, in HDF5_PLUGIN_PATH";
            let unread = |name| self.refuse(&format!("uses the filter {name}, which is not read. {plugin}"));
            codecs.push(filters::codec(filter, size, self.number.element()).map_err(unread)?);
        }

        let chunk_shape: Vec<usize> = chunk.iter().map(|&len| len as usize).collect();
        let chunk_bytes = array_bytes(&chunk_shape, size)
            .filter(|&bytes| bytes > 0 && codecs.len() <= Chunk::MAX_CODECS)
            .ok_or_else(|| self.corrupt("has impossible chunks"))?;
        if !codecs.is_empty()
            && chunk_bytes / self.number.size as u64 > MAX_ENCODED_CHUNK / self.number.element().size() as u64
        {
            return Err(self.refuse(&format!("has chunks larger than the limit of {} GiB", MAX_ENCODED_CHUNK >> 30)));
        }
        let mut chunks = Grid { mapping: self, chunking, chunk, chunk_bytes, is_filtered }.chunks()?;
        chunks.iter_mut().for_each(|chunk| chunk.skipped <<= first_filter);
        Ok(Storage::Chunked { chunks, chunk_shape, codecs, fill: self.fill()? })
    }

    /// HDF5's fill value; or else NetCDF's, so that cells that were never written are missing; or else zero.
    pub(super) fn fill(&self) -> Result<Vec<u8>, ReadError> {
        if !matches!(self.dataset.datatype, Datatype::Number(_)) {
            return Ok(vec![0]);
        }
        let (file, object, size) = (&self.file, &self.dataset.object, self.number.size);
        let message = file.parse(|| match object.parse(file, MSG_FILL_VALUE, fill_value::parse_new)? {
            None => object.parse(file, MSG_FILL_VALUE_OLD, fill_value::parse_old),
            message => Ok(message),
        })?;
        let attribute = self.dataset.attribute("_FillValue");
        let attribute =
            attribute.filter(|fill| fill.datatype == Datatype::Number(self.number) && fill.bytes.len() == size);
        match message.and_then(|message| message.value).as_ref().or(attribute.map(|fill| &fill.bytes)) {
            Some(stored) if stored.len() == size => Ok(self.number.convert(stored)),
            Some(_) => Err(self.corrupt("has a fill value of another type than its own")),
            None => Ok(vec![0; self.number.element().size()]),
        }
    }

    pub(super) fn corrupt(&self, problem: &str) -> ReadError {
        ReadError::corrupt(self.file.source.name(), format!("{:?} {problem}", self.name))
    }

    pub(super) fn refuse(&self, problem: &str) -> ReadError {
        self.refuse_until(problem, "-f NONE -l CONTI")
    }

    /// Without options, h5repack would keep the layout and the filters.
    fn refuse_until(&self, problem: &str, options: &str) -> ReadError {
        let problem = format!("{:?} {problem}. Rewrite the file, as with `h5repack {options}`.", self.name);
        ReadError::unsupported(self.file.source.name(), problem)
    }
}
