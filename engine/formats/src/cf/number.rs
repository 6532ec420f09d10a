//! The numbers in attributes, and their conversion to a variable's stored type.

use std::ops::RangeInclusive;

use arrayjob_array::{Attribute, ElementType, Values};

/// A number of any stored type, held exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Integer(i128),
    Real(f64),
}

impl Number {
    /// The numbers in an attribute. Text is read as CDL writes them, like `-99.9f`; other text gives `None`.
    pub(super) fn list(attribute: &Attribute) -> Option<Vec<Self>> {
        match attribute {
            Attribute::Numbers(element, Values::I64(cells)) => {
                let widen = |&cell: &i64| if *element == ElementType::U64 { (cell as u64).into() } else { cell.into() };
                Some(cells.iter().map(widen).map(Self::Integer).collect())
            }
            Attribute::Numbers(_, values) => Some(values.to_f64().into_iter().map(Self::Real).collect()),
            Attribute::Text(text) => text.split([',', ' ']).filter(|word| !word.is_empty()).map(Self::parse).collect(),
        }
    }

    fn parse(word: &str) -> Option<Self> {
        let plain = |word: &str| word.parse().map(Self::Integer).or_else(|_| word.parse().map(Self::Real)).ok();
        plain(word).or_else(|| plain(word.trim_end_matches(|letter| "bBsSlLuUfFdD".contains(letter))))
    }

    pub(super) fn to_f64(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            Self::Real(real) => real,
        }
    }

    /// The integer that `round` takes it to.
    pub(super) fn rounded(self, round: fn(f64) -> f64) -> i128 {
        match self {
            Self::Integer(integer) => integer,
            Self::Real(real) => round(real) as i128,
        }
    }

    /// The bits of the nearest float, or of this very integer. `None` if the type has no such cell.
    pub(super) fn bits(self, element: ElementType) -> Option<u64> {
        let real = self.to_f64();
        match element {
            ElementType::F64 => Some(real.to_bits()),
            ElementType::F32 => ((real as f32).is_finite() == real.is_finite()).then(|| (real as f32).to_bits().into()),
            _ => {
                let integer = self.rounded(f64::trunc);
                (real.fract() == 0.0 && range(element).contains(&integer)).then(|| integer_bits(integer, element))
            }
        }
    }
}

/// The values of an integer type.
pub(super) fn range(element: ElementType) -> RangeInclusive<i128> {
    let count = 1i128 << (8 * element.size());
    if unsigned(element) == element { 0..=count - 1 } else { -count / 2..=count / 2 - 1 }
}

pub(super) fn integer_bits(integer: i128, element: ElementType) -> u64 {
    integer as u64 & u64::MAX >> (64 - 8 * element.size())
}

/// The unsigned twin of a signed integer type. Other types are their own.
pub(super) fn unsigned(element: ElementType) -> ElementType {
    match element {
        ElementType::I8 => ElementType::U8,
        ElementType::I16 => ElementType::U16,
        ElementType::I32 => ElementType::U32,
        ElementType::I64 => ElementType::U64,
        other => other,
    }
}

/// The signed twin of an unsigned integer type. Other types are their own.
pub(super) fn signed(element: ElementType) -> ElementType {
    let twins = [ElementType::I8, ElementType::I16, ElementType::I32, ElementType::I64];
    twins.into_iter().find(|&twin| unsigned(twin) == element).unwrap_or(element)
}
