//! Windows along one axis.
//!
//! ```text
//!  earlier reads ──rows──▶ mailbox ──▶ this read ──rows──▶ later reads, on any node
//!                                          ▼
//!                                        output
//! ```
//!
//! `lag` passes on rows of its argument, which it can do at once. A running aggregate passes on a row of states, once it
//! has had the one before. Its cells are thus taken in one order however the files are cut, and its result is the same
//! on any number of nodes.

mod mailbox;
mod rows;

use std::slice::from_ref;
use std::sync::Arc;

use arrayjob_array::{CellBox, DataType, Expr, Values};
use arrayjob_kernels::{Program, Refreshed, Registers, Row, Running};
use arrayjob_planner::Node;
use arrayjob_protocol::{Event, Failure, Finished, Metrics, Packet, decode};
use arrayjob_query::{Chain, Extent, Window, WindowFunction, WindowOrder};

use self::mailbox::{Address, Mailbox};
use self::rows::Layout;
use super::{Consumer, Operator};
use crate::attempt::Attempt;
use crate::input::ReadRequest;
use crate::output::{Finisher, Writer};

pub(super) struct Scan {
    attempt: Arc<Attempt>,
    order: WindowOrder,
    /// The operands as they are, so that a read comes whole.
    arguments: Vec<Expr>,
    mailbox: Mailbox,
    finisher: Finisher,
}

/// One window in one read.
#[derive(Clone, Copy)]
struct Part<'a> {
    scan: &'a Scan,
    window: usize,
    partition: usize,
    layout: Layout,
}

struct ScanConsumer<'a> {
    scan: &'a Scan,
    writer: Writer<'a>,
    /// For each window, its aggregate if it has one, and the number of its arguments.
    windows: Vec<(Option<Running>, usize)>,
    types: Vec<DataType>,
    /// The windows' arguments, and then the result's cells.
    programs: [Program; 2],
    registers: [Registers; 3],
}

impl Scan {
    pub(super) fn new(attempt: Arc<Attempt>, order: WindowOrder) -> Self {
        let stage = attempt.plan().stage();
        let arguments = (0..stage.operands.len()).map(Expr::Input).collect();
        Self { order, arguments, mailbox: Mailbox::default(), finisher: Finisher::new(stage), attempt }
    }
}

impl<'a> Part<'a> {
    fn definition(self) -> &'a Window {
        &self.scan.attempt.plan().stage().windows[self.window]
    }

    /// The rows of an argument, each at the position that takes it. None if the attempt stops before all have come.
    fn lag(self, argument: &Values) -> Result<Option<Values>, Failure> {
        let (Self { layout, partition, .. }, grid, axis) =
            (self, self.scan.attempt.plan().grid(), self.scan.order.axis);
        // They are found anew for each read, since all of a long axis's might not fit in memory.
        let dependencies =
            self.definition().dependencies(&grid.axes[axis].group_edges, grid.index_along(axis, partition));
        let (size, is_here) = (argument.data_type().size(), |position| layout.positions().contains(&position));
        let bytes = |positions| layout.cells(positions).start * size..;
        let mut lagged = Values::nulls(argument.data_type(), argument.len());
        for dependency in dependencies.iter().filter(|it| is_here(it.source)) {
            let rows = &argument.bytes()[bytes(dependency.sources())][..dependency.len * layout.series() * size];
            match is_here(dependency.target) {
                true => lagged.bytes_mut()[bytes(dependency.targets())][..rows.len()].copy_from_slice(rows),
                false => self.send(dependency.target, bytemuck::pod_collect_to_vec(rows))?,
            }
        }
        for dependency in dependencies.iter().filter(|it| !is_here(it.source)) {
            let (Some(words), len) = (self.take(dependency.target)?, dependency.len * layout.series() * size) else {
                return Ok(None);
            };
            lagged.bytes_mut()[bytes(dependency.targets())][..len]
                .copy_from_slice(&bytemuck::cast_slice(&words)[..len]);
        }
        Ok(Some(lagged))
    }

    /// Sets the `results` of the rows that the stage keeps. False if the attempt stops first.
    fn run(self, running: &mut Running, arguments: &[&Values], results: &mut Values) -> Result<bool, Failure> {
        let (window, stage, layout) = (self.definition(), self.scan.attempt.plan().stage(), self.layout);
        let WindowOrder { axis, is_reversed } = window.order;
        let first_kept = stage.result_range(axis, &layout.positions()).start;
        for Chain { positions, mut before, after } in window.chains(layout.positions()) {
            let state = if before.is_some() { self.take(positions[0])? } else { Some(running.start(layout.series())) };
            let Some(mut state) = state else { return Ok(false) };
            for position in positions {
                let continues = before.replace(position).is_some_and(|before| window.continues(before, position));
                running.step(
                    &mut state,
                    arguments,
                    Row { start: layout.cells(position..position).start, position, is_reversed, continues },
                );
                for kept in stage.result_range(axis, &(position..position + 1)) {
                    let start = (kept - first_kept) * layout.series();
                    results.put_runs(
                        from_ref(&(start..start + layout.series())),
                        &running.results(&state).map_err(Failure::input)?,
                    );
                }
            }
            after.map_or(Ok(()), |after| self.send(after, state))?;
        }
        Ok(true)
    }

    /// Waits for what an earlier read has for the position `target`.
    fn take(self, target: usize) -> Result<Option<Vec<u64>>, Failure> {
        self.scan.mailbox.take(&self.scan.attempt, Address { window: self.window, partition: self.partition, target })
    }

    /// Passes something on to the later read that has the position `target`.
    fn send(self, target: usize, words: Vec<u64>) -> Result<(), Failure> {
        let (attempt, axis) = (&self.scan.attempt, self.scan.order.axis);
        let grid = attempt.plan().grid();
        let partition = grid.moved_along(axis, self.partition, grid.axes[axis].partition_of(target));
        let address = Address { window: self.window, partition, target };
        if attempt.plan().finished.contains(partition as u64) {
            return Ok(());
        }
        if attempt.owns(partition) {
            return self.scan.mailbox.put(attempt, address, words);
        }
        attempt.send(
            attempt.plan().owners().of(partition),
            [partition],
            Packet::new(&address, bytemuck::cast_slice(&words).to_vec()),
        );
        Ok(())
    }
}

impl Operator for Scan {
    fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        let (stage, mut arguments) = (self.attempt.plan().stage(), Vec::new());
        let (types, operands) = (stage.types(), stage.operands.len());
        let plan = |window: &Window| {
            let before = arguments.len();
            let running = match &window.function {
                WindowFunction::Lag(_, value) => {
                    arguments.push(value.clone());
                    None
                }
                WindowFunction::Running(aggregate) => Some(Running::new(aggregate, &types[..operands])),
            };
            arguments.extend(running.iter().flat_map(Running::arguments).cloned());
            (running, arguments.len() - before)
        };
        let windows = stage.windows.iter().map(plan).collect();
        let cells: Vec<Expr> = stage.aggregates.iter().map(|cell| cell.arguments[0].clone()).collect();
        let programs = [Program::new(&arguments, &types[..operands]), Program::new(&cells, &types)];
        Ok(Box::new(ScanConsumer {
            scan: self,
            writer,
            windows,
            types: types[operands..].to_vec(),
            programs,
            registers: Default::default(),
        }))
    }

    fn receive(&self, _: Node, packet: &Packet) -> Result<(), Failure> {
        self.mailbox.put(&self.attempt, decode(&packet.header)?, bytemuck::pod_collect_to_vec(&packet.body))
    }
}

impl Consumer for ScanConsumer<'_> {
    fn consume(&mut self, _: &ReadRequest, cells: &CellBox, operands: &Refreshed) -> Result<(), Failure> {
        let Self { scan, writer, windows, types, programs: [of_windows, of_cells], registers: [first, second, third] } =
            self;
        let (plan, operands, layout) =
            (scan.attempt.plan(), &operands.columns[..], Layout::new(cells, scan.order.axis));
        let along = plan.grid().axes.iter().zip(&cells.0).map(|(cuts, positions)| cuts.partition_of(positions.start));
        let (stage, partition) = (plan.stage(), plan.grid().partition(along));
        let count = stage.result_range(scan.order.axis, &layout.positions()).len() * layout.series();

        let arguments = of_windows.evaluate(operands, cells.cells(), first).map_err(Failure::input)?;
        let in_rows = Vec::from_iter(arguments.iter().map(|argument| layout.in_rows(argument)));
        let mut arguments = in_rows.iter().zip(arguments).map(|(rows, argument)| rows.as_ref().unwrap_or(argument));
        let mut results = Vec::new();
        for (window, (running, taken)) in windows.iter_mut().enumerate() {
            let (part, arguments) =
                (Part { scan, window, partition, layout }, Vec::from_iter(arguments.by_ref().take(*taken)));
            let rows = match running {
                None => part.lag(arguments[0])?,
                Some(running) => {
                    let mut rows = Values::nulls(types[window], count);
                    part.run(running, &arguments, &mut rows)?.then_some(rows)
                }
            };
            let Some(rows) = rows else { return Ok(()) };
            results.push(layout.in_place(rows));
        }

        let counted = Metrics { groups: count as u64, combined_groups: count as u64, ..Metrics::default() };
        let end = Finished { partition, counted, kept: None };
        if count == 0 {
            return writer.send(Event::Finished(end));
        }
        // Only a helper keeps some of the rows, and its cells are its windows.
        if stage.extent == Extent::Groups {
            let columns: Vec<&Values> = operands.iter().copied().chain(&results).collect();
            results = of_cells.evaluate_owned(&columns, count, second).map_err(Failure::input)?;
        }
        writer.write(scan.finisher.block(stage, cells, results, third)?, end)
    }
}
