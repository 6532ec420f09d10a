//! A column's type in Parquet, and its values in that type's plain encoding.

use arrayjob_array::calendar::{Calendar, DateTime, TimeUnits};
use arrayjob_array::vector::vectorized;
use arrayjob_array::{Cell, ElementType, Values, with_values};
use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::ParquetError;
use parquet::schema::types::Type;
use serde::{Deserialize, Serialize};

use crate::error::WriteFailure;
use crate::table::Rows;
use crate::table::column::Column;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Number,
    Timestamp(Clock),
    Text,
}

/// Turns a time axis's numbers into microseconds since 1970.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    units: TimeUnits,
    unix: TimeUnits,
}

/// A column's values in some rows.
pub(super) struct Plain {
    /// For each row, 1 if it has a value and 0 if not. There are none if all have.
    pub(super) levels: Option<Vec<u16>>,
    pub(super) bytes: Vec<u8>,
    /// The least and the greatest.
    pub(super) bounds: Option<[Bound; 2]>,
}

/// A value as statistics have it. These sort as Parquet sorts the values.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Bound {
    /// The same for every text.
    rank: i64,
    pub(super) bytes: Vec<u8>,
}

impl Kind {
    /// A timestamp reads as a Gregorian date, so dates that are not are text.
    pub(super) fn of(column: &Column) -> Self {
        let Some(units) = column.time else { return if column.is_labelled { Self::Text } else { Self::Number } };
        let (Calendar::Standard | Calendar::ProlepticGregorian, Ok(unix)) =
            (units.calendar(), TimeUnits::parse("seconds since 1970-01-01", units.calendar()))
        else {
            return Self::Text;
        };
        let clock = Clock { units, unix };
        let is_gregorian = |value| units.calendar() != Calendar::Standard || units.is_since_reform(value);
        let fits = |value: f64| value.is_nan() || is_gregorian(value) && clock.microseconds(value).is_some();
        let all_fit = column.known_values().is_none_or(|values| (0..values.len()).all(|at| fits(values.get(at))));
        if all_fit { Self::Timestamp(clock) } else { Self::Text }
    }

    pub(super) fn field(self, column: &Column) -> Result<Type, ParquetError> {
        use ElementType::{F32, F64, I8, I16, I32, I64};
        let (physical, logical) = match (self, column.element) {
            (Self::Text, _) => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            // With no zone, so that no reader shifts a day into its neighbour.
            (Self::Timestamp(_), _) => (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MICROS))),
            (Self::Number, F32) => (Physical::FLOAT, None),
            (Self::Number, F64) => (Physical::DOUBLE, None),
            (Self::Number, integer) => (
                if integer.size() == 8 { Physical::INT64 } else { Physical::INT32 },
                Some(LogicalType::integer(8 * integer.size() as i8, matches!(integer, I8 | I16 | I32 | I64))),
            ),
        };
        let field = Type::primitive_type_builder(&column.name, physical).with_logical_type(logical);
        field.with_repetition(Repetition::OPTIONAL).build()
    }

    pub(super) fn plain(self, column: &Column, rows: &Rows) -> Result<Plain, WriteFailure> {
        let mut values = column.values(rows);
        if let Self::Timestamp(clock) = self {
            let stamp = |value: f64| match clock.microseconds(value) {
                None if !value.is_nan() => {
                    Err(WriteFailure::Unrepresentable(format!("{value} in {:?} is no date", column.name)))
                }
                stamp => Ok(stamp.unwrap_or(i64::NULL)),
            };
            values = Values::I64(values.to_f64().into_iter().map(stamp).collect::<Result<_, _>>()?);
        }
        let levels = with_values!(&mut values, cells => drop_nulls(cells));
        let is_integer = matches!(self, Self::Number) && matches!(values, Values::I64(_));
        let (bytes, bounds) = match (self, &values) {
            (Self::Text, _) => {
                let present = (0..rows.cells.len()).filter(|&row| levels.as_ref().is_none_or(|it| it[row] == 1));
                texts(&Vec::from_iter(present.map(|row| column.text(rows, row))))
            }
            // Floats sort by IEEE 754's total order: by their sign, and then by the rest of their bits.
            (_, Values::F32(cells)) => numbers(bytemuck::cast_slice(cells), |bits: i32| bits ^ (bits >> 31 & i32::MAX)),
            (_, Values::F64(cells)) => numbers(bytemuck::cast_slice(cells), |bits: i64| bits ^ (bits >> 63 & i64::MAX)),
            // Parquet keeps the bits of an unsigned integer in a signed one.
            (_, Values::I64(cells)) if is_integer && column.element.size() < 8 => {
                let flip = if column.element == ElementType::U32 { i32::MIN } else { 0 };
                numbers(&Vec::from_iter(cells.iter().map(|&cell| cell as i32)), |bits| bits ^ flip)
            }
            (_, Values::I64(cells)) => {
                let flip = if is_integer && column.element == ElementType::U64 { i64::MIN } else { 0 };
                numbers(cells, |bits| bits ^ flip)
            }
        };
        Ok(Plain { levels, bytes, bounds })
    }
}

impl Clock {
    fn microseconds(&self, value: f64) -> Option<i64> {
        let date = self.units.decode(value)?;
        let seconds = self.unix.encode(DateTime { microsecond: 0, ..date }).ok()?;
        (seconds as i64).checked_mul(1_000_000)?.checked_add(date.microsecond.into())
    }
}

/// Returns the levels, if there were any.
fn drop_nulls<T: Cell>(cells: &mut Vec<T>) -> Option<Vec<u16>> {
    let has_nulls = cells.iter().fold(false, |has, cell| has | cell.is_null());
    let levels = has_nulls.then(|| cells.iter().map(|cell| u16::from(!cell.is_null())).collect())?;
    cells.retain(|cell| !cell.is_null());
    Some(levels)
}

/// `rank` turns a number's bits into an integer that sorts as it does, and back.
fn numbers<T: bytemuck::Pod + Ord + Into<i64>>(cells: &[T], rank: impl Fn(T) -> T) -> (Vec<u8>, Option<[Bound; 2]>) {
    let extremes = |&first: &T| {
        vectorized(
            #[inline(always)]
            || {
                let (mut least, mut greatest) = (rank(first), rank(first));
                for &cell in cells {
                    (least, greatest) = (least.min(rank(cell)), greatest.max(rank(cell)));
                }
                [least, greatest]
            },
        )
    };
    let bound = |ranked: T| Bound { rank: ranked.into(), bytes: bytemuck::bytes_of(&rank(ranked)).into() };
    (bytemuck::cast_slice(cells).into(), cells.first().map(|first| extremes(first).map(bound)))
}

fn texts(texts: &[String]) -> (Vec<u8>, Option<[Bound; 2]>) {
    let mut bytes = Vec::new();
    for text in texts {
        bytes.extend((text.len() as u32).to_le_bytes());
        bytes.extend(text.as_bytes());
    }
    let bound = |text: &String| Bound { rank: 0, bytes: text.as_bytes().into() };
    (bytes, texts.iter().min().zip(texts.iter().max()).map(|(least, greatest)| [least, greatest].map(bound)))
}
