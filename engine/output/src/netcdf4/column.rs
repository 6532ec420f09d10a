//! One variable's cells as stored bytes.

use std::io;

use arrayjob_array::{Cell, ElementType, ResultVariable, Transfer, Values};
use bytemuck::Pod;

use super::scatter::scatter;
use crate::error::WriteFailure;
use crate::fill::{UnusedValues, default_fill, fill_value, narrow, with_narrow};
use crate::publish::staged::Staged;

/// How many cells are read back at a time.
const BATCH: usize = 1 << 18;

pub(super) struct Column {
    name: String,
    element: ElementType,
    cells: usize,
    /// Where its cells start in the file.
    pub(super) offset: u64,
    /// The fill value of integers. There is none if every value of the type is in use.
    fill: Option<i64>,
    /// A byte for each cell, set if its real value is the fill value. There are none until there is such a cell.
    clashes: Option<Staged>,
    has_nulls: bool,
}

impl Column {
    pub(super) fn new(variable: &ResultVariable, cells: usize) -> Self {
        let (name, element) = (variable.name.clone(), variable.element);
        let fill = default_fill(element);
        Self { name, element, cells, offset: 0, fill: Some(fill), clashes: None, has_nulls: false }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.cells as u64 * self.element.size() as u64
    }

    /// The value of `_FillValue`, in the variable's type.
    pub(super) fn fill_value(&self) -> Option<Values> {
        self.fill.map(|fill| fill_value(self.element, fill))
    }

    pub(super) fn write(
        &mut self,
        values: &Values,
        transfer: &Transfer,
        file: &mut Staged,
    ) -> Result<(), WriteFailure> {
        let (size, offset) = (self.element.size(), self.offset);
        let put = |bytes: &[u8], file: &mut Staged| Ok(scatter(bytes, size, transfer, offset, file)?);
        with_narrow!(
            self.element,
            T => put(bytemuck::cast_slice(&self.narrow::<T>(i64::of(values), transfer, file)?), file),
            put(values.bytes(), file)
        )
    }

    fn narrow<T: Pod + Default + TryFrom<i64>>(
        &mut self,
        cells: &[i64],
        transfer: &Transfer,
        file: &Staged,
    ) -> Result<Vec<T>, WriteFailure> {
        let fill = self.fill.unwrap_or(i64::NULL);
        self.has_nulls |= cells.contains(&i64::NULL);
        if cells.contains(&fill) {
            let clashes = match &mut self.clashes {
                Some(clashes) => clashes,
                none => none.insert(file.notes(self.cells as u64)?),
            };
            let marks: Vec<u8> = cells.iter().map(|&cell| u8::from(cell == fill)).collect();
            scatter(&marks, 1, transfer, 0, clashes)?;
        }
        narrow(cells, fill, &self.name)
    }

    /// Once all cells are written, moves the fill value off any real cell's. Returns whether it changed.
    pub(super) fn settle_fill(&mut self, file: &mut Staged) -> Result<bool, WriteFailure> {
        let Some((fill, clashes)) = self.fill.zip(self.clashes.take()) else { return Ok(false) };
        with_narrow!(self.element, T => self.refill::<T>(fill, &clashes, file).map(|()| true), Ok(false))
    }

    fn refill<T>(&mut self, old: i64, clashes: &Staged, file: &mut Staged) -> Result<(), WriteFailure>
    where
        T: Pod + TryFrom<i64> + Into<i64>,
    {
        let mut unused = UnusedValues::new(self.element);
        for first in (0..self.cells).step_by(BATCH) {
            self.read::<T>(first, file)?.into_iter().for_each(|cell| unused.rule_out(cell.into()));
        }
        self.fill = unused.choose(&self.name, self.has_nulls)?;
        let Some(new) = self.fill.and_then(|fill| T::try_from(fill).ok()).filter(|_| self.has_nulls) else {
            return Ok(());
        };
        for first in (0..self.cells).step_by(BATCH) {
            let mut batch = self.read::<T>(first, file)?;
            let mut marks = vec![0; batch.len()];
            clashes.read_at(&mut marks, first as u64)?;
            for (mark, value) in marks.into_iter().zip(&mut batch) {
                if (*value).into() == old && mark == 0 {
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
