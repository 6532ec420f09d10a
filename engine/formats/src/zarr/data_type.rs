//! The types of cells, and the spellings of one cell in JSON.

use arrayjob_array::ElementType::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
use arrayjob_array::{ByteOrder, CellType, ElementType};
use serde_json::Value;

use super::json;

/// Each type, by its name in format 3 and by NumPy's code.
const TYPES: [(&str, &str, ElementType); 11] = [
    ("bool", "b1", U8),
    ("int8", "i1", I8),
    ("uint8", "u1", U8),
    ("int16", "i2", I16),
    ("uint16", "u2", U16),
    ("int32", "i4", I32),
    ("uint32", "u4", U32),
    ("int64", "i8", I64),
    ("uint64", "u8", U64),
    ("float32", "f4", F32),
    ("float64", "f8", F64),
];

/// NumPy's units of time, and CF's.
const TIME_UNITS: [(&str, &str); 7] = [
    ("D", "days"),
    ("h", "hours"),
    ("m", "minutes"),
    ("s", "seconds"),
    ("ms", "milliseconds"),
    ("us", "microseconds"),
    ("ns", "nanoseconds"),
];

/// The type of an array's cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dtype {
    pub(super) cell: CellType,
    /// What the cells count since 1970, if they are NumPy's `datetime64`.
    pub(super) time_unit: Option<&'static str>,
}

impl Dtype {
    /// The type that either format spells so, if it is one of numbers that are read.
    pub(super) fn parse(value: &Value) -> Option<Self> {
        let (name, settings) = json::extension(value);
        let order = if name.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little };
        let name = name.strip_prefix(['<', '>', '|']).unwrap_or(name);
        let unit = match name {
            "numpy.datetime64" if settings["scale_factor"] == 1 => settings["unit"].as_str(),
            _ => name.strip_prefix("M8[").and_then(|unit| unit.strip_suffix(']')),
        };
        let (element, time_unit) = match unit {
            Some(unit) => (I64, Some(TIME_UNITS.iter().find(|(code, _)| *code == unit)?.1)),
            None => (TYPES.iter().find(|(long, code, _)| name == *long || name == *code)?.2, None),
        };
        Some(Self { cell: CellType { element, order }, time_unit })
    }

    /// The cell that a `fill_value` spells, least significant byte first. Without one, writers leave out chunks of 0.
    pub(super) fn fill(self, value: &Value) -> Option<Vec<u8>> {
        let element = self.cell.element;
        let bits = match (json::string(value), element) {
            _ if value.is_null() => 0,
            (Some("NaT"), I64) => i64::MIN as u64,
            (Some(text), F32 | F64) if text.starts_with("0x") && text.len() == 2 + 2 * element.size() => {
                u64::from_str_radix(&text[2..], 16).ok()?
            }
            (text, F32 | F64) => {
                let real = text.map_or(json::real(value), |text| text.parse().ok())?;
                if element == F32 { (real as f32).to_bits().into() } else { real.to_bits() }
            }
            _ => {
                let whole = || json::real(value).filter(|real| real.fract() == 0.0).map(|real| real as i128);
                let (integer, count) = (json::integer(value).or_else(whole)?, 1i128 << (8 * element.size()));
                let least = if matches!(element, I8 | I16 | I32 | I64) { -count / 2 } else { 0 };
                (least..least + count).contains(&integer).then_some(integer as u64)?
            }
        };
        Some(bits.to_le_bytes()[..element.size()].to_vec())
    }
}
