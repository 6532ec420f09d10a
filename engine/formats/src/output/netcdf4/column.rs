//! One variable's cells as stored bytes.

use std::io;

use arrayjob_array::{Cell, ElementType, ResultVariable, Transfer, Values};
use bytemuck::Pod;

use super::scatter::scatter;
use crate::output::error::Fault;
use crate::output::fill::{Vacancies, default_fill, fill_value, narrow, with_narrow};
use crate::output::staged::Staged;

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
    /// A bit for each cell, set if its real value is the fill value. Empty until there is such a cell.
    clashes: Vec<u64>,
    has_nulls: bool,
}

impl Column {
    pub(super) fn new(variable: &ResultVariable, cells: usize) -> Self {
        let (name, element) = (variable.name.clone(), variable.element);
        let fill = default_fill(element);
        Self { name, element, cells, offset: 0, fill: Some(fill), clashes: Vec::new(), has_nulls: false }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.cells as u64 * self.element.size() as u64
    }

    /// The value of `_FillValue`, in the variable's lane.
    pub(super) fn fill_value(&self) -> Option<Values> {
        self.fill.map(|fill| fill_value(self.element, fill))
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

    fn narrow<T: Pod + Default + TryFrom<i64>>(&mut self, cells: &[i64], transfer: &Transfer) -> Result<Vec<T>, Fault> {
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
        narrow(cells, fill, &self.name)
    }

    /// Once all cells are written, moves the fill value off any real cell's. Returns whether it changed.
    pub(super) fn settle_fill(&mut self, file: &mut Staged) -> Result<bool, Fault> {
        let Some(fill) = self.fill.filter(|_| !self.clashes.is_empty()) else { return Ok(false) };
        with_narrow!(self.element, T => self.refill::<T>(fill, file).map(|()| true), Ok(false))
    }

    fn refill<T>(&mut self, old: i64, file: &mut Staged) -> Result<(), Fault>
    where
        T: Pod + TryFrom<i64> + Into<i64>,
    {
        let mut vacancies = Vacancies::new(self.element);
        for first in (0..self.cells).step_by(BATCH) {
            self.read::<T>(first, file)?.into_iter().for_each(|cell| vacancies.rule_out(cell.into()));
        }
        self.fill = vacancies.choose(&self.name, self.has_nulls)?;
        let Some(new) = self.fill.and_then(|fill| T::try_from(fill).ok()).filter(|_| self.has_nulls) else {
            return Ok(());
        };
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
