//! Read options in a manifest's words, so that the engine's own type is free to change.

use arrayjob_array::{FillValue, Overlap, ReadOptions};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Stored {
    #[serde(with = "StoredOverlap")]
    overlap: Overlap,
    calendar: Option<String>,
    concat_dim: Option<String>,
    valid_range: bool,
    /// Format 1 did not tell `validRange: true` from the default.
    #[serde(default)]
    states_valid_range: bool,
    #[serde(default)]
    fill_is_missing: Option<bool>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Overlap", rename_all = "camelCase")]
enum StoredOverlap {
    Error,
    First,
    Last,
}

impl From<&ReadOptions> for Stored {
    fn from(options: &ReadOptions) -> Self {
        let ReadOptions { overlap, calendar, concat_dim, valid_range, fill_value } = options.clone();
        Self {
            overlap,
            calendar: calendar.map(|calendar| calendar.to_string()),
            concat_dim,
            valid_range: valid_range != Some(false),
            states_valid_range: valid_range.is_some(),
            fill_is_missing: fill_value.map(|meaning| meaning == FillValue::Missing),
        }
    }
}

pub(super) fn serialize<S: Serializer>(options: &ReadOptions, serializer: S) -> Result<S::Ok, S::Error> {
    Stored::from(options).serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ReadOptions, D::Error> {
    let Stored { overlap, calendar, concat_dim, valid_range, states_valid_range, fill_is_missing } =
        Stored::deserialize(deserializer)?;
    let calendar = calendar.map(|name| name.parse()).transpose().map_err(D::Error::custom)?;
    let valid_range = (states_valid_range || !valid_range).then_some(valid_range);
    let fill_value = fill_is_missing.map(|is_missing| if is_missing { FillValue::Missing } else { FillValue::Data });
    Ok(ReadOptions { overlap, calendar, concat_dim, valid_range, fill_value })
}
