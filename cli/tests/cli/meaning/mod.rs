//! What files mean: their values, their time, their grid, and how many of them make one table.

mod areas;
mod cuts;
mod doubts;
mod functions;
mod groups;
mod joins;
mod labels;
mod many_files;
mod masks;
mod places;
mod space;
mod time;
mod units;
mod values;
mod warnings;

use netcdf::AttributeValue;

use crate::workspace::{Workspace, assert_close};

const GAP: f64 = f64::NAN;
const DAYS: &str = "days since 2000-01-01";

/// A variable to write.
#[derive(Clone)]
struct Array {
    /// With the path of its group, if it is in one.
    name: String,
    /// As in `time lat=4`. A length is given where a dimension is first used, unless that is its only one.
    dimensions: String,
    stored: Stored,
    cells: Vec<f64>,
    attributes: Vec<(&'static str, AttributeValue)>,
}

#[derive(Clone, Copy)]
enum Stored {
    Short,
    Float,
    Double,
    Text,
}

fn array(name: &str, dimensions: &str, cells: impl IntoIterator<Item = impl Into<f64>>) -> Array {
    let cells = cells.into_iter().map(Into::into).collect();
    Array { name: name.into(), dimensions: dimensions.into(), stored: Stored::Double, cells, attributes: Vec::new() }
}

fn axis(name: &str, units: &str, values: impl IntoIterator<Item = impl Into<f64>>) -> Array {
    array(name, name, values).with("units", units)
}

impl Array {
    fn with(mut self, name: &'static str, value: impl Into<AttributeValue>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    fn stored(self, stored: Stored) -> Self {
        Self { stored, ..self }
    }
}

impl Workspace {
    fn put(&self, name: &str, arrays: &[Array]) {
        let mut file = netcdf::create(self.path(name)).unwrap();
        for array in arrays {
            if let Some((group, _)) = array.name.split_once('/')
                && file.group(group).ok().flatten().is_none()
            {
                file.add_group(group).unwrap();
            }
            let mut dimensions = Vec::new();
            for word in array.dimensions.split_whitespace() {
                let (name, len) =
                    word.split_once('=').map_or((word, array.cells.len()), |(a, b)| (a, b.parse().unwrap()));
                if file.dimension(name).is_none() {
                    file.add_dimension(name, len).unwrap();
                }
                dimensions.push(name);
            }
            let mut variable = match array.stored {
                Stored::Short => file.add_variable::<i16>(&array.name, &dimensions),
                Stored::Float => file.add_variable::<f32>(&array.name, &dimensions),
                Stored::Double => file.add_variable::<f64>(&array.name, &dimensions),
                Stored::Text => {
                    file.add_variable_with_type(&array.name, &dimensions, &netcdf::types::NcVariableType::Char)
                }
            }
            .unwrap();
            for (name, value) in &array.attributes {
                variable.put_attribute(name, value.clone()).unwrap();
            }
            if !array.cells.is_empty() {
                variable.put_values(&array.cells, ..).unwrap();
            }
        }
    }

    /// Runs a query whose result has those variables, and returns its warnings.
    #[track_caller]
    fn holds(&self, sql: &str, expected: &[(&str, &[f64])]) -> String {
        let report = self.query(sql, &[]);
        for (name, cells) in expected {
            assert_close(&self.read("out.nc", name), cells, &format!("{name} of {sql}"));
        }
        let warnings = report["warnings"].as_array().into_iter().flatten();
        warnings.map(|warning| warning.as_str().unwrap()).collect()
    }

    /// A text attribute of the last result.
    fn attribute(&self, variable: &str, name: &str) -> Option<String> {
        let file = netcdf::open(self.path("out.nc")).unwrap();
        let value = file.variable(variable)?.attribute(name)?.value().unwrap();
        Some(value.try_into().unwrap())
    }
}
