//! Keys of any type as 64-bit *words*, which are equal and ordered just as the keys are.

use arrayjob_array::{Cell, DataType, Values};

/// The word of a missing key.
pub(crate) const MISSING: i64 = i64::NULL;

#[inline(always)]
pub(crate) fn word<T: Cell>(key: T) -> i64 {
    match T::DATA_TYPE {
        DataType::I64 => bytemuck::cast(key),
        _ if key.is_null() => MISSING,
        // Adding zero turns -0.0 into 0.0.
        _ => mirror((key.to_f64() + 0.0).to_bits().cast_signed()),
    }
}

/// The keys of that type for which these words stand.
pub fn key_values(data_type: DataType, words: &[i64]) -> Values {
    let reals = words.iter().map(|&word| f64::from_bits(mirror(word).cast_unsigned()));
    match data_type {
        DataType::F32 => Values::F32(reals.map(|real| real as f32).collect()),
        DataType::F64 => Values::F64(reals.collect()),
        DataType::I64 => Values::I64(words.to_vec()),
    }
}

/// Reverses the order of negative floats, whose bits grow as they fall. It is its own inverse.
#[inline(always)]
fn mirror(bits: i64) -> i64 {
    bits ^ ((bits >> 63).cast_unsigned() >> 1).cast_signed()
}
