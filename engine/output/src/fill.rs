//! The `_FillValue` that stands for missing cells.
//!
//! Floats and 64-bit integers are stored as they come: their fill value is the engine's own NULL. Narrower integers
//! have no value to spare. They start with netCDF's default, and move to another if a real cell turns out to have it.

use arrayjob_array::{Cell, ElementType, Values};

use crate::error::WriteFailure;

/// How many values are tried for a new fill value: all that a short has.
const CANDIDATES: usize = 1 << 16;

/// Runs generic code with `$type` as the Rust type of a narrow integer, or else `$wide`.
macro_rules! with_narrow {
    ($element:expr, $type:ident => $body:expr, $wide:expr) => {
        with_narrow!($element, $type => $body, $wide, I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32)
    };
    ($element:expr, $type:ident => $body:expr, $wide:expr, $($variant:ident $narrow:ty),+) => {
        match $element {
            $(ElementType::$variant => {
                type $type = $narrow;
                $body
            })+
            _ => $wide,
        }
    };
}
pub(crate) use with_narrow;

/// The fill value that integers of this type start with.
pub(crate) fn default_fill(element: ElementType) -> i64 {
    match element {
        ElementType::I8 => i64::from(-i8::MAX),
        ElementType::I16 => i64::from(-i16::MAX),
        ElementType::I32 => i64::from(-i32::MAX),
        ElementType::U8 => i64::from(u8::MAX),
        ElementType::U16 => i64::from(u16::MAX),
        ElementType::U32 => i64::from(u32::MAX),
        _ => i64::NULL,
    }
}

/// The value of `_FillValue` in the type's type, given the one that it would have as an integer.
pub(crate) fn fill_value(element: ElementType, fill: i64) -> Values {
    if element.is_integer() { Values::I64(vec![fill]) } else { Values::nulls(element.data_type(), 1) }
}

/// The cells of the variable `name` in its stored type, with `fill` for the missing ones.
pub(crate) fn narrow<T: TryFrom<i64> + Copy + Default>(
    cells: &[i64],
    fill: i64,
    name: &str,
) -> Result<Vec<T>, WriteFailure> {
    let mut stored = vec![T::default(); cells.len()];
    for (stored, &cell) in stored.iter_mut().zip(cells) {
        *stored = T::try_from(if cell.is_null() { fill } else { cell }).map_err(|_| {
            WriteFailure::Unrepresentable(format!(
                "{cell} is beyond the range of {name:?}, a {}",
                std::any::type_name::<T>()
            ))
        })?;
    }
    Ok(stored)
}

/// Finds a value of a narrow type that no cell has.
pub(crate) struct UnusedValues {
    /// The candidates run from the default's end of the type's range towards the other.
    start: i64,
    direction: i64,
    is_used: Vec<bool>,
}

impl UnusedValues {
    pub(crate) fn new(element: ElementType) -> Self {
        let default = default_fill(element);
        let (start, direction) = if default < 0 { (default.saturating_sub(1), 1) } else { (default, -1) };
        Self { start, direction, is_used: vec![false; if element.size() == 1 { 256 } else { CANDIDATES }] }
    }

    pub(crate) fn rule_out(&mut self, cell: i64) {
        if let Some(is_used) = self.is_used.get_mut(cell.wrapping_sub(self.start).wrapping_mul(self.direction) as usize)
        {
            *is_used = true;
        }
    }

    /// The new fill value of the variable `name`. It can do without one only if no cell is missing.
    pub(crate) fn choose(&self, name: &str, has_nulls: bool) -> Result<Option<i64>, WriteFailure> {
        match self.is_used.iter().position(|is_used| !is_used) {
            None if has_nulls => Err(WriteFailure::Unrepresentable(format!(
                "{name:?} leaves no value of its type to mark missing cells. Multiply it by 1.0"
            ))),
            free => Ok(free.map(|rank| self.start + rank as i64 * self.direction)),
        }
    }
}
