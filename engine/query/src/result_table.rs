//! A sub-query's result, as the table that later stages read.

use arrayjob_array::{Dimension, ResultSchema, Table, Variable};

/// The table of a stage's result: its variables and then its auxiliaries, each in the schema's order. None has a mosaic
/// yet. The table's dimensions are the schema's, followed by one for the vertices of each auxiliary that has any.
pub fn result_table(schema: &ResultSchema) -> Table {
    let mut dimensions = schema.dimensions.clone();
    let mut variables = Vec::new();
    for variable in &schema.variables {
        variables.push(Variable {
            name: variable.name.clone(),
            dimensions: (usize::from(variable.lacks_first_dimension)..schema.dimensions.len()).collect(),
            element: variable.element,
            attributes: variable.attributes.clone(),
            mosaic: None,
        });
    }
    for auxiliary in &schema.auxiliaries {
        let mut along = auxiliary.dimensions.clone();
        if let Some(len) = auxiliary.vertices {
            along.push(dimensions.len());
            dimensions.push(Dimension { name: format!("{}_vertices", auxiliary.name), len, coordinate: None });
        }
        variables.push(Variable {
            name: auxiliary.name.clone(),
            dimensions: along,
            element: auxiliary.element,
            attributes: auxiliary.attributes.clone(),
            mosaic: None,
        });
    }
    Table { dimensions, variables, attributes: schema.attributes.clone() }
}

/// The table of a stage that has not been run. A dimension of value keys, which is empty until then, gets one position.
pub(crate) fn provisional_table(mut schema: ResultSchema) -> Table {
    for dimension in schema.dimensions.iter_mut().filter(|dimension| dimension.len == 0) {
        dimension.len = 1;
        dimension.coordinate = None;
    }
    result_table(&schema)
}
