//! The results of a job's sub-queries, and what it takes to make again those that are lost with a worker.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_array::ResultSchema;
use arrayjob_planner::physical::PhysicalPlan;

use crate::sink::KeptResult;
use crate::workers::Link;

/// One entry for each sub-query that has run.
#[derive(Default)]
pub(crate) struct Subqueries {
    /// By table.
    entries: BTreeMap<usize, Entry>,
    /// How often one has been made again.
    pub(crate) remade: usize,
}

struct Entry {
    plan: Arc<PhysicalPlan>,
    schema: ResultSchema,
    /// There is none once it has been freed, or while it is being made again.
    kept: Option<KeptResult>,
    /// Whether the last stage that names it has ended.
    is_spent: bool,
    /// Whether a stage that has yet to end reads it, be it through a pipeline.
    is_live: bool,
}

impl Subqueries {
    /// Adds a result that has been made for the first time.
    pub(crate) fn add(&mut self, plan: Arc<PhysicalPlan>, schema: ResultSchema, kept: KeptResult) {
        self.entries.insert(kept.table, Entry { plan, schema, kept: Some(kept), is_spent: false, is_live: true });
    }

    /// The tables that a later stage reads.
    pub(crate) fn live(&self) -> BTreeSet<usize> {
        self.entries.iter().filter(|(_, entry)| entry.is_live).map(|(&table, _)| table).collect()
    }

    /// If any of these tables is a result that is not whole: its plan, its schema, and what is left of it.
    pub(crate) fn take_damaged(
        &mut self,
        tables: &BTreeSet<usize>,
        links: &[Link],
    ) -> Option<(Arc<PhysicalPlan>, ResultSchema, KeptResult)> {
        let is_damaged = |(table, entry): &(&usize, &mut Entry)| {
            tables.contains(table) && !entry.kept.as_ref().is_some_and(|kept| kept.is_whole(links))
        };
        let (&table, Entry { plan, schema, kept, .. }) = self.entries.iter_mut().find(is_damaged)?;
        self.remade += 1;
        Some((plan.clone(), schema.clone(), kept.take().unwrap_or_else(|| KeptResult::new(table))))
    }

    /// Takes back a result that is whole again.
    pub(crate) fn put_back(&mut self, kept: KeptResult) {
        self.entries.entry(kept.table).and_modify(|entry| entry.kept = Some(kept));
    }

    /// Forgets the results that are `spent`, and any that were made again only for the sake of another, unless they are
    /// still read through a pipeline. Returns their tables, for the workers to free.
    pub(crate) fn release(&mut self, spent: &[usize], pipelined: &BTreeSet<usize>) -> Vec<usize> {
        let mut freed = Vec::new();
        for (&table, entry) in &mut self.entries {
            entry.is_spent |= spent.contains(&table);
            entry.is_live = !entry.is_spent || pipelined.contains(&table);
            freed.extend(entry.kept.take_if(|_| !entry.is_live).map(|_| table));
        }
        freed
    }
}
