//! What one thread has seen of each key, until it passes that on to the node's buckets.

use std::sync::Arc;

use arrayjob_array::CellBox;
use arrayjob_kernels::{DirectTable, KeyTable, Refreshed};
use arrayjob_protocol::Failure;

use super::buckets::Buckets;
use super::shares::Allowance;
use crate::filters::PartitionFilter;
use crate::preview::Observer;

pub(super) struct Tables<'a> {
    /// It takes the cells for as long as that pays, and its rows then go to the hashed table.
    direct: Option<DirectTable>,
    hashed: KeyTable,
    /// Whether the direct table has had every cell, and still has it.
    is_whole: bool,
    outlet: Outlet<'a>,
}

/// The way from the hashed table to the buckets.
struct Outlet<'a> {
    buckets: &'a Buckets,
    allowance: Allowance,
    /// That of the tasks whose rows are in the tables.
    filter: Option<&'a Arc<PartitionFilter>>,
    observer: Option<Observer<'a>>,
}

impl<'a> Tables<'a> {
    pub(super) fn new(buckets: &'a Buckets, observer: Option<Observer<'a>>) -> Self {
        let Buckets { reduction, shares, .. } = buckets;
        let (beside, direct_bytes) = shares.thread.divide(reduction);
        let direct = DirectTable::new(reduction, direct_bytes);
        let allowance = if direct.is_some() { beside } else { shares.thread };
        Self {
            is_whole: direct.is_some(),
            direct,
            hashed: KeyTable::new(reduction),
            outlet: Outlet { buckets, allowance, filter: None, observer },
        }
    }

    /// Adds a box of a task that has this `filter`.
    pub(super) fn fold(
        &mut self,
        filter: Option<&'a Arc<PartitionFilter>>,
        cells: &CellBox,
        Refreshed { columns, unchanged }: &Refreshed,
    ) -> Result<(), Failure> {
        if self.outlet.filter.zip(filter).is_some_and(|(before, now)| !Arc::ptr_eq(before, now)) {
            self.empty()?;
        }
        self.outlet.filter = filter;
        let Buckets { reduction, shares, .. } = self.outlet.buckets;
        let mut done = 0;
        if let Some(direct) = &mut self.direct {
            done = direct.fold(reduction, cells, columns, *unchanged >= reduction.keys());
            let (is_full, has_paid) = (done < cells.cells(), direct.has_paid());
            if is_full || self.outlet.observer.as_ref().is_some_and(Observer::is_watching) {
                self.drain()?;
            }
            if is_full && !has_paid {
                (self.direct, self.outlet.allowance) = (None, shares.thread);
            }
        }
        self.hashed.fold_from(done, reduction, cells, columns, |table| self.outlet.relieve(table))?;
        self.outlet.observer.iter_mut().for_each(|observer| observer.see(&self.hashed, cells, columns));
        Ok(())
    }

    /// Passes on all that the thread has seen, once it has read its last box.
    pub(super) fn end(mut self) -> Result<(), Failure> {
        let whole = self.direct.take_if(|_| self.is_whole && self.outlet.buckets.may_finish_whole());
        self.empty()?;
        let Self { outlet: Outlet { buckets, .. }, .. } = self;
        drop(self.hashed);
        buckets.end_reading(whole)
    }

    fn empty(&mut self) -> Result<(), Failure> {
        self.drain()?;
        self.outlet.buckets.combine(&mut self.hashed, self.outlet.filter)
    }

    fn drain(&mut self) -> Result<(), Failure> {
        let (Some(direct), reduction) = (&mut self.direct, &self.outlet.buckets.reduction) else { return Ok(()) };
        self.is_whole = false;
        direct.drain(reduction, |batch| {
            self.hashed.absorb(reduction, batch);
            self.outlet.relieve(&mut self.hashed)
        })
    }
}

impl Outlet<'_> {
    /// Empties the table if it is full.
    fn relieve(&mut self, table: &mut KeyTable) -> Result<(), Failure> {
        if !self.allowance.is_spent(table, &self.buckets.reduction) {
            return Ok(());
        }
        self.observer.iter_mut().for_each(|observer| observer.pass(table));
        self.buckets.combine(table, self.filter)
    }
}
