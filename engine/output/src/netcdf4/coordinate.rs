//! A coordinate that comes with the blocks, and goes straight to its bytes as a variable's cells do.

use arrayjob_array::{Cell, ElementType, ResultSchema, Values};

use crate::error::WriteFailure;
use crate::fill::{narrow, with_narrow};
use crate::publish::staged::Staged;
use crate::streamed;

pub(super) struct Streamed {
    name: String,
    element: ElementType,
    /// Where its values start in the file.
    pub(super) offset: u64,
}

impl Streamed {
    /// Gives each of the result's its room after `end`, which moves on.
    pub(super) fn lay_out(schema: &ResultSchema, end: &mut u64) -> Vec<Self> {
        let placed = streamed::coordinates(schema).map(|(at, coordinate)| {
            let (dimension, offset) = (&schema.dimensions[at], end.next_multiple_of(super::PAGE));
            *end = offset + (dimension.len * coordinate.element.size()) as u64;
            Self { name: dimension.name.clone(), element: coordinate.element, offset }
        });
        placed.collect()
    }

    pub(super) fn write(&self, start: usize, values: &Values, file: &mut Staged) -> Result<(), WriteFailure> {
        let mut put = |bytes: &[u8]| Ok(file.write_at(bytes, self.offset + (start * self.element.size()) as u64)?);
        with_narrow!(
            self.element,
            T => put(bytemuck::cast_slice(&narrow::<T>(i64::of(values), 0, &self.name)?)),
            put(values.bytes())
        )
    }
}
