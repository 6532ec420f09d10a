//! Numbers whose bits lie in an unusual way: float16, and those that leave bits unused for HDF5's n-bit filter.

use arrayjob_array::{BitField, ByteOrder, Fields};

/// Writes a stored number as a plain integer or IEEE float of the size of `plain`, in the same byte order.
pub(crate) fn convert(stored: &[u8], plain: &mut [u8], order: ByteOrder, fields: Fields) {
    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    let cell = if order == ByteOrder::Big { stored.iter().fold(0, append) } else { stored.iter().rfold(0, append) };
    let at_top = |field: BitField| cell << (64 - field.offset - field.bits);
    let unsigned = |field: BitField| at_top(field) >> (64 - field.bits);
    let bits = match fields {
        Fields::Integer { value, is_signed: false } => unsigned(value),
        Fields::Integer { value, is_signed: true } => (at_top(value) as i64 >> (64 - value.bits)) as u64,
        Fields::Float { sign, exponent, mantissa, bias } => {
            let fraction = unsigned(mantissa) as f64 / (1u64 << mantissa.bits) as f64;
            let power = |exponent: u64| 2f64.powi(exponent as i32 - i32::from(bias));
            let magnitude = match unsigned(exponent) {
                highest if highest + 1 == 1 << exponent.bits => {
                    if fraction == 0.0 {
                        f64::INFINITY
                    } else {
                        f64::NAN
                    }
                }
                0 => fraction * power(1),
                exponent => (1.0 + fraction) * power(exponent),
            };
            let value = if unsigned(sign) == 1 { -magnitude } else { magnitude };
            if plain.len() == 4 { (value as f32).to_bits().into() } else { value.to_bits() }
        }
    };
    plain.copy_from_slice(&bits.to_le_bytes()[..plain.len()]);
    if order == ByteOrder::Big {
        plain.reverse();
    }
}
