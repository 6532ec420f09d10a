//! The dimension that a list of quantiles adds to a result.

use arrayjob_array::{Attributes, Coordinate, Dimension, ElementType, Values};

use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::syntax::{Select, Term};

/// The dimension `quantile`, in the order written, if the query has a list. All of its lists must be the same.
pub(super) fn dimension(select: &Select) -> Result<Option<Dimension>, QueryError> {
    let Some((first, place)) = select.results().flat_map(lists).next() else { return Ok(None) };
    if !select.items.iter().any(|item| has_list(&item.term)) {
        let (what, instead) = ("a list of quantiles that the SELECT list lacks", "write one number");
        return Err(Mistake::UnsupportedForm { what, instead }.at(place));
    }
    if let Some((_, place)) = select.results().flat_map(lists).find(|(list, _)| *list != first) {
        let (what, instead) =
            ("a second, different list of quantiles", "a result has one dimension quantile, so repeat the first");
        return Err(Mistake::UnsupportedForm { what, instead }.at(place));
    }
    let mut attributes = Attributes::default();
    attributes.set_text("long_name", "quantile");
    attributes.set_text("units", "1");
    let values = Values::F64(first.to_vec()).into();
    let coordinate = Coordinate { element: ElementType::F64, values, bounds: None, labels: None, attributes };
    Ok(Some(Dimension { name: "quantile".to_owned(), len: first.len(), coordinate: Some(coordinate) }))
}

/// Whether a term's value differs between layers.
pub(super) fn has_list(term: &Term) -> bool {
    lists(term).next().is_some()
}

fn lists(term: &Term) -> impl Iterator<Item = (&[f64], Place)> {
    term.calls().filter_map(|(call, place)| Some((call.quantiles.as_deref()?, place)))
}
