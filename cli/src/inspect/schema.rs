//! What `inspect` reports. The names of the fields are those of its JSON.

use std::collections::BTreeSet;

use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::url::public_name;
use arrayjob_array::{Codec, Coordinate, Dimension, ElementType, Mosaic, Storage, Table, Variable};
use arrayjob_sdk::{Distribution, Inspected};
use serde::Serialize;
use serde_json::Value;

const HISTOGRAM_BINS: usize = 10;

#[derive(Serialize)]
pub(super) struct Schema {
    pub(super) layout: Logical,
    /// Of the variables that are indexed.
    pub(super) values: Vec<Distributed>,
    pub(super) storage: Physical,
}

#[derive(Serialize)]
pub(super) struct Physical {
    pub(super) files: Vec<File>,
    pub(super) variables: Vec<Stored>,
}

#[derive(Serialize)]
pub(super) struct File {
    pub(super) name: String,
    pub(super) bytes: u64,
}

#[derive(Serialize)]
pub(super) struct Stored {
    pub(super) name: String,
    pub(super) bytes: u64,
    /// The places in `files` of those that have a part of it.
    pub(super) files: BTreeSet<usize>,
    /// In the first of them. There are none if it is contiguous.
    pub(super) chunks: Option<Vec<usize>>,
    pub(super) codecs: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Logical {
    /// Those that hold data come before those that describe them, such as bounds.
    pub(super) variables: Vec<Array>,
    pub(super) dimensions: Vec<Axis>,
}

#[derive(Serialize)]
pub(super) struct Axis {
    pub(super) name: String,
    pub(super) length: usize,
    /// Of its coordinate: a number, a date or a label.
    pub(super) first: Option<Value>,
    pub(super) last: Option<Value>,
    /// The least and the greatest distance between neighbours, in its units.
    pub(super) steps: Option<[f64; 2]>,
    pub(super) units: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) calendar: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Array {
    pub(super) name: String,
    #[serde(rename = "type")]
    pub(super) element: String,
    pub(super) dimensions: Vec<String>,
    pub(super) units: Option<String>,
    pub(super) long_name: Option<String>,
    pub(super) standard_name: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Distributed {
    pub(super) name: String,
    /// All of the variable's cells, those that are indexed, and those of these that have a value.
    pub(super) cells: u64,
    pub(super) indexed: u64,
    pub(super) count: u64,
    pub(super) min: Option<Value>,
    pub(super) max: Option<Value>,
    pub(super) index_bytes: u64,
    pub(super) histogram: Vec<Bin>,
}

/// It reaches to the next one's start. Its count is an estimate.
#[derive(Serialize)]
pub(super) struct Bin {
    pub(super) from: f64,
    pub(super) count: u64,
}

impl Schema {
    pub(super) fn of(Inspected { files, table, distributions, .. }: &Inspected) -> Self {
        let readable = || table.variables.iter().filter_map(|variable| Some((variable, variable.mosaic.as_ref()?)));
        let indexed = table.variables.iter().zip(distributions).filter(|(_, distribution)| distribution.cells > 0);
        let descriptive = table.descriptive_names();
        let mut variables: Vec<_> = readable().map(|(variable, _)| array(table, variable)).collect();
        variables.sort_by_key(|array| descriptive.contains(&*array.name));
        Self {
            storage: Physical {
                files: files.iter().map(|(name, bytes)| File { name: public_name(name), bytes: *bytes }).collect(),
                variables: readable().map(|(variable, mosaic)| stored(variable, mosaic)).collect(),
            },
            layout: Logical { dimensions: table.dimensions.iter().map(axis).collect(), variables },
            values: indexed.map(|(variable, distribution)| distributed(table, variable, distribution)).collect(),
        }
    }
}

fn stored(variable: &Variable, mosaic: &Mosaic) -> Stored {
    let (chunks, codecs) = match mosaic.pieces.first().map(|piece| &piece.layout.storage) {
        Some(Storage::Chunked { chunk_shape, codecs, .. }) => (Some(chunk_shape.clone()), &codecs[..]),
        _ => (None, &[][..]),
    };
    let name =
        |codec: &Codec| format!("{codec:?}").to_lowercase().chars().take_while(char::is_ascii_alphanumeric).collect();
    let files = mosaic.pieces.iter().map(|piece| piece.file).collect();
    Stored {
        name: variable.name.clone(),
        bytes: mosaic.stored_bytes(),
        files,
        chunks,
        codecs: codecs.iter().map(name).collect(),
    }
}

fn axis(Dimension { name, len, coordinate }: &Dimension) -> Axis {
    let at = |position: usize| coordinate.as_ref().filter(|_| *len > 0).map(|coordinate| shown(coordinate, position));
    let [units, calendar] = ["units", "calendar"].map(|name| Some(coordinate.as_ref()?.attributes.text(name)?.into()));
    let steps = coordinate.as_ref().and_then(steps);
    Axis { name: name.clone(), length: *len, first: at(0), last: at(len.saturating_sub(1)), steps, units, calendar }
}

fn steps(Coordinate { values, labels, .. }: &Coordinate) -> Option<[f64; 2]> {
    let steps = (1..values.len()).map(|at| (values.get(at) - values.get(at - 1)).abs()).filter(|step| step.is_finite());
    let range = steps.map(|step| [step; 2]).reduce(|[least, most], [step, _]| [least.min(step), most.max(step)]);
    range.filter(|_| labels.is_none())
}

fn shown(coordinate: &Coordinate, position: usize) -> Value {
    let value = coordinate.values.get(position);
    let date = || Some(TimeUnits::of(&coordinate.attributes).ok()?.decode(value)?.to_string());
    let text = coordinate.labels.as_ref().map(|labels| labels[position].clone()).or_else(date);
    text.map_or_else(|| number(value, coordinate.element), Value::from)
}

/// With the digits that its own type has.
fn number(value: f64, element: ElementType) -> Value {
    match element {
        _ if value.is_infinite() => if value > 0.0 { "Infinity" } else { "-Infinity" }.into(),
        ElementType::F32 => (value as f32).to_string().parse().unwrap_or(value).into(),
        _ if element.is_integer() && !value.is_nan() => (value as i64).into(),
        _ => value.into(),
    }
}

fn array(table: &Table, variable: &Variable) -> Array {
    let kind = match variable.element {
        ElementType::F32 | ElementType::F64 => "float",
        ElementType::U8 | ElementType::U16 | ElementType::U32 | ElementType::U64 => "uint",
        _ => "int",
    };
    let text = |name| variable.attributes.text(name).map(Into::into);
    Array {
        name: variable.name.clone(),
        element: format!("{kind}{}", 8 * variable.element.size()),
        dimensions: variable.dimensions.iter().map(|&at| table.dimensions[at].name.clone()).collect(),
        units: text("units"),
        long_name: text("long_name"),
        standard_name: text("standard_name"),
    }
}

fn distributed(table: &Table, variable: &Variable, distribution: &Distribution) -> Distributed {
    let (min, max) =
        distribution.range.map(|(min, max)| (number(min, variable.element), number(max, variable.element))).unzip();
    Distributed {
        name: variable.name.clone(),
        cells: variable.dimensions.iter().fold(1, |cells, &at| cells.saturating_mul(table.dimensions[at].len as u64)),
        indexed: distribution.cells,
        count: distribution.count,
        min,
        max,
        index_bytes: distribution.index_bytes,
        histogram: distribution
            .histogram(HISTOGRAM_BINS)
            .into_iter()
            .map(|(from, count)| Bin { from, count })
            .collect(),
    }
}
