//! JSON attributes as NetCDF's, with what marks a missing cell put where CF looks for it.

use arrayjob_array::{Attribute, Attributes, ElementType, Values};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::data_type::Dtype;
use super::json;

/// Text, numbers and lists of either. NetCDF has nothing like the rest, which is left out.
pub(super) fn convert(attributes: &Value) -> Attributes {
    let is_structural = |name: &str| name == "_ARRAY_DIMENSIONS" || name.to_lowercase().starts_with("_nczarr");
    let entries = attributes.as_object().into_iter().flatten().filter(|(name, _)| !is_structural(name));
    Attributes(entries.filter_map(|(name, value)| Some((name.clone(), attribute(name, value)?))).collect())
}

fn attribute(name: &str, value: &Value) -> Option<Attribute> {
    let items = json::items(value);
    if let Some(words) = items.iter().map(json::string).collect::<Option<Vec<_>>>() {
        return Some(Attribute::Text(words.join(" ")));
    }
    // JSON may drop the point of a whole real, and the type of these two decides how a valid range is read.
    let is_packing = matches!(name, "scale_factor" | "add_offset");
    let integers = items.iter().map(json::integer).collect::<Option<Vec<_>>>().filter(|_| !is_packing);
    Some(match integers {
        Some(integers) => {
            let is_large = integers.iter().any(|&integer| integer > i64::MAX.into());
            let element = if is_large { ElementType::U64 } else { ElementType::I64 };
            Attribute::Numbers(element, Values::I64(integers.into_iter().map(|integer| integer as i64).collect()))
        }
        None => reals(items.iter().map(json::real).collect::<Option<_>>()?),
    })
}

/// An array's attributes.
pub(super) fn of_array(attributes: &Value, data_type: Dtype) -> Attributes {
    let (mut attributes, element) = (convert(attributes), data_type.cell.element);
    if let Some(real) = attributes.text("_FillValue").and_then(base64_real) {
        attributes.set("_FillValue", reals(vec![real]));
    }
    if let Some(unit) = data_type.time_unit {
        attributes.set_text("units", format!("{unit} since 1970-01-01"));
        attributes.set_text("calendar", "proleptic_gregorian");
        attributes.set("missing_value", Attribute::Numbers(element, Values::I64(vec![i64::MIN])));
    }
    attributes
}

/// How xarray writes a real `_FillValue` in format 3.
fn base64_real(text: &str) -> Option<f64> {
    Some(f64::from_le_bytes(BASE64_STANDARD.decode(text).ok()?.try_into().ok()?))
}

fn reals(values: Vec<f64>) -> Attribute {
    Attribute::Numbers(ElementType::F64, Values::F64(values))
}
