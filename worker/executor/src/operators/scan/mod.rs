//! Windows along one axis.
//!
//! ```text
//!  earlier reads ──rows──▶ mailbox ──▶ this read ──rows──▶ later reads, on any node
//!                                          ▼
//!                                        output
//! ```
//!
//! A row is a read's cells at one position of the axis. `lag` passes on rows of its argument, which it can do at once.
//! A running sum passes on rows of totals, once it has had those before. Its cells are thus added in one order however
//! the files are cut, and its result is the same on any number of nodes.

mod mailbox;
mod rows;

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr, Values};
use arrayjob_kernels::{Program, Refreshed, Registers};
use arrayjob_planner::Node;
use arrayjob_protocol::{Failure, Finished, Metrics, Packet, decode};
use arrayjob_query::{Dependency, WindowFunction, WindowOrder};

use self::mailbox::{Address, Mailbox};
use self::rows::Rows;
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

/// The dependencies that touch one strip.
#[derive(Default)]
struct Links {
    incoming: Vec<Dependency>,
    inner: Vec<Dependency>,
    outgoing: Vec<Dependency>,
}

struct ScanConsumer<'a> {
    scan: &'a Scan,
    writer: Writer<'a>,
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

    /// They are found anew for each read, since all of a long axis's might not fit in memory.
    fn links(&self, window: usize, partition: usize) -> Links {
        let (plan, axis, mut links) = (self.attempt.plan(), self.order.axis, Links::default());
        let (edges, strip) = (&plan.grid().axes[axis].group_edges, plan.grid().index_along(axis, partition));
        let is_here = |position| (edges[strip]..edges[strip + 1]).contains(&position);
        for dependency in plan.stage().windows[window].dependencies(edges, strip) {
            match (is_here(dependency.source), is_here(dependency.target)) {
                (true, true) => links.inner.push(dependency),
                (true, false) => links.outgoing.push(dependency),
                (false, _) => links.incoming.push(dependency),
            }
        }
        if self.order.is_reversed {
            links.inner.reverse();
        }
        links
    }

    /// A window's values in a partition. None if the attempt stops before the rows of earlier ones have come.
    fn window(&self, window: usize, partition: usize, argument: Rows) -> Result<Option<Values>, Failure> {
        let plan = self.attempt.plan();
        let links = self.links(window, partition);
        let address = |partition, dependency: &Dependency| Address { window, partition, target: dependency.target };
        let pass_on = |rows: &Rows| {
            links.outgoing.iter().try_for_each(|dependency| {
                let strip = plan.grid().axes[self.order.axis].partition_of(dependency.target);
                let later = plan.grid().moved_along(self.order.axis, partition, strip);
                self.send(address(later, dependency), rows.take(dependency.sources()))
            })
        };
        let earlier =
            |dependency, data_type| self.mailbox.take(&self.attempt, address(partition, dependency), data_type);
        let data_type = argument.data_type();
        match plan.stage().windows[window].function {
            WindowFunction::Lag(_) => {
                pass_on(&argument)?;
                let mut lagged = argument.shifted(&links.inner);
                for dependency in &links.incoming {
                    let Some(values) = earlier(dependency, data_type)? else { return Ok(None) };
                    lagged.put(dependency.targets(), &values);
                }
                Ok(Some(lagged.into_values()))
            }
            WindowFunction::Sum => {
                let mut totals = argument.into_totals();
                for dependency in &links.incoming {
                    let Some(values) = earlier(dependency, data_type)? else { return Ok(None) };
                    totals.add(dependency.targets(), &values)?;
                }
                links.inner.iter().try_for_each(|dependency| totals.accumulate(*dependency))?;
                pass_on(&totals)?;
                Ok(Some(totals.into_sums()))
            }
        }
    }

    fn send(&self, address: Address, rows: Values) -> Result<(), Failure> {
        let (attempt, partition) = (&self.attempt, address.partition);
        if attempt.plan().finished.contains(partition as u64) {
            return Ok(());
        }
        if attempt.owns(partition) {
            return self.mailbox.put(attempt, address, rows.bytes());
        }
        attempt.send(attempt.plan().owners().of(partition), [partition], Packet::new(&address, rows.bytes().to_vec()));
        Ok(())
    }
}

impl Operator for Scan {
    fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        let stage = self.attempt.plan().stage();
        let arguments: Vec<Expr> = stage.windows.iter().map(|window| window.argument.clone()).collect();
        let cells: Vec<Expr> = stage.aggregates.iter().map(|cell| cell.arguments[0].clone()).collect();
        let types = stage.types();
        let programs = [Program::new(&arguments, &types[..stage.operands.len()]), Program::new(&cells, &types)];
        Ok(Box::new(ScanConsumer { scan: self, writer, programs, registers: Default::default() }))
    }

    fn receive(&self, _: Node, packet: &Packet) -> Result<(), Failure> {
        self.mailbox.put(&self.attempt, decode(&packet.header)?, &packet.body)
    }
}

impl Consumer for ScanConsumer<'_> {
    fn consume(&mut self, _: &ReadRequest, cells: &CellBox, operands: &Refreshed) -> Result<(), Failure> {
        let operands = &operands.columns[..];
        let Self { scan, writer, programs: [of_windows, of_cells], registers: [first, second, third] } = self;
        let (plan, count) = (scan.attempt.plan(), cells.cells());
        let along = plan.grid().axes.iter().zip(&cells.0).map(|(cuts, positions)| cuts.partition_of(positions.start));
        let (partition, mut windows) = (plan.grid().partition(along), Vec::new());
        let arguments = of_windows.evaluate(operands, count, first).map_err(Failure::input)?;
        for (window, argument) in arguments.into_iter().enumerate() {
            let rows = Rows::new(argument.clone(), cells, scan.order.axis);
            let Some(values) = scan.window(window, partition, rows)? else { return Ok(()) };
            windows.push(values);
        }
        let columns: Vec<&Values> = operands.iter().copied().chain(&windows).collect();
        let values = of_cells.evaluate(&columns, count, second).map_err(Failure::input)?;
        let block = scan.finisher.block(plan.stage(), cells, values.into_iter().cloned().collect(), third)?;
        let counted = Metrics { groups: count as u64, combined_groups: count as u64, ..Metrics::default() };
        writer.write(block, Finished { partition, counted, kept: None })
    }
}
