//! One compute thread's part: routes the cells of its reads to their partitions, and finishes the complete ones.

use std::collections::BTreeMap;
use std::ops::Range;

use arrayjob_array::{CellBox, Grouping, Odometer, ResultBlock, SparseBlock, Values};
use arrayjob_kernels::{Refreshed, Registers, Scratch, States};
use arrayjob_planner::{Grid, Task};
use arrayjob_protocol::{Failure, Finished, Metrics};

use super::buffers::Claim;
use super::part::Part;
use super::partitions::Partitions;
use super::portion;
use super::shuffle::Outbox;
use super::subset::{Blanks, sparse_runs};
use crate::input::ReadRequest;
use crate::operators::Consumer;
use crate::output::{Finisher, Writer, result_box, stacked};
use crate::preview::PreviewCollector;

/// A thread's own buffers, which it reuses for the whole stage.
pub(super) struct DenseConsumer<'a> {
    partitions: &'a Partitions,
    finisher: &'a Finisher,
    preview: Option<&'a PreviewCollector>,
    writer: Writer<'a>,
    outbox: Outbox<'a>,
    registers: Registers,
    scratch: Scratch,
    /// For a read of which an index leaves only a part, the cells that each partition has had of it.
    given: BTreeMap<usize, u64>,
}

impl<'a> DenseConsumer<'a> {
    pub(super) fn new(
        partitions: &'a Partitions,
        finisher: &'a Finisher,
        preview: Option<&'a PreviewCollector>,
        writer: Writer<'a>,
    ) -> Self {
        let (outbox, (registers, scratch, given)) = (Outbox::new(partitions), Default::default());
        Self { partitions, finisher, preview, writer, outbox, registers, scratch, given }
    }

    /// Gives a partition its part of a read. States are combined here first; held values go straight to the owner.
    fn deliver(&mut self, part: &Part, arguments: &[&Values]) -> Result<(), Failure> {
        let Partitions { attempt, store, .. } = self.partitions;
        for (held, &(argument, _)) in store.reduction.held().iter().enumerate() {
            if attempt.owns(part.partition) {
                self.partitions.hold(part, held, arguments[argument].bytes())?;
            } else {
                self.outbox.send_values(part, held, arguments[argument]);
            }
        }
        if store.reduction.has_states() { self.fold(part, arguments) } else { Ok(()) }
    }

    fn fold(&mut self, part: &Part, arguments: &[&Values]) -> Result<(), Failure> {
        let (Partitions { attempt, store, .. }, partition, cells) = (self.partitions, part.partition, part.cells());
        let mut open = self.partitions.open(partition);
        let (groupings, shape, bytes) = (open.groupings.clone(), open.shape.clone(), open.folding.bytes);
        let (is_left_to_held, states) = (open.folding.is_left_to_held, open.folding.states(store, &groupings));
        drop(open);

        let add = |states: &mut States| store.reduction.fold(states, arguments, &part.transfer(&shape));
        let fold = |states: &mut States| match self.preview {
            Some(preview) => preview.fold(partition, cells, states, add),
            None => add(states),
        };
        // A portion is the cells or their states, whichever is smaller.
        let write = |portion: &mut Vec<u8>| {
            if cells as usize * store.folded.iter().map(|(_, data_type)| data_type.size()).sum::<usize>() <= bytes {
                return portion::write_cells(part, &store.folded, arguments, portion);
            }
            let mut states = store.empty_states(&groupings);
            fold(&mut states);
            portion::write_states(&mut states, portion);
            store.give_back(states, Claim::Brief);
        };
        let is_combined = states.is_some();
        if let Some(states) = states {
            fold(&mut states.lock());
        } else if !attempt.owns(partition) {
            self.outbox.send_portion(partition, cells, write);
        } else if !is_left_to_held {
            let mut portion = Vec::new();
            write(&mut portion);
            self.partitions.open(partition).folding.spill(store, &portion)?;
        }
        self.count_folded(partition, cells, is_combined)
    }

    /// Counts cells that have been dealt with here, and that the partition's states stand for if they are combined.
    /// A reader sends its states to the owner once they have all that it reads for them.
    fn count_folded(&mut self, partition: usize, cells: u64, is_combined: bool) -> Result<(), Failure> {
        let mut open = self.partitions.open(partition);
        open.folding.combined += if is_combined { cells } else { 0 };
        open.to_fold -= cells;
        if self.partitions.attempt.owns(partition) {
            self.partitions.announce_if_complete(partition, &open);
        } else if open.to_fold == 0 {
            let combined = open.folding.combined;
            drop(open);
            if let (_, Some(mut states)) = self.partitions.close(partition)? {
                self.outbox.send_portion(partition, combined, |portion| portion::write_states(&mut states, portion));
                self.partitions.store.give_back(states, Claim::First);
            }
        }
        Ok(())
    }

    /// Counts so many cells of a partition as given, though an index has left them unread.
    fn skip(&mut self, partition: usize, cells: u64) -> Result<(), Failure> {
        let reduction = &self.partitions.store.reduction;
        let (folded, held) = (cells * u64::from(reduction.has_states()), cells * reduction.held().len() as u64);
        if self.partitions.attempt.owns(partition) {
            self.partitions.count_blanks(partition, folded, held);
            return Ok(());
        }
        // Where there are states, they stand for these cells too.
        let is_combined = folded > 0 && self.partitions.open(partition).folding.has_copies();
        if held > 0 || !is_combined {
            self.outbox.send_blanks(partition, if is_combined { 0 } else { folded }, held);
        }
        if folded == 0 { Ok(()) } else { self.count_folded(partition, cells, is_combined) }
    }

    /// The result of a subset's partition at these runs of its cells.
    fn sparse_block(
        &mut self,
        held: &[Values],
        cells: CellBox,
        runs: Vec<Range<usize>>,
    ) -> Result<SparseBlock, Failure> {
        let (Partitions { attempt, store, .. }, rows) = (self.partitions, runs.iter().map(Range::len).sum());
        let columns = if rows == 0 {
            self.finisher.types().iter().copied().map(Values::empty).collect()
        } else {
            let held: Vec<Values> = held.iter().map(|array| array.take_runs(&runs)).collect();
            let values = store.reduction.finish(&[Grouping::each(rows)], None, &held, &mut self.scratch);
            self.finisher.columns(
                attempt.plan().stage(),
                &values.map_err(Failure::input)?,
                rows,
                &mut self.registers,
            )?
        };
        Ok(SparseBlock { cells, runs, columns })
    }
}

impl Consumer for DenseConsumer<'_> {
    fn consume(&mut self, read: &ReadRequest, cells: &CellBox, arguments: &Refreshed) -> Result<(), Failure> {
        let arguments = &arguments.columns[..];
        let Partitions { attempt, store, .. } = self.partitions;
        self.preview.inspect(|preview| preview.sample(cells, store.reduction.arguments(), arguments));
        for_each_part(attempt.plan().grid(), cells, |part| {
            if read.skips_cells() {
                *self.given.entry(part.partition).or_default() += part.cells();
            }
            if attempt.filters.passes(read.task, part.partition) { self.deliver(part, arguments) } else { Ok(()) }
        })
    }

    fn end_read(&mut self, read: &ReadRequest) -> Result<(), Failure> {
        if read.skips_cells() {
            let (attempt, given) = (&self.partitions.attempt, std::mem::take(&mut self.given));
            for (partition, cells) in attempt.plan().grid().fed(&[Task::single(read.cells.clone())]) {
                let skipped = cells - given.get(&partition).unwrap_or(&0);
                if skipped > 0 && attempt.filters.passes(read.task, partition) {
                    self.skip(partition, skipped)?;
                }
            }
        }
        if read.ends_task {
            self.outbox.flush();
        }
        self.writer.flush_if_due()
    }

    fn finish(&mut self, partition: usize) -> Result<(), Failure> {
        let partitions @ Partitions { attempt, store, blanks, .. } = self.partitions;
        let (plan, reduction) = (attempt.plan(), &store.reduction);
        let (mut open, states) = partitions.close(partition)?;
        partitions.restore(&mut open)?;
        let groups = plan.grid().groups(partition);
        let was_local = partitions.read_here(partition) == open.shape.iter().product::<usize>() as u64;
        let (count, is_combined) =
            (groups.cells() as u64, was_local && plan.physical.settings.switches.holistic_combiner);
        let counted = Metrics { groups: count, combined_groups: count * u64::from(is_combined), ..Metrics::default() };
        let end = Finished { partition, counted, kept: None };

        if *blanks == Blanks::Noted
            && let Some(runs) = sparse_runs(&mut open.held, std::mem::take(&mut open.filled), groups.cells())
        {
            let block = self.sparse_block(&open.held, groups, runs)?;
            partitions.recycle(*open, states);
            return self.writer.write_sparse(block, end);
        }
        let states = states.or_else(|| reduction.has_states().then(|| store.fold_held(&open.groupings, &open.held)));
        let mut outputs = |part: &CellBox, aggregates| {
            let moved = part.0.iter().zip(&groups.0).map(|(part, all)| all.start + part.start..all.start + part.end);
            self.finisher.outputs(plan.stage(), &CellBox(moved.collect()), aggregates, &mut self.registers)
        };
        let outputs = match open.runs.take() {
            Some(runs) => {
                outputs(&CellBox::whole(&groups.shape()), runs.finish(reduction, &open.groupings, states.as_ref())?)
            }
            None => reduction.finish_with(&open.groupings, states.as_ref(), &open.held, &mut self.scratch, outputs),
        };
        partitions.recycle(*open, states);
        let columns = stacked(plan.stage(), outputs.map_err(Failure::input)?);
        self.writer.write(ResultBlock { cells: result_box(plan.stage(), &groups), columns }, end)
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.writer.flush()
    }
}

/// Visits each partition's part of a box.
fn for_each_part(
    grid: &Grid,
    cells: &CellBox,
    mut visit: impl FnMut(&Part) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let routes: Vec<Vec<_>> =
        grid.axes.iter().zip(&cells.0).map(|(axis, at)| axis.routes(at.clone()).collect()).collect();
    let source_shape = cells.shape();
    let [mut shape, mut source_corner, mut target_corner] = [(); 3].map(|()| source_shape.clone());
    let mut combinations = Odometer::new(routes.iter().map(Vec::len));
    while let Some(index) = combinations.advance() {
        let chosen = || index.iter().zip(&routes).map(|(&at, routes)| routes[at]);
        for (axis, route) in chosen().enumerate() {
            (shape[axis], source_corner[axis], target_corner[axis]) = (route.len, route.source, route.target);
        }
        visit(&Part {
            partition: grid.partition(chosen().map(|route| route.partition)),
            shape: &shape,
            source_shape: &source_shape,
            source_corner: &source_corner,
            target_corner: &target_corner,
        })?;
    }
    Ok(())
}
