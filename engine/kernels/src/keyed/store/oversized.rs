//! One group with more held cells than fit in memory, which is finished from sorted runs.

use arrayjob_array::{Cell, Grouping, Values, with_values};

use super::KeySpill;
use crate::keyed::{Batch, KeyedReduction, Rows};
use crate::sort::{Run, sort_cells};
use crate::{Scratch, States};

pub(super) struct OversizedGroup<'a, S: KeySpill> {
    reduction: &'a KeyedReduction,
    store: &'a S,
    bytes: usize,
    run_cells: usize,
    states: States,
    /// For each held argument, the cells of its next run, and its earlier runs.
    held: Vec<(Values, Vec<Run<S::File>>)>,
}

impl<'a, S: KeySpill> OversizedGroup<'a, S> {
    /// Works in so many `bytes`.
    pub(super) fn new(reduction: &'a KeyedReduction, store: &'a S, bytes: usize) -> Self {
        let types = || reduction.holistic.held().iter().map(|&(_, data_type)| data_type);
        let run_cells = (bytes / types().map(|data_type| data_type.size()).sum::<usize>()).max(1);
        Self {
            states: reduction.algebraic.states(&[Grouping::each(1)]),
            held: types().map(|data_type| (Values::empty(data_type), Vec::new())).collect(),
            reduction,
            store,
            bytes,
            run_cells,
        }
    }

    pub(super) fn add(&mut self, batch: &Batch, row: usize) -> Result<(), S::Error> {
        self.states.merge_at(&batch.states, std::iter::once((0, row)));
        let mut rest = batch.span(row);
        while !rest.is_empty() {
            let room = self.run_cells - self.held[0].0.len();
            let end = rest.end.min(rest.start + room);
            for ((cells, _), source) in self.held.iter_mut().zip(&batch.held) {
                with_values!(cells, cells => {
                    cells.reserve_exact(room);
                    cells.extend_from_slice(&Cell::of(source)[rest.start..end]);
                });
            }
            if self.held[0].0.len() == self.run_cells {
                self.end_run()?;
            }
            rest.start = end;
        }
        Ok(())
    }

    fn end_run(&mut self) -> Result<(), S::Error> {
        for (cells, runs) in &mut self.held {
            sort_cells(cells);
            runs.push(Run::spill(cells, self.store)?);
            cells.resize(0);
        }
        Ok(())
    }

    /// The group, whose row has that name.
    pub(super) fn finish(mut self, name: &[i64]) -> Result<Rows, S::Error> {
        self.end_run()?;
        let Self { reduction, bytes, states, held, .. } = self;
        let held: Vec<_> = held.into_iter().map(|(_, runs)| runs).collect();
        let (mut merged, one) = (reduction.holistic.merged(), &[Grouping::each(1)]);
        for (merged, runs) in merged.iter_mut().zip(held) {
            merged.add_group(runs, bytes)?;
        }
        let holistic = reduction.holistic.finish_merged(one, None, merged).map_err(S::aggregate_error)?;
        let algebraic = reduction.algebraic.finish(one, Some(&states), &[], &mut Scratch::default());
        let (keys, group) = name.split_at(reduction.keys);
        Ok(Rows {
            keys: keys.to_vec(),
            groups: vec![group.first().map_or(0, |&group| group as usize)],
            columns: reduction.interleave(algebraic.map_err(S::aggregate_error)?, holistic),
        })
    }
}
