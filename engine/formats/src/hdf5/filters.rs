//! HDF5's filters as codecs.

use arrayjob_array::{Codec, ElementType};
use hdf5_reader::messages::filter_pipeline::FilterDescription;

/// The codec that undoes a filter on cells of `cell_bytes` that are read as `element`, or else the filter's name.
pub(super) fn codec(filter: FilterDescription, cell_bytes: usize, element: ElementType) -> Result<Codec, String> {
    let is_widened = cell_bytes != element.size();
    let FilterDescription { id, name, client_data: parameters } = filter;
    let name = match id {
        1 => return Ok(Codec::Deflate),
        2 if parameters.first().is_none_or(|&size| size as usize == cell_bytes) => {
            return Ok(if is_widened { Codec::ShuffleBy(cell_bytes) } else { Codec::Shuffle });
        }
        2 => "shuffle by another size than its cells'",
        3 => return Ok(Codec::Fletcher32),
        4 => return Ok(Codec::Szip(parameters)),
        5 | 6 if is_widened => "n-bit or scale-offset on cells of this size",
        5 => return Ok(Codec::NBit(parameters)),
        6 => return Ok(Codec::ScaleOffset(parameters)),
        307 => return Ok(Codec::Bzip2),
        32000 => return Ok(Codec::Lzf),
        32001 => return Ok(Codec::Blosc),
        32015 => return Ok(Codec::Zstd),
        // A file need not name its filters, and some are named by a whole sentence.
        305 => "lzo",
        32004 => "lz4",
        32008 => "bitshuffle",
        32013 => "zfp",
        32017 => "sz",
        32024 => "sz3",
        32026 => "blosc2",
        _ => name.as_deref().unwrap_or("of no name"),
    };
    Err(format!("{} (number {id})", name.escape_debug()))
}
