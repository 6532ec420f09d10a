//! Attributes and numbers as JSON.

use arrayjob_array::{Attribute, ElementType, Values};
use serde_json::Value;

/// Text, a number, or a list of numbers.
pub(crate) fn attribute_json(attribute: &Attribute) -> Value {
    match attribute {
        Attribute::Text(text) => text.as_str().into(),
        Attribute::Numbers(element, numbers) if numbers.len() == 1 => number_json(*element, numbers, 0),
        Attribute::Numbers(element, numbers) => {
            (0..numbers.len()).map(|at| number_json(*element, numbers, at)).collect()
        }
    }
}

/// The floats that JSON lacks are spelled as Zarr spells them.
pub(crate) fn number_json(element: ElementType, numbers: &Values, at: usize) -> Value {
    match (numbers, numbers.get(at)) {
        (Values::I64(cells), _) if element == ElementType::U64 => cells[at].cast_unsigned().into(),
        (Values::I64(cells), _) => cells[at].into(),
        (_, f64::INFINITY) => "Infinity".into(),
        (_, f64::NEG_INFINITY) => "-Infinity".into(),
        (_, real) if real.is_nan() => "NaN".into(),
        (_, real) => real.into(),
    }
}
