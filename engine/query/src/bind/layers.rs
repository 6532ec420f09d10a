//! The dimension that a list of quantiles, or of positions to interpolate to, adds to a result.

use arrayjob_array::{Attributes, Coordinate, Dimension, ElementType, Values};

use super::cell_columns::CellColumns;
use super::naming;
use super::scope::Scope;
use super::typing::Leaves;
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::syntax::{Call, Select, Term};
use arrayjob_kernels::functions::Parameter;

/// The dimension of a list, in the order written: `quantile`, or what `interp` goes by. All of its lists must be the same.
pub(super) fn dimension(
    select: &Select,
    scope: &Scope<'_>,
    mut probe: CellColumns<'_>,
) -> Result<Option<Dimension>, QueryError> {
    let Some((first, place)) = select.results().flat_map(lists).next() else { return Ok(None) };
    if !select.items.iter().any(|item| has_list(&item.term)) {
        let (what, instead) = ("a list of quantiles that the SELECT list lacks", "write one number");
        return Err(Mistake::UnsupportedForm { what, instead }.at(place));
    }
    if let Some((_, place)) =
        select.results().flat_map(lists).find(|(call, _)| call.list != first.list || along(call) != along(first))
    {
        let (what, instead) =
            ("a second, different list of quantiles", "a result has one dimension quantile, so repeat the first");
        return Err(Mistake::UnsupportedForm { what, instead }.at(place));
    }
    let (mut name, mut attributes) = ("quantile".to_owned(), Attributes::default());
    attributes.set_text("long_name", "quantile");
    attributes.set_text("units", "1");
    if let Some(along) = along(first) {
        name = naming::describe(along, scope)?.unwrap_or_else(|| "at".to_owned());
        attributes = probe.bind(along)?.attributes;
        attributes.remove("cell_methods");
    }
    let values = Values::F64(first.list.clone().unwrap_or_default());
    let len = values.len();
    let coordinate =
        Coordinate { element: ElementType::F64, values: values.into(), bounds: None, labels: None, attributes };
    Ok(Some(Dimension { name, len, coordinate: Some(coordinate) }))
}

/// What a list gives values of, unless those are quantiles.
fn along(call: &Call) -> Option<&Term> {
    call.function.parameters.contains(&Parameter::Position).then(|| &call.arguments[1])
}

/// Whether a term's value differs between layers.
pub(super) fn has_list(term: &Term) -> bool {
    lists(term).next().is_some()
}

fn lists(term: &Term) -> impl Iterator<Item = (&Call, Place)> {
    term.calls().filter(|(call, _)| call.list.is_some())
}
