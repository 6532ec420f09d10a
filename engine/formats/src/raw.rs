//! The Rust type of each stored type, so that code matches the type once and is generic from there.

use arrayjob_array::ByteOrder;

/// A cell as it is stored.
pub(crate) trait Raw: bytemuck::Pod + PartialOrd {
    /// No cell compares below the first or above the second.
    const LIMITS: (Self, Self);
    /// The cell whose bits are the low ones of `bits`.
    fn with_bits(bits: u64) -> Self;
    /// The cell with just these bytes, in native order.
    fn load(bytes: &[u8]) -> Self;
    /// The cell with some of its bits inverted.
    fn flipped(self, bits: u64) -> Self;
    /// Corrects a cell that was loaded from bytes in `order`.
    fn to_native(self, order: ByteOrder) -> Self;
    /// The cell at `index` of planes that each hold one byte of every cell, least significant first.
    fn gather(planes: &[&[u8]; 8], index: usize) -> Self;
    fn to_f64(self) -> f64;
    fn to_i64(self) -> i64;
}

macro_rules! raw {
    ($($type:ident as $bits:ident: $limits:expr;)*) => {$(
        impl Raw for $type {
            const LIMITS: (Self, Self) = $limits;

            #[inline(always)]
            fn with_bits(bits: u64) -> Self {
                Self::from_ne_bytes((bits as $bits).to_ne_bytes())
            }

            #[inline(always)]
            fn load(bytes: &[u8]) -> Self {
                bytemuck::pod_read_unaligned(bytes)
            }

            #[inline(always)]
            fn flipped(self, bits: u64) -> Self {
                Self::from_ne_bytes(($bits::from_ne_bytes(self.to_ne_bytes()) ^ bits as $bits).to_ne_bytes())
            }

            #[inline(always)]
            fn to_native(self, order: ByteOrder) -> Self {
                let bits = $bits::from_ne_bytes(self.to_ne_bytes());
                Self::from_ne_bytes(if order == ByteOrder::NATIVE { bits } else { bits.swap_bytes() }.to_ne_bytes())
            }

            #[inline(always)]
            fn gather(planes: &[&[u8]; 8], index: usize) -> Self {
                let mut bits: $bits = 0;
                for (place, plane) in planes[..size_of::<Self>()].iter().enumerate() {
                    bits |= $bits::from(plane[index]) << (8 * place);
                }
                Self::from_ne_bytes(bits.to_ne_bytes())
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn to_i64(self) -> i64 {
                self as i64
            }
        }
    )*};
}

raw! {
    i8 as u8: (i8::MIN, i8::MAX);
    u8 as u8: (0, u8::MAX);
    i16 as u16: (i16::MIN, i16::MAX);
    u16 as u16: (0, u16::MAX);
    i32 as u32: (i32::MIN, i32::MAX);
    u32 as u32: (0, u32::MAX);
    i64 as u64: (i64::MIN, i64::MAX);
    u64 as u64: (0, u64::MAX);
    f32 as u32: (f32::NEG_INFINITY, f32::INFINITY);
    f64 as u64: (f64::NEG_INFINITY, f64::INFINITY);
}

/// Evaluates `$body` with `$raw` standing for the Rust type of an `ElementType`.
macro_rules! with_raw {
    ($element:expr, $raw:ident => $body:expr) => {
        with_raw!($element, $raw => $body; I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32, I64 i64, U64 u64, F32 f32, F64 f64)
    };
    ($element:expr, $raw:ident => $body:expr; $($variant:ident $type:ty),*) => {
        match $element {
            $(arrayjob_array::ElementType::$variant => {
                type $raw = $type;
                $body
            })*
        }
    };
}
pub(crate) use with_raw;
