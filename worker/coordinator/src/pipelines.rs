//! The sub-queries that are computed by the stages that read them, and not run on their own.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_query::{Operand, Pipeline, Stage, result_table};

use crate::catalogue::{Catalogue, tables_of};

/// By the number of their tables, until the last stage that reads each has ended.
#[derive(Default)]
pub(crate) struct Pipelines(BTreeMap<usize, (Pipeline, Stage)>);

impl Pipelines {
    /// Takes a sub-query if it can be pipelined, and adds a table for it that has no cells.
    pub(crate) fn defer(&mut self, table: usize, stage: &Stage, catalogue: &mut Catalogue) -> bool {
        let Some(pipeline) = Pipeline::of(stage) else { return false };
        catalogue.set_result(table, result_table(&stage.schema), Vec::new());
        self.0.insert(table, (pipeline, Stage { checks: Vec::new(), ..stage.clone() }));
        true
    }

    /// Makes a stage read no pipelined table. If it must read one, that sub-query is returned, to be run after all.
    pub(crate) fn inline(&self, stage: &mut Stage) -> Option<(usize, Stage)> {
        self.0
            .iter()
            .find_map(|(&table, (pipeline, own))| pipeline.inline(table, stage).is_none().then(|| (table, own.clone())))
    }

    /// Follows such a run.
    pub(crate) fn forget(&mut self, table: usize) {
        self.0.remove(&table);
    }

    /// Forgets those that are `spent`, and returns the tables that the others read.
    pub(crate) fn release(&mut self, spent: &[usize]) -> BTreeSet<usize> {
        self.0.retain(|table, _| !spent.contains(table));
        self.0.values().flat_map(|(_, stage)| tables_of(stage).into_iter().chain(carried_from(stage))).collect()
    }
}

fn carried_from(stage: &Stage) -> impl Iterator<Item = usize> {
    stage.carried.iter().filter_map(|(_, it)| if let Operand::Stored { table, .. } = it { Some(*table) } else { None })
}
