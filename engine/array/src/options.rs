//! What a user says about an input where its files leave doubt.

use serde::{Deserialize, Serialize};

use crate::calendar::Calendar;

/// The options of one input.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadOptions {
    /// Which file gives the cells that several hold.
    pub overlap: Overlap,
    /// Replaces the calendar that the files name.
    pub calendar: Option<Calendar>,
    /// The dimension along which the files follow each other. It is made if they lack it.
    pub concat_dim: Option<String>,
    /// Whether cells outside `valid_range`, `valid_min` and `valid_max` are missing. If the user has not said, they
    /// are, and a range that masks most of a variable is an error.
    pub valid_range: Option<bool>,
    /// What the fill value of a Zarr array or a plain HDF5 dataset stands for, if the user has said.
    pub fill_value: Option<FillValue>,
}

/// What the value that fills unwritten chunks stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FillValue {
    /// Cells that have it are missing.
    Missing,
    /// It is a value like any other.
    Data,
}

/// What becomes of cells that several files hold. Files are in order of their first time, and then of their names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Overlap {
    /// They are refused.
    #[default]
    Error,
    /// The first file gives them.
    First,
    /// The last file gives them.
    Last,
}
