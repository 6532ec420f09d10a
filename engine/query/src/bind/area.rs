//! `cell_area()`: where a grid's areas come from.
//!
//! The first choice is the variable that `cell_measures` names. Without it the cells are those of one-dimensional
//! latitude and longitude, true or rotated, on a sphere.

use arrayjob_array::{BinaryOp, Dimension, ElementType, Expr, Table, Values, Variable};

use super::extents::{Direction, EARTH_RADIUS};
use super::typing::{Origin, Typed};
use super::units;
use crate::error::Mistake;

/// The numbers are indexes into a table.
#[derive(Clone, Debug)]
pub(super) enum Area {
    /// A variable, and the square metres in one of its units.
    Measure { variable: usize, scale: f64 },
    /// The dimensions of latitude and longitude, each with a factor for every position. An area is their product.
    Sphere([(usize, Values); 2]),
}

impl Area {
    /// For a query that names those of the table's variables, or none.
    pub(super) fn of(table: &Table, named: &[&Variable]) -> Result<Self, Mistake> {
        let described = if named.is_empty() { table.variables.iter().collect() } else { named.to_vec() };
        let listed: Vec<&str> = described.iter().filter_map(|variable| variable.area_measure()).collect();
        let is_listed = |(_, variable): &(usize, &Variable)| listed.contains(&variable.name.as_str());
        let mut measures = table.variables.iter().enumerate().filter(is_listed);
        match (measures.next(), measures.next()) {
            (Some((_, first)), Some((_, second))) => Err(Mistake::NoArea(format!(
                "the variables have different areas, {:?} and {:?}. Write the one you mean in its place",
                first.name, second.name
            ))),
            (Some((variable, measure)), None) => {
                if (1..measure.dimensions.len()).any(|d| measure.dimensions[..d].contains(&measure.dimensions[d])) {
                    return Err(Mistake::RepeatedDimension(measure.name.clone()));
                }
                Ok(Self::Measure { variable, scale: scale(measure)? })
            }
            (None, _) => {
                let factors = |direction| {
                    let at = dimension(table, named, direction)?;
                    Ok((at, Values::F64(Direction::factors(direction, &table.dimensions[at])?)))
                };
                let sphere = factors(Direction::North).and_then(|north| Ok([north, factors(Direction::East)?]));
                sphere.map(Self::Sphere).map_err(|lack: String| {
                    Mistake::NoArea(match listed.first() {
                        Some(name) => format!("cell_measures names {name:?}, which is not there, and {lack}. JOIN the file that has it"),
                        None => format!("no cell_measures names an area, and {lack}. JOIN a file of areas, and write its variable in place of cell_area()"),
                    })
                })
            }
        }
    }

    /// Those of the table's dimensions that it varies along, in storage order.
    pub(super) fn dimensions(&self, table: &Table) -> Vec<usize> {
        match self {
            Self::Measure { variable, .. } => table.variables[*variable].dimensions.clone(),
            Self::Sphere(factors) => factors.iter().map(|(dimension, _)| *dimension).collect(),
        }
    }
}

/// An area as the product of two factors. It is float64 wherever it comes from.
pub(super) fn product([left, right]: [Expr; 2]) -> Typed {
    let attributes = units::only(Some("m2".to_owned()));
    Typed {
        expr: left.binary(BinaryOp::Multiply, right),
        element: ElementType::F64,
        origin: Origin::Computed,
        attributes,
    }
}

/// The only dimension that runs that way among those of the named variables, or else in the table.
fn dimension(table: &Table, named: &[&Variable], direction: Direction) -> Result<usize, String> {
    let runs = |Dimension { name, coordinate, .. }: &Dimension| {
        coordinate.as_ref().is_some_and(|coordinate| direction.is(name, &coordinate.attributes))
    };
    let mut found: Vec<usize> = (0..table.dimensions.len()).filter(|&at| runs(&table.dimensions[at])).collect();
    let is_own = |at: &usize| named.iter().any(|variable| variable.dimensions.contains(at));
    // A variable on a curved grid, or at stations, has nothing to do with another's rows and columns.
    let mut auxiliaries =
        named.iter().filter_map(|it| it.attributes.text("coordinates")).flat_map(str::split_whitespace);
    let is_placed_otherwise =
        auxiliaries.any(|name| table.variables.iter().any(|it| it.name == name && direction.is(name, &it.attributes)));
    if is_placed_otherwise || found.iter().any(is_own) {
        found.retain(is_own);
    }
    match found[..] {
        [only] => Ok(only),
        [] => Err(format!("the grid has no one-dimensional {direction}")),
        [first, second, ..] => {
            let [first, second] = [first, second].map(|at| &table.dimensions[at].name);
            Err(format!("both {first:?} and {second:?} are a {direction}"))
        }
    }
}

/// The square metres in one of a measure's units. With none it is in CF's own, square metres.
fn scale(measure: &Variable) -> Result<f64, Mistake> {
    let units = measure.attributes.text("units").unwrap_or("m2");
    let plain = units.to_lowercase().replace(['^', '*', ' ', '_', '.'], "").replace('²', "2").replace("metre", "meter");
    let side = plain.strip_suffix('2').or(plain.strip_prefix("square")).or(plain.strip_suffix("squared"));
    match (side.map(|side| side.trim_end_matches('s')), plain.trim_end_matches('s')) {
        (Some("m" | "meter"), _) | (_, "") => Ok(1.0),
        (Some("km" | "kilometer"), _) => Ok(1e6),
        (Some("cm" | "centimeter"), _) => Ok(1e-4),
        (_, "ha" | "hectare") => Ok(1e4),
        (Some("rad" | "radian"), _) | (_, "sr" | "steradian") => Ok(EARTH_RADIUS * EARTH_RADIUS),
        _ => Err(Mistake::NoArea(format!(
            "{:?} is in {units:?}, which is not a known unit of area. Write that variable in its place",
            measure.name
        ))),
    }
}
