//! What a variable's stored numbers mean, by the CF conventions.

use serde::{Deserialize, Serialize};

use crate::{Cell, Lane};

/// How one file's raw cells become values. The default leaves them as they are.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Decoding {
    /// Raw cells that mean "missing": the bits of each in the stored type, zero-extended.
    pub missing: Vec<u64>,
    /// The least and the greatest raw cell that is not missing, as bits likewise.
    pub valid: Option<(u64, u64)>,
    /// The shape that was written, if that is less than the layout's. Cells beyond it are missing.
    pub written: Option<Vec<usize>>,
    /// `(scale, offset)`: the value is `raw * scale + offset`.
    pub packing: Option<(f64, f64)>,
}

impl From<Lane> for Decoding {
    /// For cells that are stored as the engine holds them.
    fn from(lane: Lane) -> Self {
        let missing = if lane == Lane::I64 { vec![i64::NULL.cast_unsigned()] } else { Vec::new() };
        Self { missing, ..Self::default() }
    }
}
