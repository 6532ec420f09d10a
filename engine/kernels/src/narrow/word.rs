//! Cells as integers in the same order. Unlike the words of keys, those of neighbouring float32s are neighbours, so
//! a histogram needs fewer steps to tell them apart and their differences take fewer bytes.

use arrayjob_array::{Cell, DataType};

/// The word of a missing cell, which is less than any other.
pub(super) const MISSING: i64 = i64::MIN;

/// Both zeros have the same word.
#[inline(always)]
pub(super) fn word<T: Cell>(cell: T) -> i64 {
    let signed = |is_negative: bool, magnitude: i64| if is_negative { -magnitude } else { magnitude };
    match T::DATA_TYPE {
        DataType::I64 => bytemuck::cast(cell),
        _ if cell.is_null() => MISSING,
        DataType::F32 => {
            let bits: i32 = bytemuck::cast(cell);
            signed(bits < 0, (bits & i32::MAX).into())
        }
        DataType::F64 => {
            let bits: i64 = bytemuck::cast(cell);
            signed(bits < 0, bits & i64::MAX)
        }
    }
}

/// The cell for which a word stands.
pub(super) fn cell<T: Cell>(word: i64) -> T {
    match T::DATA_TYPE {
        DataType::I64 => bytemuck::cast(word),
        DataType::F32 => bytemuck::cast(f32::from_bits(word.unsigned_abs() as u32).copysign(word as f32)),
        DataType::F64 => bytemuck::cast(f64::from_bits(word.unsigned_abs()).copysign(word as f64)),
    }
}

/// The same for a cell of that type, as a float64.
pub(super) fn value(data_type: DataType, word: i64) -> f64 {
    match data_type {
        DataType::I64 => word as f64,
        DataType::F32 => cell::<f32>(word).into(),
        DataType::F64 => cell(word),
    }
}
