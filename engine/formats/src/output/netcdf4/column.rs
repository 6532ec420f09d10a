//! One variable's cells as stored bytes, and the `_FillValue` that stands for the missing ones.
//!
//! Floats and 64-bit integers are stored as they come: their fill value is the engine's own NULL. Narrower integers
//! have no value to spare. They start with netCDF's default, and move to another if a real cell turns out to have it.

use std::io;

use arrayjob_array::{Cell, ElementType, ResultVariable, Transfer, Values};
use bytemuck::Pod;

use super::scatter::scatter;
use crate::output::error::Fault;
use crate::output::staged::Staged;

/// How many values are tried for a new fill value: all that a short has.
const CANDIDATES: usize = 1 << 16;

/// How many cells are read back at a time.
const BATCH: usize = 1 << 18;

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

pub(super) struct Column {
    name: String,
    element: ElementType,
    cells: usize,
    /// Where its cells start in the file.
    pub(super) offset: u64,
    /// The fill value of integers. There is none if every value of the type is in use.
    fill: Option<i64>,
    /// A bit for each cell, set if its real value is the fill value. Empty until there is such a cell.
    clashes: Vec<u64>,
    has_nulls: bool,
}

impl Column {
    pub(super) fn new(variable: &ResultVariable, cells: usize) -> Self {
        let (name, element) = (variable.name.clone(), variable.element);
        let fill = match element {
            ElementType::I8 => i64::from(-i8::MAX),
            ElementType::I16 => i64::from(-i16::MAX),
            ElementType::I32 => i64::from(-i32::MAX),
            ElementType::U8 => i64::from(u8::MAX),
            ElementType::U16 => i64::from(u16::MAX),
            ElementType::U32 => i64::from(u32::MAX),
            _ => i64::NULL,
        };
        Self { name, element, cells, offset: 0, fill: Some(fill), clashes: Vec::new(), has_nulls: false }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.cells as u64 * self.element.size() as u64
    }

    /// The value of `_FillValue`, in the variable's lane.
    pub(super) fn fill_value(&self) -> Option<Values> {
        if self.element.is_integer() {
            self.fill.map(|fill| Values::I64(vec![fill]))
        } else {
            Some(Values::nulls(self.element.lane(), 1))
        }
    }

    pub(super) fn write(&mut self, values: &Values, transfer: &Transfer, file: &mut Staged) -> Result<(), Fault> {
        let (size, offset) = (self.element.size(), self.offset);
        let mut put = |bytes: &[u8]| Ok(scatter(bytes, size, transfer, offset, file)?);
        with_narrow!(
            self.element,
            T => put(bytemuck::cast_slice(&self.narrow::<T>(i64::of(values), transfer)?)),
            put(values.bytes())
        )
    }

    fn narrow<T: Pod + TryFrom<i64>>(&mut self, cells: &[i64], transfer: &Transfer) -> Result<Vec<T>, Fault> {
        let fill = self.fill.unwrap_or(i64::NULL);
        self.has_nulls |= cells.contains(&i64::NULL);
        if cells.contains(&fill) {
            self.clashes.resize(self.cells.div_ceil(64), 0);
            transfer.for_each_run(|from, to, len| {
                for (cell, &value) in (to..).zip(&cells[from..from + len]) {
                    self.clashes[cell / 64] |= u64::from(value == fill) << (cell % 64);
                }
            });
        }
        let mut stored = vec![T::zeroed(); cells.len()];
        for (stored, &cell) in stored.iter_mut().zip(cells) {
            *stored = T::try_from(if cell.is_null() { fill } else { cell }).map_err(|_| {
                Fault::Unrepresentable(format!("{cell} is beyond the range of {:?}, a {:?}", self.name, self.element))
            })?;
        }
        Ok(stored)
    }

    /// Once all cells are written, moves the fill value off any real cell's. Returns whether it changed.
    pub(super) fn settle_fill(&mut self, file: &mut Staged) -> Result<bool, Fault> {
        let Some(fill) = self.fill.filter(|_| !self.clashes.is_empty()) else { return Ok(false) };
        with_narrow!(self.element, T => self.refill::<T>(fill, T::MIN.into(), file).map(|()| true), Ok(false))
    }

    fn refill<T>(&mut self, old: i64, least: i64, file: &mut Staged) -> Result<(), Fault>
    where
        T: Pod + TryFrom<i64> + Into<i64>,
    {
        // The candidates run from the default's end of the type's range towards the other.
        let (start, direction) = if old < 0 { (least, 1) } else { (old, -1) };
        let mut is_used = vec![false; CANDIDATES];
        for first in (0..self.cells).step_by(BATCH) {
            for cell in self.read::<T>(first, file)? {
                if let Some(is_used) = is_used.get_mut(((cell.into() - start) * direction) as usize) {
                    *is_used = true;
                }
            }
        }
        let free = is_used.iter().position(|is_used| !is_used);
        let new = free.and_then(|rank| T::try_from(start + rank as i64 * direction).ok());
        self.fill = new.map(Into::into);
        if !self.has_nulls {
            return Ok(());
        }
        let new = new.ok_or_else(|| {
            let name = &self.name;
            Fault::Unrepresentable(format!(
                "{name:?} leaves no value of its type to mark missing cells. Multiply it by 1.0"
            ))
        })?;
        for first in (0..self.cells).step_by(BATCH) {
            let mut batch = self.read::<T>(first, file)?;
            for (cell, value) in (first..).zip(&mut batch) {
                if (*value).into() == old && self.clashes[cell / 64] >> (cell % 64) & 1 == 0 {
                    *value = new;
                }
            }
            file.write_at(bytemuck::cast_slice(&batch), self.offset + (first * size_of::<T>()) as u64)?;
        }
        Ok(())
    }

    fn read<T: Pod>(&self, first: usize, file: &Staged) -> io::Result<Vec<T>> {
        let mut batch = vec![T::zeroed(); BATCH.min(self.cells - first)];
        file.read_at(bytemuck::cast_slice_mut(&mut batch), self.offset + (first * size_of::<T>()) as u64)?;
        Ok(batch)
    }
}
