//! One compute thread: reads, routes the cells to their partitions, and finishes the complete ones.

use arrayjob_array::{CellBox, Odometer, Values};
use arrayjob_index::Access;
use arrayjob_kernels::{Registers, Scratch};
use arrayjob_planner::Task;

use super::agenda::Work;
use super::disposal::Bundle;
use super::itinerary::Itinerary;
use super::partitions::Part;
use super::reading::Reading;
use super::shuffle::Outbox;
use super::stops::Stop;
use super::{Context, Events};
use crate::Failure;
use crate::counters::Counters;
use crate::messages::Finished;

/// A thread's own buffers, which it reuses for the whole stage.
pub(super) struct Compute<'a> {
    context: &'a Context,
    events: Events,
    reading: Reading<'a>,
    registers: Registers,
    scratch: Scratch,
    outbox: Outbox<'a>,
    bundle: Bundle,
}

impl<'a> Compute<'a> {
    pub(super) fn new(context: &'a Context, events: Events) -> Self {
        let (reading, outbox) = (Reading::new(context, &context.arguments), Outbox::new(context));
        let (registers, scratch, bundle) = Default::default();
        Self { context, events, reading, registers, scratch, outbox, bundle }
    }

    pub(super) fn run(mut self) -> Result<(), Failure> {
        self.context.pass_on_unsent(&mut self.outbox)?;
        while let Some(work) = self.context.agenda.next() {
            match work {
                Work::Read(task) => self.run_task(task)?,
                Work::Finish(partition) => self.finish(partition)?,
            }
            if self.context.agenda.is_idle() {
                self.bundle.send(&self.events)?;
            }
        }
        self.bundle.send(&self.events)
    }

    fn run_task(&mut self, task: usize) -> Result<(), Failure> {
        let mut itinerary = Itinerary::new(self.context, task);
        while let Some(stop) = itinerary.next(&mut self.reading)? {
            while let Some(partition) = self.context.agenda.urgent()? {
                self.finish(partition)?;
            }
            self.bundle.send_if_due(&self.events)?;
            self.read(&stop)?;
            if stop.ends_task {
                self.outbox.flush();
            }
        }
        Ok(())
    }

    fn read(&mut self, stop: &Stop) -> Result<(), Failure> {
        let (context, sieve) = (self.context, self.context.sieves.of(stop.task));
        let is_fed = |partition| sieve.is_none_or(|sieve| sieve.passes(partition));
        let mut left = match stop.access {
            Access::Whole => Default::default(),
            _ => context.orders.plan.grid.fed(&[Task::single(stop.cells.clone())]),
        };
        self.reading.read(stop, |cells, arguments| {
            context.witness.iter().for_each(|witness| witness.sample(cells, context.reduction.arguments(), arguments));
            for_each_part(context, cells, |part| {
                left.entry(part.partition).and_modify(|left| *left -= part.cells());
                if is_fed(part.partition) { deliver(context, part, arguments, &mut self.outbox) } else { Ok(()) }
            })
        })?;
        let mut skipped = left.into_iter().filter(|&(partition, cells)| cells > 0 && is_fed(partition));
        skipped.try_for_each(|(partition, cells)| context.skip(partition, cells, &mut self.outbox))
    }

    fn finish(&mut self, partition: usize) -> Result<(), Failure> {
        let (context, plan) = (self.context, &self.context.orders.plan);
        let (mut open, states) = context.close(partition)?;
        context.partitions.restore(&mut open)?;
        let groups = plan.grid.groups(partition);
        let was_local = context.partitions.read_here(partition) == open.shape.iter().product::<usize>() as u64;
        let count = groups.cells() as u64;
        let counted = Counters {
            groups: count,
            combined_groups: count * u64::from(was_local && plan.combines),
            ..Counters::default()
        };
        let end = Finished { partition, counted, kept: None };
        if let Some(block) = context.gather(&mut open, &groups, &mut self.scratch, &mut self.registers)? {
            context.recycle(open.held, states);
            return self.bundle.add(block, end, plan.slab_bytes, &self.events);
        }

        let states = states.or_else(|| context.reduction.has_states().then(|| context.fold_held(&open)));
        let (reduction, scratch) = (&context.reduction, &mut self.scratch);
        let aggregates = match open.runs.take() {
            Some(runs) => runs.finish(reduction, &open.groupings, states.as_ref())?,
            None => reduction.finish(&open.groupings, states.as_ref(), &open.held, scratch).map_err(Failure::input)?,
        };
        context.recycle(open.held, states);
        let block = context.finisher.block(&plan.stage, &groups, aggregates, &mut self.registers)?;
        context.dispose_of(block, end, &self.events)
    }
}

/// Visits each partition's part of a box.
fn for_each_part(
    context: &Context,
    cells: &CellBox,
    mut visit: impl FnMut(&Part) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let grid = &context.orders.plan.grid;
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

/// Gives a partition its part of a read. States are combined here first; held values go straight to the owner.
fn deliver(context: &Context, part: &Part, arguments: &[&Values], outbox: &mut Outbox) -> Result<(), Failure> {
    for (held, &(argument, _)) in context.reduction.held().iter().enumerate() {
        if context.owns(part.partition) {
            context.hold(part, held, arguments[argument].bytes())?;
        } else {
            outbox.send_values(part, held, arguments[argument]);
        }
    }
    if context.reduction.has_states() {
        context.fold(part, arguments, outbox)?;
    }
    Ok(())
}
