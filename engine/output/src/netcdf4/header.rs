//! All of a result's file but its variables' cells, as libnetcdf writes it.

use std::fs::File;
use std::io::{self, Read};

use arrayjob_array::{Attribute, Attributes, Dimension, ElementType, ResultSchema, Values, with_values};
use netcdf::types::{FloatType, IntType, NcVariableType};
use netcdf::{AttributeValue, FileMut, VariableMut};

use super::PAGE;
use super::column::Column;
use crate::error::WriteFailure;
use crate::grid::{self, Cells, GridArray};
use crate::publish::staged::Staged;

/// More than the library needs for a file, a variable or a dimension, and for an attribute beside its value.
const OBJECT_BYTES: usize = 16 << 10;
const ATTRIBUTE_BYTES: usize = 1 << 10;
/// A larger array goes straight to its bytes, since the library's file is read back into memory.
const LONG_BYTES: usize = 256 << 10;

/// A NetCDF-4 file whose variables have no storage yet.
pub(super) struct Header {
    pub(super) bytes: Vec<u8>,
    /// The variables' names as stored, which is after Unicode normalisation.
    pub(super) names: Vec<String>,
    /// Likewise, those of the coordinates that come with the blocks, and have no storage either.
    pub(super) streamed: Vec<String>,
    /// The name of each array of labels, and where in `bytes` its letters start.
    pub(super) labels: Vec<(String, u64)>,
    /// The long arrays of the grid, which have no storage either, each with the place that it is to get.
    pub(super) long: Vec<(String, u64, Cells)>,
    /// Where the last of those ends, at a page boundary.
    pub(super) end: u64,
}

fn is_long(array: &GridArray) -> bool {
    let is_stored_as_held = match &array.cells {
        Cells::Values(values) => {
            array.element.data_type() == values.data_type() && array.element.size() == values.data_type().size()
        }
        Cells::Bounds(_) => true,
    };
    is_stored_as_held && array.labels.is_none() && array.cells.bytes().len() > LONG_BYTES
}

pub(super) fn build(schema: &ResultSchema, columns: &[Column], beside: &Staged) -> Result<Header, WriteFailure> {
    let (grid, scratch) = (grid::arrays(schema)?, beside.scratch()?);
    // The library must never meet a full disk. It empties this file, and so finds the room that the zeros took.
    io::copy(&mut io::repeat(0).take(size_bound(schema, &grid) as u64), &mut File::create(scratch.content())?)?;
    let failed = |error: netcdf::Error| match error {
        netcdf::Error::Netcdf(errno @ 1..) => io::Error::from_raw_os_error(errno),
        other => io::Error::other(other),
    };
    let mut file = netcdf::create(scratch.content()).map_err(failed)?;
    let names = define(&mut file, schema, &grid, columns)?;
    let labelled = file.variables().filter(|it| it.vartype() == NcVariableType::Char);
    let labelled: Vec<String> = labelled.map(|variable| variable.name()).collect();
    let streamed = file.variables().zip(&grid).filter(|(_, array)| array.is_streamed());
    let streamed = streamed.map(|(variable, _)| variable.name()).collect();
    let long = file.variables().zip(&grid).filter(|(_, array)| is_long(array));
    let long = long.map(|(variable, array)| (variable.name(), 0, array.cells.clone())).collect();
    file.close().map_err(failed)?;
    let mut header =
        Header { bytes: std::fs::read(scratch.content())?, names, streamed, labels: Vec::new(), long, end: 0 };
    for (name, labels) in labelled.into_iter().zip(grid.iter().filter_map(|array| array.labels.as_ref())) {
        let letters = labels.padded(|text| text.into());
        header.labels.extend((!letters.is_empty()).then_some((name, header.bytes.len() as u64)));
        header.bytes.extend(letters);
    }
    header.end = (header.bytes.len() as u64).next_multiple_of(PAGE);
    for (_, offset, cells) in &mut header.long {
        *offset = header.end;
        header.end += (cells.bytes().len() as u64).next_multiple_of(PAGE);
    }
    Ok(header)
}

fn size_bound(schema: &ResultSchema, grid: &[GridArray]) -> usize {
    let object = |attributes: &Attributes| {
        let sizes = attributes.0.iter().map(|(_, value)| match value {
            Attribute::Text(text) => text.len(),
            Attribute::Numbers(_, numbers) => numbers.bytes().len(),
        });
        OBJECT_BYTES + sizes.map(|size| ATTRIBUTE_BYTES + 2 * size).sum::<usize>()
    };
    let grid = grid.iter().map(|it| object(&it.attributes) + if is_long(it) { 0 } else { it.cells.bytes().len() });
    let variables = schema.variables.iter().map(|it| object(&it.attributes));
    object(&schema.attributes) + (schema.dimensions.len() + 1) * OBJECT_BYTES + grid.chain(variables).sum::<usize>()
}

fn define(
    file: &mut FileMut,
    schema: &ResultSchema,
    grid: &[GridArray],
    columns: &[Column],
) -> Result<Vec<String>, WriteFailure> {
    for Dimension { name, len, .. } in &schema.dimensions {
        file.add_dimension(name, *len).map_err(refused(name))?;
    }
    grid.iter().try_for_each(|array| put_array(file, array))?;
    let dimensions: Vec<&str> = schema.dimensions.iter().map(|dimension| dimension.name.as_str()).collect();
    let mut names = Vec::new();
    for (variable, column) in schema.variables.iter().zip(columns) {
        let attributes = with_fill(&variable.attributes, variable.element, column.fill_value());
        let (dimensions, stored) =
            (&dimensions[variable.lacks_first_dimension.into()..], stored_type(variable.element));
        names.push(define_variable(file, &variable.name, dimensions, &stored, &attributes)?.name());
    }
    put_attributes(&grid::global_attributes(schema), |name, value| file.add_attribute(name, value).map(drop))?;
    Ok(names)
}

fn put_array(file: &mut FileMut, array: &GridArray) -> Result<(), WriteFailure> {
    for (name, &len) in array.dimensions.iter().zip(&array.shape) {
        if file.dimension(name).is_none() {
            file.add_dimension(name, len).map_err(refused(name))?;
        }
    }
    let dimensions: Vec<&str> = array.dimensions.iter().map(String::as_str).collect();
    if let Some(labels) = &array.labels {
        // An array of characters, since CDO cannot open a file that has a coordinate of strings.
        file.add_dimension(&labels.letters, labels.width).map_err(refused(&labels.letters))?;
        let (dimensions, mut attributes) = ([dimensions[0], &labels.letters], array.attributes.clone());
        attributes.set_text("_Encoding", "utf-8");
        return define_variable(file, &array.name, &dimensions, &NcVariableType::Char, &attributes).map(drop);
    }
    let attributes = with_fill(&array.attributes, array.element, array.fill.clone());
    let mut variable = define_variable(file, &array.name, &dimensions, &stored_type(array.element), &attributes)?;
    if array.is_streamed() || is_long(array) {
        return Ok(());
    }
    match &*array.cells.values() {
        Values::I64(cells) if array.element == ElementType::U64 => {
            variable.put_values(bytemuck::cast_slice::<i64, u64>(cells), ..)
        }
        values => with_values!(values, cells => variable.put_values(cells, ..)),
    }
    .map_err(refused(&array.name))
}

fn with_fill(attributes: &Attributes, element: ElementType, fill: Option<Values>) -> Attributes {
    let fill = fill.map(|fill| ("_FillValue".to_owned(), Attribute::Numbers(element, fill)));
    Attributes(fill.into_iter().chain(attributes.0.iter().filter(|(name, _)| name != "_FillValue").cloned()).collect())
}

fn define_variable<'f>(
    file: &'f mut FileMut,
    name: &str,
    dimensions: &[&str],
    stored: &NcVariableType,
    attributes: &Attributes,
) -> Result<VariableMut<'f>, WriteFailure> {
    let mut variable = file.add_variable_with_type(name, dimensions, stored).map_err(refused(name))?;
    put_attributes(attributes, |name, value| variable.put_attribute(name, value).map(drop))?;
    Ok(variable)
}

fn put_attributes(
    attributes: &Attributes,
    mut put: impl FnMut(&str, AttributeValue) -> netcdf::Result<()>,
) -> Result<(), WriteFailure> {
    attributes.0.iter().try_for_each(|(name, value)| match put(name, attribute_value(value)) {
        // The name is one of the library's own, such as `_NCProperties`, and described the input's storage.
        Err(netcdf::Error::AlreadyExists) => Ok(()),
        outcome => outcome.map_err(refused(name)),
    })
}

fn attribute_value(attribute: &Attribute) -> AttributeValue {
    let (element, numbers) = match attribute {
        Attribute::Text(text) => return AttributeValue::Str(text.clone()),
        Attribute::Numbers(element, numbers) => (element, numbers),
    };
    macro_rules! cast {
        ($variant:ident, $type:ty) => {
            AttributeValue::$variant(with_values!(numbers, cells => cells.iter().map(|&cell| cell as $type).collect()))
        };
    }
    match element {
        ElementType::I8 => cast!(Schars, i8),
        ElementType::U8 => cast!(Uchars, u8),
        ElementType::I16 => cast!(Shorts, i16),
        ElementType::U16 => cast!(Ushorts, u16),
        ElementType::I32 => cast!(Ints, i32),
        ElementType::U32 => cast!(Uints, u32),
        ElementType::I64 => cast!(Longlongs, i64),
        ElementType::U64 => cast!(Ulonglongs, u64),
        ElementType::F32 => cast!(Floats, f32),
        ElementType::F64 => cast!(Doubles, f64),
    }
}

fn stored_type(element: ElementType) -> NcVariableType {
    match element {
        ElementType::I8 => NcVariableType::Int(IntType::I8),
        ElementType::U8 => NcVariableType::Int(IntType::U8),
        ElementType::I16 => NcVariableType::Int(IntType::I16),
        ElementType::U16 => NcVariableType::Int(IntType::U16),
        ElementType::I32 => NcVariableType::Int(IntType::I32),
        ElementType::U32 => NcVariableType::Int(IntType::U32),
        ElementType::I64 => NcVariableType::Int(IntType::I64),
        ElementType::U64 => NcVariableType::Int(IntType::U64),
        ElementType::F32 => NcVariableType::Float(FloatType::F32),
        ElementType::F64 => NcVariableType::Float(FloatType::F64),
    }
}

fn refused(name: &str) -> impl FnOnce(netcdf::Error) -> WriteFailure {
    move |error| WriteFailure::Unrepresentable(format!("NetCDF does not take {name:?}: {error}"))
}
