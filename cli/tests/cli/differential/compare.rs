//! Holds an output file to the reference's result, and describes the first difference.

use std::fmt::Debug;
use std::path::Path;

use netcdf::types::{FloatType, IntType, NcVariableType};

use super::calendar::{Calendar, SEASONS};
use super::table::{Dimension, Element, Table, Variable};
use crate::workspace::Workspace;

type Verdict = Result<(), String>;

fn same<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Verdict {
    if found == expected { Ok(()) } else { Err(format!("{what}: found {found:?}, expected {expected:?}")) }
}

/// Allows one rounding to float32 unless the value is known to be wider, and float64's error in a short sum.
fn agrees(found: f64, expected: f64, element: Option<Element>) -> bool {
    let relative = if matches!(element, None | Some(Element::Float32)) { f64::from(f32::EPSILON) } else { 1e-12 };
    let is_near = expected.is_finite() && (found - expected).abs() <= relative * expected.abs() + 1e-10;
    is_near || found == expected || (found.is_nan() && expected.is_nan())
}

fn same_coordinates(what: &str, found: &[f64], expected: &[f64], element: Option<Element>) -> Verdict {
    let all_agree = found.len() == expected.len() && found.iter().zip(expected).all(|(&a, &b)| agrees(a, b, element));
    if all_agree { Ok(()) } else { same(what, found, expected) }
}

fn same_value(found: f64, result: &Table, variable: &Variable, cell: &[usize], element: Option<Element>) -> Verdict {
    let expected = result.value(variable, cell);
    if agrees(found, expected, element) {
        return Ok(());
    }
    let place = result.dimensions.iter().zip(cell).map(|(d, &at)| format!(" {}[{at}]={}", d.name, d.values[at]));
    same(&format!("{}{}", variable.name, place.collect::<String>()), found, expected)
}

fn season(label: &str) -> Option<f64> {
    SEASONS.iter().position(|season| *season == label).map(|position| position as f64 + 1.0)
}

fn element(variable: &netcdf::Variable) -> Option<Element> {
    match variable.vartype() {
        NcVariableType::Int(IntType::I16) => Some(Element::Int16),
        NcVariableType::Int(IntType::I32) => Some(Element::Int32),
        NcVariableType::Int(IntType::I64) => Some(Element::Int64),
        NcVariableType::Float(FloatType::F32) => Some(Element::Float32),
        NcVariableType::Float(FloatType::F64) => Some(Element::Float64),
        _ => None,
    }
}

/// A NetCDF result: its coordinates and bounds, and each variable's dimensions, type and cells.
pub(super) fn arrays(workspace: &Workspace, output: &str, result: &Table) -> Verdict {
    let file = netcdf::open(workspace.path(output)).unwrap();
    let stored = |name: &str| file.variable(name).ok_or(format!("there is no variable {name}"));
    for Dimension { name, values, bounds, .. } in &result.dimensions {
        let coordinate = stored(name)?;
        let found: Vec<f64> = if name == "season" {
            let letters = coordinate.get_raw_values(..).unwrap();
            letters.chunks(3).filter_map(|label| season(&String::from_utf8_lossy(label))).collect()
        } else {
            workspace.read(output, name)
        };
        same_coordinates(name, &found, values, element(&coordinate).filter(|_| name != "lat"))?;
        if !bounds.is_empty() {
            let attribute = coordinate.attribute("bounds").ok_or(format!("{name} has no bounds"))?;
            let name = String::try_from(attribute.value().unwrap()).unwrap();
            same_coordinates(&name, &workspace.read(output, &name), bounds.as_flattened(), Some(Element::Float64))?;
        }
    }
    for variable in &result.variables {
        let found = stored(&variable.name)?;
        let shape: Vec<(String, usize)> = found.dimensions().iter().map(|d| (d.name(), d.len())).collect();
        let expected = variable.axes.iter().map(|(name, offsets)| (name.clone(), offsets.len())).collect();
        same(&format!("the shape of {}", variable.name), shape, expected)?;
        same(&format!("the type of {}", variable.name), element(&found), variable.element.or(element(&found)))?;
        // Only a leading dimension can be lacking, and the variable repeats along it.
        let values = workspace.read(output, &variable.name);
        for (cell, &value) in result.cells().iter().zip(values.iter().cycle()) {
            same_value(value, result, variable, cell, element(&found))?;
        }
    }
    Ok(())
}

/// A CSV result: its header, and those cells in that order.
pub(super) fn rows(path: &Path, result: &Table, cells: &[Vec<usize>]) -> Verdict {
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines();
    let names = result.dimensions.iter().map(|d| &*d.name).chain(result.variables.iter().map(|v| &*v.name));
    same("the header", lines.next().unwrap_or_default().split(',').collect::<Vec<_>>(), names.collect())?;
    for (row, (line, cell)) in lines.clone().zip(cells).enumerate() {
        let fields: Vec<f64> = line.split(',').map(|field| number(field, result.calendar)).collect();
        let (coordinates, values) = fields.split_at(cell.len());
        let expected: Vec<f64> = result.dimensions.iter().zip(cell).map(|(d, &at)| d.values[at]).collect();
        same_coordinates(&format!("the coordinates of row {row}"), coordinates, &expected, None)?;
        for (variable, &value) in result.variables.iter().zip(values) {
            same_value(value, result, variable, cell, variable.element)?;
        }
    }
    same("the number of rows", lines.count(), cells.len())
}

/// A field of a table. A date becomes the time coordinate's number.
fn number(field: &str, calendar: Calendar) -> f64 {
    if field.trim_matches('"').is_empty() {
        return f64::NAN;
    }
    field.parse().ok().or(season(field)).unwrap_or_else(|| {
        let parts: Vec<f64> = field.split(['-', 'T', ':']).map(|part| part.parse().expect(field)).collect();
        let part = |n: usize| parts.get(n).copied().unwrap_or(0.0);
        (calendar.instant([0, 1, 2, 3].map(|n| part(n) as i64)) + part(4) / 60.0 + part(5) / 3600.0) / calendar.unit
    })
}
