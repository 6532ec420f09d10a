//! Maps a dataset's bytes.

use arrayjob_array::{ByteOrder, Codec, ElementType, Layout, Storage};
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::DataLayout;

use super::chunks::Grid;
use super::file::File;
use super::{Member, old_layout};
use crate::ReadError;
use crate::contents::array_bytes;

/// An encoded chunk is held in memory whole.
const MAX_ENCODED_CHUNK: u64 = 2 << 30;
/// A chunk has one bit for each filter that it may have skipped.
const MAX_FILTERS: usize = 32;
const REWRITE: &str = "Rewrite the file, as with `nccopy` or `h5repack`.";

/// `shape` is that of the dataset's dimensions, which it need not fill.
pub(super) fn map(
    file: &File,
    member: &Member,
    shape: &[usize],
    element: ElementType,
    byte_order: ByteOrder,
) -> Result<Layout, ReadError> {
    let (name, dataset) = (member.name(), &member.dataset);
    let corrupt = |problem: &str| ReadError::corrupt(file.source.name(), format!("{name:?} {problem}"));
    let refuse = |problem: &str| ReadError::unsupported(file.source.name(), format!("{name:?} {problem}. {REWRITE}"));

    let header = file.parse(|| file.hdf5.get_or_parse_header(dataset.address()))?;
    let mut stored = file.parse(|| old_layout::find(&file.hdf5, dataset.address()))?;
    let mut codecs = Vec::new();
    for message in &header.messages {
        match message {
            HdfMessage::DataLayout(message) if stored.is_none() => stored = Some(message.layout.clone()),
            HdfMessage::FilterPipeline(pipeline) => {
                let codecs_or_name: Result<_, _> =
                    pipeline.filters.iter().map(|filter| codec(filter, element)).collect();
                codecs = codecs_or_name.map_err(|filter| {
                    refuse(&format!("uses the filter {filter}; only shuffle and deflate are read"))
                })?;
            }
            HdfMessage::ExternalFiles(_) => return Err(refuse("keeps its cells in other files")),
            _ => {}
        }
    }
    let stored = stored.ok_or_else(|| corrupt("has no layout"))?;
    let bytes = array_bytes(shape, element.size()).ok_or_else(|| corrupt("has an impossible shape"))?;
    let can_grow = matches!(stored, DataLayout::Chunked { .. });
    if !member.shape().iter().zip(shape).all(|(own, len)| own == len || (can_grow && own < len)) {
        return Err(corrupt(&format!("has the shape {:?}, but its dimensions have {shape:?}", dataset.shape())));
    }
    let fill = dataset.fill_value().and_then(|fill| fill.value.clone()).filter(|fill| fill.len() == element.size());
    let fill = fill.unwrap_or_else(|| vec![0; element.size()]);

    let storage = match stored {
        DataLayout::Compact { data } if data.len() as u64 >= bytes => Storage::Inline(data),
        DataLayout::Contiguous { address, .. } if bytes == 0 || file.is_undefined(address) => {
            let chunk_shape = shape.iter().map(|&len| len.max(1)).collect();
            Storage::Chunked { chunk_shape, codecs: Vec::new(), chunks: Vec::new(), fill }
        }
        DataLayout::Contiguous { address, size } if size >= bytes => {
            let step = bytes / shape.first().map_or(1, |&len| len as u64);
            Storage::Strided { offset: file.locate(name, address, bytes)?, step }
        }
        DataLayout::Compact { .. } | DataLayout::Contiguous { .. } => {
            return Err(corrupt("has fewer bytes than cells"));
        }
        DataLayout::Chunked { address, dims, chunk_indexing, .. } => {
            // Some versions of the message list a cell's size after the chunk's lengths.
            let chunk = dims.get(..shape.len()).ok_or_else(|| corrupt("has chunks of another rank"))?;
            let chunk_shape: Vec<usize> = chunk.iter().map(|&len| len as usize).collect();
            let chunk_bytes = array_bytes(&chunk_shape, element.size())
                .filter(|&bytes| bytes > 0 && codecs.len() <= MAX_FILTERS)
                .ok_or_else(|| corrupt("has impossible chunks"))?;
            if !codecs.is_empty() && chunk_bytes > MAX_ENCODED_CHUNK {
                return Err(refuse(&format!("has chunks larger than the limit of {} GiB", MAX_ENCODED_CHUNK >> 30)));
            }
            let grid = Grid { file, member, shape, chunk, chunk_bytes, element, is_encoded: !codecs.is_empty() };
            Storage::Chunked { chunks: grid.chunks(address, chunk_indexing.as_ref())?, chunk_shape, codecs, fill }
        }
    };
    Ok(Layout { shape: shape.to_vec(), element, byte_order, storage })
}

/// The codec that undoes a filter, or else the filter's name.
fn codec(filter: &FilterDescription, element: ElementType) -> Result<Codec, String> {
    let name = match filter.id {
        1 => return Ok(Codec::Deflate),
        2 if filter.client_data.first().is_none_or(|&size| size as usize == element.size()) => {
            return Ok(Codec::Shuffle);
        }
        2 => "shuffle by another size than its cells'",
        3 => "fletcher32",
        4 => "szip",
        5 => "n-bit",
        6 => "scale-offset",
        307 => "bzip2",
        32000 => "lzf",
        32001 => "blosc",
        32004 => "lz4",
        32015 => "zstd",
        _ => filter.name.as_deref().unwrap_or("of no name"),
    };
    Err(format!("{} (number {})", name.escape_debug(), filter.id))
}
