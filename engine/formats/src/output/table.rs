//! A result as aligned text.

use std::fmt::{Display, LowerExp};
use std::io::{self, BufWriter, Write};

use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::{Dimension, ElementType, Odometer, Values};

use super::Collected;

/// Writes a column for each dimension and then for each variable, and a row for each cell that holds a value.
/// A scalar result has its row even if it holds none.
pub fn write_table(result: &Collected, out: &mut dyn Write) -> io::Result<()> {
    let schema = result.schema();
    let names = schema.dimensions.iter().map(|it| &it.name).chain(schema.variables.iter().map(|it| &it.name));
    let header: Vec<String> = names.map(|name| printable(name)).collect();

    // The rows are formatted twice rather than kept: their text is many times the size of their cells.
    let mut widths: Vec<usize> = header.iter().map(|name| name.chars().count()).collect();
    for_each_row(result, |row| {
        widths.iter_mut().zip(row).for_each(|(width, field)| *width = field.len().max(*width));
        Ok(())
    })?;
    let mut out = BufWriter::new(out);
    let mut write_row = |row: &[String]| {
        for (column, (field, &width)) in row.iter().zip(&widths).enumerate() {
            let padding = width - field.chars().count() + if column == 0 { 0 } else { 2 };
            write!(out, "{}{field}", " ".repeat(padding))?;
        }
        writeln!(out)
    };
    write_row(&header)?;
    for_each_row(result, write_row)?;
    out.flush()
}

fn for_each_row(result: &Collected, mut visit: impl FnMut(&[String]) -> io::Result<()>) -> io::Result<()> {
    let schema = result.schema();
    let labels: Vec<Vec<String>> = schema.dimensions.iter().map(labels).collect();
    let (mut indexes, mut cell) = (Odometer::new(schema.shape()), 0);
    while let Some(index) = indexes.advance() {
        if index.is_empty() || result.columns().iter().any(|column| !column.get(cell).is_nan()) {
            let place = labels.iter().zip(index).map(|(labels, &at)| labels[at].clone());
            let values =
                result.columns().iter().zip(&schema.variables).map(|(column, it)| number(column, it.element, cell));
            visit(&place.chain(values).collect::<Vec<_>>())?;
        }
        cell += 1;
    }
    Ok(())
}

/// What each position is called: its date, else its coordinate, else its index.
fn labels(dimension: &Dimension) -> Vec<String> {
    let Some(coordinate) = &dimension.coordinate else { return (0..dimension.len).map(|at| at.to_string()).collect() };
    let units = TimeUnits::of(&coordinate.attributes).ok();
    let label = |at| match units.and_then(|units| units.decode(coordinate.values.get(at))) {
        Some(date) => date.to_string(),
        None => number(&coordinate.values, coordinate.element, at),
    };
    (0..dimension.len).map(label).collect()
}

fn number(values: &Values, element: ElementType, at: usize) -> String {
    match values {
        _ if values.get(at).is_nan() => "NULL".to_owned(),
        Values::F32(cells) => shortest(cells[at]),
        Values::F64(cells) => shortest(cells[at]),
        Values::I64(cells) if element == ElementType::U64 => cells[at].cast_unsigned().to_string(),
        Values::I64(cells) => cells[at].to_string(),
    }
}

/// The fewest digits that read back as the same float, with an exponent in place of a long row of zeros.
fn shortest<T: Copy + Display + LowerExp + Into<f64>>(value: T) -> String {
    let size = value.into().abs();
    if size == 0.0 || (1e-5..1e16).contains(&size) { format!("{value}") } else { format!("{value:e}") }
}

/// A name with nothing in it that a terminal would act on.
fn printable(name: &str) -> String {
    name.chars().map(|it| if it.is_control() { it.escape_default().to_string() } else { it.to_string() }).collect()
}
