//! All of a result's file but its variables' cells, as libnetcdf writes it.

use std::io::{self, Read};

use arrayjob_array::{Attribute, Attributes, Coordinate, Dimension, ElementType, ResultSchema, Values, with_values};
use netcdf::types::{FloatType, IntType, NcVariableType};
use netcdf::{AttributeValue, FileMut, VariableMut};

use super::column::Column;
use crate::output::error::Fault;
use crate::output::staged::Staged;

/// The first version that has unsigned and 64-bit integers.
const CONVENTIONS: &str = "CF-1.9";

/// More than the library needs for a file, a variable or a dimension, and for an attribute beside its value.
const OBJECT_BYTES: usize = 16 << 10;
const ATTRIBUTE_BYTES: usize = 1 << 10;

/// A NetCDF-4 file whose variables have no storage yet.
pub(super) struct Header {
    pub(super) bytes: Vec<u8>,
    /// The variables' names as stored, which is after Unicode normalisation.
    pub(super) names: Vec<String>,
}

pub(super) fn build(schema: &ResultSchema, columns: &[Column], beside: &Staged) -> Result<Header, Fault> {
    let mut scratch = beside.scratch()?;
    // The library must never meet a full disk. It empties this file, and so finds the room that the zeros took.
    io::copy(&mut io::repeat(0).take(size_bound(schema) as u64), scratch.as_file_mut())?;
    let failed = |error: netcdf::Error| match error {
        netcdf::Error::Netcdf(errno @ 1..) => io::Error::from_raw_os_error(errno),
        other => io::Error::other(other),
    };
    let mut file = netcdf::create(scratch.path()).map_err(failed)?;
    let names = define(&mut file, schema, columns)?;
    file.close().map_err(failed)?;
    Ok(Header { bytes: std::fs::read(scratch.path())?, names })
}

fn size_bound(schema: &ResultSchema) -> usize {
    let object = |attributes: &Attributes| {
        let sizes = attributes.0.iter().map(|(_, value)| match value {
            Attribute::Text(text) => text.len(),
            Attribute::Numbers(_, numbers) => numbers.bytes().len(),
        });
        OBJECT_BYTES + sizes.map(|size| ATTRIBUTE_BYTES + 2 * size).sum::<usize>()
    };
    let coordinate = |it: &Coordinate| object(&it.attributes) + it.values.len() * size_of::<[f64; 3]>();
    let dimensions = schema.dimensions.iter().map(|it| OBJECT_BYTES + it.coordinate.as_ref().map_or(0, coordinate));
    let variables = schema.variables.iter().map(|it| object(&it.attributes));
    object(&schema.attributes) + dimensions.chain(variables).sum::<usize>()
}

fn define(file: &mut FileMut, schema: &ResultSchema, columns: &[Column]) -> Result<Vec<String>, Fault> {
    let dimensions: Vec<&str> = schema.dimensions.iter().map(|dimension| dimension.name.as_str()).collect();
    let mut taken: Vec<String> = Vec::new();
    for name in dimensions.iter().copied().chain(schema.variables.iter().map(|variable| variable.name.as_str())) {
        // The netcdf crate reads a slash as a path into a group.
        if name.contains(['/', '\0']) || taken.iter().any(|other| other == name) {
            let reason =
                format!("the name {name:?} is used twice or is not one that NetCDF allows. Give another with AS");
            return Err(Fault::Unrepresentable(reason));
        }
        taken.push(name.to_owned());
    }
    for Dimension { name, len, .. } in &schema.dimensions {
        file.add_dimension(name, *len).map_err(refused(name))?;
    }
    let ends = unused_name("bnds", &mut taken);
    for Dimension { name, coordinate, .. } in &schema.dimensions {
        if let Some(coordinate) = coordinate {
            define_coordinate(file, name, coordinate, &ends, &mut taken)?;
        }
    }
    let mut names = Vec::new();
    for (variable, column) in schema.variables.iter().zip(columns) {
        let mut attributes = variable.attributes.clone();
        attributes.remove("_FillValue");
        if let Some(fill) = column.fill_value() {
            attributes.0.insert(0, ("_FillValue".into(), Attribute::Numbers(variable.element, fill)));
        }
        names.push(define_variable(file, &variable.name, &dimensions, variable.element, &attributes)?.name());
    }
    let mut attributes = schema.attributes.clone();
    if attributes.get("Conventions").is_none() {
        attributes.set_text("Conventions", CONVENTIONS);
    }
    put_attributes(&attributes, |name, value| file.add_attribute(name, value).map(drop))?;
    Ok(names)
}

/// `ends` names the dimension of a cell's two bounds.
fn define_coordinate(
    file: &mut FileMut,
    name: &str,
    coordinate: &Coordinate,
    ends: &str,
    taken: &mut Vec<String>,
) -> Result<(), Fault> {
    let mut attributes = coordinate.attributes.clone();
    let wanted = attributes.text("bounds").filter(|it| !it.is_empty() && !it.contains('/'));
    let wanted = wanted.map_or_else(|| format!("{name}_bnds"), str::to_owned);
    let bounds = coordinate.bounds.as_ref().map(|bounds| (unused_name(&wanted, taken), bounds));
    match &bounds {
        Some((bounds_name, _)) => attributes.set_text("bounds", bounds_name),
        None => attributes.remove("bounds"),
    }
    let mut variable = define_variable(file, name, &[name], coordinate.element, &attributes)?;
    let all = 0..coordinate.values.len();
    match &coordinate.values {
        Values::I64(cells) if coordinate.element == ElementType::U64 => {
            variable.put_values(bytemuck::cast_slice::<i64, u64>(cells), [all.clone()])
        }
        values => with_values!(values, cells => variable.put_values(cells, [all.clone()])),
    }
    .map_err(refused(name))?;

    if let Some((bounds_name, bounds)) = bounds {
        if file.dimension(ends).is_none() {
            file.add_dimension(ends, 2).map_err(refused(ends))?;
        }
        define_variable(file, &bounds_name, &[name, ends], ElementType::F64, &Attributes::default())?
            .put_values(bounds.as_flattened(), [all, 0..2])
            .map_err(refused(&bounds_name))?;
    }
    Ok(())
}

fn define_variable<'f>(
    file: &'f mut FileMut,
    name: &str,
    dimensions: &[&str],
    element: ElementType,
    attributes: &Attributes,
) -> Result<VariableMut<'f>, Fault> {
    let mut variable = file.add_variable_with_type(name, dimensions, &stored_type(element)).map_err(refused(name))?;
    put_attributes(attributes, |name, value| variable.put_attribute(name, value).map(drop))?;
    Ok(variable)
}

fn put_attributes(
    attributes: &Attributes,
    mut put: impl FnMut(&str, AttributeValue) -> netcdf::Result<()>,
) -> Result<(), Fault> {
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

fn unused_name(wanted: &str, taken: &mut Vec<String>) -> String {
    let mut name = wanted.to_owned();
    while taken.contains(&name) {
        name.push('_');
    }
    taken.push(name.clone());
    name
}

fn refused(name: &str) -> impl FnOnce(netcdf::Error) -> Fault {
    move |error| Fault::Unrepresentable(format!("NetCDF does not take {name:?}: {error}"))
}
