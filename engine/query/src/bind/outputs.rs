//! The variables of a result, and the outputs that fill them.

use arrayjob_array::{DataType, ElementType, Expr, ResultSchema, ResultVariable, SortColumn};

use super::group_columns::in_type;
use super::metadata::UNROUNDED;
use super::typing::{Origin, Typed};

/// A variable, with its value in each layer.
pub(super) struct Output {
    /// One that is only there to sort by has none. Those come last.
    pub name: Option<String>,
    pub layers: Vec<Typed>,
    pub lacks_first_dimension: bool,
}

/// Adds the variables to a schema, and gives their outputs over inputs in those `types`.
///
/// Rows are sorted by a variable that is there already, and not by a hidden copy of it.
pub(super) fn add(
    variables: Vec<Output>,
    types: &[DataType],
    is_sub_query: bool,
    schema: &mut ResultSchema,
) -> Vec<Expr> {
    let (mut outputs, mut places, mut hidden) = (Vec::new(), Vec::new(), 0);
    for Output { name, layers, lacks_first_dimension } in variables {
        let (element, mut attributes) = (layers[0].element, layers[0].attributes.clone());
        if is_sub_query && element == ElementType::F32 && layers.iter().any(|layer| layer.origin != Origin::Stored) {
            attributes.set_text(UNROUNDED, "true");
        }
        let data_type = if is_sub_query && !element.is_integer() { DataType::F64 } else { element.data_type() };
        let exprs: Vec<Expr> = layers.into_iter().map(|layer| in_type(layer.expr, data_type, types)).collect();
        if name.is_none()
            && let Some(same) = outputs.chunks(exprs.len()).position(|known| known == exprs)
        {
            places.push(same);
            continue;
        }
        // No alias can start so.
        let name = name.unwrap_or_else(|| {
            hidden += 1;
            format!("(order {hidden})")
        });
        places.push(schema.variables.len());
        schema.variables.push(ResultVariable { name, element, attributes, lacks_first_dimension });
        outputs.extend(exprs);
    }
    if let Some(rows) = &mut schema.rows {
        rows.hidden = hidden;
        for key in &mut rows.keys {
            if let SortColumn::Variable(variable) = &mut key.column {
                *variable = places[*variable];
            }
        }
    }
    outputs
}
