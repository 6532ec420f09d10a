//! Arrays of strings that have one dimension. Their chunks are found and decoded as if they held bytes.

use arrayjob_array::{ByteOrder, Storage};
use arrayjob_io::{Folder, ReadError};
use serde_json::{Value, json};

use super::array::Array;
use super::hierarchy::{Format, Node};
use super::{json, layout};
use crate::codec::{Cells, ChunkDecoder, corrupt_chunk};
use crate::contents::text;
use crate::strings::{self, MAX_BYTES};

/// The codecs that turn strings of any length into bytes.
const SERIALIZERS: [&str; 2] = ["vlen-utf8", "vlen-bytes"];

/// How an array's strings are stored.
pub(super) struct Text {
    form: Form,
    /// The string that fills absent chunks.
    fill: String,
}

#[derive(Clone, Copy)]
enum Form {
    /// In so many bytes each.
    Bytes(usize),
    /// In so many bytes each, four to a letter.
    Utf32(usize),
    /// A chunk has their number, and then each one's length and bytes.
    Varying,
}

impl Text {
    /// If the array is one of strings, rewrites its metadata as that of an array of bytes.
    pub(super) fn take(node: &mut Node, format: Format) -> Option<Self> {
        let (key, metadata) = (format.type_field(), &mut node.metadata);
        json::sizes(&metadata["shape"]).filter(|shape| shape.len() == 1)?;
        let (name, settings) = json::extension(&metadata[key]);
        let byte = if name.starts_with('>') { ">u1" } else { "<u1" };
        let stated = || usize::try_from(settings["length_bytes"].as_u64()?).ok();
        let form = match name.strip_prefix(['<', '>', '|']).unwrap_or(name) {
            "string" | "variable_length_bytes" => Form::Varying,
            "O" if SERIALIZERS.iter().any(|&id| metadata["filters"][0]["id"] == id) => Form::Varying,
            "null_terminated_bytes" => Form::Bytes(stated()?),
            "fixed_length_utf32" => Form::Utf32(stated()?),
            code => match code.split_at_checked(1)? {
                ("S", width) => Form::Bytes(width.parse().ok()?),
                ("U", letters) => Form::Utf32(letters.parse::<usize>().ok()?.checked_mul(4)?),
                _ => return None,
            },
        };
        // The fill of bytes is in base64, and is no label.
        let fill = json::string(&metadata["fill_value"]).filter(|_| !matches!(form, Form::Bytes(_)));
        let fill = fill.unwrap_or_default().to_owned();
        (metadata[key], metadata["fill_value"], node.original) = (byte.into(), Value::Null, None);
        if let Some(Value::Array(filters)) = metadata.get_mut("filters") {
            filters.retain(|filter| SERIALIZERS.iter().all(|&id| filter["id"] != id));
        }
        for list in ["/codecs", "/codecs/0/configuration/codecs"] {
            let codecs = metadata.pointer_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
            codecs.filter(|codec| SERIALIZERS.contains(&json::extension(codec).0)).for_each(|it| *it = json!("bytes"));
        }
        Some(Self { form, fill })
    }
}

/// All the strings of an array that has a [`Text`].
pub(super) fn read(folder: &Folder, array: &Array) -> Result<Vec<String>, ReadError> {
    let (Text { form, fill }, count) = (array.text.as_ref().expect("the array holds text"), array.shape[0]);
    strings::check_size(folder, count, count.saturating_mul(fill.len()))?;
    let layout = layout::map(folder, array)?;
    let Storage::Chunked { chunk_shape, codecs, chunks, .. } = &layout.storage else {
        unreachable!("every Zarr array is chunked")
    };
    let step = chunk_shape[0];
    if let Form::Bytes(width) | Form::Utf32(width) = form {
        strings::check_size(folder, step, width.saturating_mul(step))?;
    }
    let (mut all, mut decoder, mut decoded) = (vec![fill.clone(); count], ChunkDecoder::default(), 0);
    for chunk in chunks {
        let (Cells::Plain(bytes) | Cells::Shuffled(bytes)) = decoder.fetch(folder, chunk, codecs, 2 * MAX_BYTES, 1)?;
        decoded += bytes.len();
        strings::check_size(folder, step, decoded)?;
        let own = parse(*form, layout.byte_order, bytes, step);
        let own = own.ok_or_else(|| corrupt_chunk(folder, chunk, "does not decode to its strings"))?;
        all[chunk.index as usize * step..].iter_mut().zip(own).for_each(|(place, string)| *place = string);
    }
    Ok(all)
}

/// The `count` strings of a chunk, if that is just what it holds.
fn parse(form: Form, order: ByteOrder, mut bytes: &[u8], count: usize) -> Option<Vec<String>> {
    let code = if order == ByteOrder::Big { u32::from_be_bytes } else { u32::from_le_bytes };
    let letters = |cell: &[u8]| {
        let codes = cell.as_chunks().0.iter().map(|&unit| code(unit)).take_while(|&code| code != 0);
        codes.map(char::from_u32).collect::<Option<String>>()
    };
    match form {
        Form::Bytes(width) | Form::Utf32(width) if width == 0 || bytes.len() != width * count => None,
        Form::Bytes(width) => Some(bytes.chunks(width).map(strings::unpadded).collect()),
        Form::Utf32(width) => bytes.chunks(width).map(letters).collect(),
        Form::Varying => {
            let length = |bytes: &mut &[u8]| Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize);
            length(&mut bytes).filter(|&stated| stated == count)?;
            let all = (0..count).map(|_| length(&mut bytes).and_then(|len| bytes.split_off(..len)).map(text));
            all.collect::<Option<_>>().filter(|_| bytes.is_empty())
        }
    }
}
