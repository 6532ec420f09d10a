//! What a user says about an input where its files leave doubt.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The longest name that NetCDF allows.
pub(crate) const MAX_DIMENSION_NAME: usize = 255;

/// Settles what an input's files leave in doubt.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(!deny_unknown_fields)]
pub struct InputOptions {
    /// What becomes of cells that several files hold: an `error`, or the `first` or `last` file gives them.
    /// Files are in order of their first time, and then of their names.
    #[serde(default)]
    pub overlap: Overlap,
    /// Replaces the calendar that the files name: `standard`, `proleptic_gregorian`, `julian`, `noleap`,
    /// `all_leap` or `360_day`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 32))]
    pub calendar: Option<String>,
    /// The dimension along which the files follow each other, where no coordinate says so. It is made if they lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_DIMENSION_NAME))]
    pub concat_dim: Option<String>,
    /// Whether cells outside `valid_range`, `valid_min` and `valid_max` are missing. If left out they are, but a range
    /// that masks most of a variable is an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub valid_range: Option<bool>,
    /// Whether the fill value of a Zarr array or a plain HDF5 dataset is `missing` or `data`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fill_value: Option<FillValue>,
}

/// What the value that fills unwritten chunks stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum FillValue {
    Missing,
    Data,
}

/// What becomes of cells that several files hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[expect(missing_docs, reason = "a CRD's schema has no place for the description of one value")]
pub enum Overlap {
    #[default]
    Error,
    First,
    Last,
}
