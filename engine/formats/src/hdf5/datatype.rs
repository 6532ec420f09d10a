//! The type of a dataset or an attribute, as far as it matters here.

use arrayjob_array::{BitField, ByteOrder, Codec, ElementType, Fields};
use hdf5_reader::error::Result;
use hdf5_reader::io::Cursor;

use super::file::invalid;
use crate::codec::fields;

const SINGLE: Fields = ieee(8, 23);
const DOUBLE: Fields = ieee(11, 52);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Datatype {
    /// Of at most 8 bytes. An enumeration, and so a boolean, is its integer.
    Number(Number),
    /// Numbers that are not read, and what they are called.
    Exotic(&'static str),
    /// Strings of that many bytes each.
    FixedText(usize),
    /// Strings in the global heap.
    Text,
    Other,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Number {
    pub(super) size: usize,
    pub(super) order: ByteOrder,
    pub(super) fields: Fields,
}

impl Datatype {
    /// The type, and the bytes in one of its cells.
    pub(super) fn parse(body: &[u8]) -> Result<(Self, usize)> {
        const ENUMERATION: u32 = 8;
        let cursor = &mut Cursor::new(body);
        let (mut word, size) = (cursor.read_u32_le()?, cursor.read_u32_le()? as usize);
        if word & 15 == ENUMERATION {
            word = cursor.read_u32_le()?;
            cursor.skip(4)?;
        }
        let (class, flags) = (word & 15, word >> 8);
        let order = if flags & 1 == 1 { ByteOrder::Big } else { ByteOrder::Little };
        let number = |fields| Self::Number(Number { size, order, fields });
        let field = |offset: u16, bits: u16| match bits > 0 && usize::from(offset) + usize::from(bits) <= 8 * size {
            true => Ok(BitField { offset: offset as u8, bits: bits as u8 }),
            false => Err(invalid("a type has bits outside its bytes")),
        };
        let datatype = match class {
            _ if size == 0 => return Err(invalid("a type has no size")),
            0 | 1 | 4 if size > 8 => Self::Exotic("numbers of more than 64 bits"),
            0 | 4 => {
                let value = field(cursor.read_u16_le()?, cursor.read_u16_le()?)?;
                number(Fields::Integer { value, is_signed: class == 0 && flags & 8 != 0 })
            }
            1 => {
                cursor.skip(4)?;
                let sign = field((flags >> 8 & 255) as u16, 1)?;
                let mut next = || field(cursor.read_u8()?.into(), cursor.read_u8()?.into());
                let (exponent, mantissa, bias) = (next()?, next()?, cursor.read_u32_le()?);
                // The mantissa's leading 1 is implied, the byte order is not the VAX's, and a double holds each value.
                let is_usual = flags >> 4 & 7 == 2 && exponent.bits <= 11 && mantissa.bits <= 52 && bias <= 1023;
                match is_usual {
                    true => number(Fields::Float { sign, exponent, mantissa, bias: bias as u16 }),
                    false => Self::Exotic("floats of a kind that is not IEEE's"),
                }
            }
            3 => Self::FixedText(size),
            9 if flags & 15 == 1 => Self::Text,
            11 => Self::Exotic("complex numbers"),
            _ => Self::Other,
        };
        Ok((datatype, size))
    }
}

impl Number {
    /// The narrowest type that holds it.
    pub(super) fn element(&self) -> ElementType {
        use ElementType::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let width = self.size.next_power_of_two().ilog2() as usize;
        match self.fields {
            Fields::Integer { is_signed: true, .. } => [I8, I16, I32, I64][width],
            Fields::Integer { is_signed: false, .. } => [U8, U16, U32, U64][width],
            Fields::Float { .. } => [F32, F32, F32, F64][width],
        }
    }

    /// Stored cells as those of its [`Number::element`], in the same byte order.
    pub(super) fn convert(&self, stored: &[u8]) -> Vec<u8> {
        let size = self.element().size();
        let mut plain = vec![0; stored.len() / self.size * size];
        for (stored, plain) in stored.chunks_exact(self.size).zip(plain.chunks_exact_mut(size)) {
            fields::convert(stored, plain, self.order, self.fields);
        }
        plain
    }

    /// What does the same to a chunk, unless there is nothing to do.
    pub(super) fn codec(&self) -> Option<Codec> {
        (!self.is_plain()).then_some(Codec::Fields(self.size, self.order, self.fields))
    }

    /// Whether its bits lie as they do in its [`Number::element`].
    fn is_plain(&self) -> bool {
        match self.fields {
            Fields::Integer { value, .. } => usize::from(value.bits) == 8 * self.element().size(),
            fields => [(4, SINGLE), (8, DOUBLE)].contains(&(self.size, fields)),
        }
    }
}

const fn ieee(exponent: u8, mantissa: u8) -> Fields {
    Fields::Float {
        sign: BitField { offset: exponent + mantissa, bits: 1 },
        exponent: BitField { offset: mantissa, bits: exponent },
        mantissa: BitField { offset: 0, bits: mantissa },
        bias: (1 << (exponent - 1)) - 1,
    }
}
