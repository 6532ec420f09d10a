//! All of a store but its variables' chunks, as xarray lays it out.
//!
//! It is in format 2, which old readers take as well as new. Consolidated metadata is no part of format 3.

use arrayjob_array::{Attributes, ElementType, ResultSchema, Values};
use serde_json::{Map, Value, json};

use super::ChunkWriter;
use super::codec::{ZSTD_LEVEL, encode};
use super::coordinate::CHUNK;
use crate::error::WriteFailure;
use crate::fill::fill_value;
use crate::grid::{GridArray, global_attributes};
use crate::json::{attribute_json, number_json};

/// Writes the grid's arrays, and then the metadata. Returns their size.
pub(super) fn write(
    schema: &ResultSchema,
    grid: &[GridArray],
    writer: &ChunkWriter,
    fills: &[Option<i64>],
) -> Result<u64, WriteFailure> {
    let (mut chunks, mut documents) = (Vec::new(), Map::new());
    for it @ GridArray { name, dimensions, shape, element, attributes, cells, fill, labels } in grid {
        documents.insert(format!("{name}/.zattrs"), array_attributes(attributes, dimensions));
        if it.is_streamed() {
            documents.insert(format!("{name}/.zarray"), array(shape, &[CHUNK.min(shape[0])], *element, None));
            continue;
        }
        let key = |index: usize| format!("{name}/{index}{}", ".0".repeat(shape.len().saturating_sub(1)));
        let mut chunk: Vec<usize> = shape.iter().map(|&len| len.max(1)).collect();
        let document = match labels {
            None => {
                let row: usize = chunk.iter().skip(1).product();
                chunk.iter_mut().take(1).for_each(|rows| *rows = (CHUNK / row).clamp(1, *rows));
                let len = chunk.iter().product();
                for (index, first) in (0..shape.iter().product()).step_by(len).enumerate() {
                    chunks.push((key(index), encode(name, *element, &cells.part(first, len), 0)?));
                }
                array(shape, &chunk, *element, fill.as_ref())
            }
            // NumPy's strings of a fixed length, in UTF-32.
            Some(labels) => {
                let letters = labels.padded(|text| text.chars().map(|letter| u32::from(letter).into()).collect());
                chunks.push((key(0), encode(name, ElementType::U32, &Values::I64(letters), 0)?));
                let mut document = array(shape, &chunk, ElementType::U32, None);
                document["dtype"] = format!("<U{}", labels.width).into();
                document
            }
        };
        documents.insert(format!("{name}/.zarray"), document);
    }
    let (plan, dimensions) = (writer.plan(), schema.dimensions.iter().map(|it| it.name.clone()).collect::<Vec<_>>());
    for (it, fill) in schema.variables.iter().zip(fills) {
        let fill = fill.map(|fill| fill_value(it.element, fill));
        let first = usize::from(it.lacks_first_dimension);
        let document = array(&plan.shape[first..], &plan.chunk[first..], it.element, fill.as_ref());
        documents.insert(format!("{}/.zarray", it.name), document);
        documents.insert(format!("{}/.zattrs", it.name), array_attributes(&it.attributes, &dimensions[first..]));
    }
    documents.insert(".zattrs".into(), object(&global_attributes(schema)).into());
    documents.insert(".zgroup".into(), json!({"zarr_format": 2}));
    documents.insert(".zmetadata".into(), json!({"zarr_consolidated_format": 1, "metadata": documents}));
    let documents = documents.into_iter().map(|(key, document)| (key, format!("{document:#}\n").into_bytes()));
    Ok(writer.put(chunks)? + writer.put(documents.collect())?)
}

fn array(shape: &[usize], chunk: &[usize], element: ElementType, fill: Option<&Values>) -> Value {
    use ElementType::{F32, F64, I8, I16, I32, I64};
    let kind = match element {
        F32 | F64 => 'f',
        I8 | I16 | I32 | I64 => 'i',
        _ => 'u',
    };
    let size = element.size();
    json!({
        "zarr_format": 2,
        "shape": shape,
        "chunks": chunk,
        "dtype": format!("{}{kind}{size}", if size == 1 { '|' } else { '<' }),
        "fill_value": fill.map(|fill| number_json(element, fill, 0)),
        "order": "C",
        "filters": [{"id": "shuffle", "elementsize": size}],
        "compressor": {"id": "zstd", "level": ZSTD_LEVEL},
    })
}

fn array_attributes(attributes: &Attributes, dimensions: &[String]) -> Value {
    let mut object = object(attributes);
    object.remove("_FillValue");
    object.insert("_ARRAY_DIMENSIONS".into(), dimensions.into());
    object.into()
}

fn object(attributes: &Attributes) -> Map<String, Value> {
    attributes.0.iter().map(|(name, value)| (name.clone(), attribute_json(value))).collect()
}
