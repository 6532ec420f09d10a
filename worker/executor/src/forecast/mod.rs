//! What a worker will read, send and keep in memory, worked out from its orders alone.

mod open;

use std::collections::HashSet;

use arrayjob_array::{CellBox, Positions};
use arrayjob_formats::Wanted;
use arrayjob_io::NEGLIGIBLE_GAP;
use arrayjob_planner::Task;
use arrayjob_planner::physical::{self, PhysicalPlan};
use arrayjob_protocol::{Failure, Orders};
use arrayjob_query::Operand;

use self::open::add_partitions;
use crate::input::{for_each_part, is_distant, key, positions, spans};

/// One worker's part of a stage, if it uses no index and loses no peer. The bytes are those of a job's statistics.
#[derive(Clone, Debug, Default)]
pub struct Forecast {
    /// Its node's name.
    pub node: String,
    /// How many tasks it has.
    pub tasks: usize,
    /// What it reads of the user's files.
    pub read_bytes: u64,
    /// The part of that which is not on its node.
    pub remote_read_bytes: u64,
    /// What it sends to other workers, or fetches of their results.
    pub shuffled_bytes: u64,
    /// Its peak of memory, which is the roughest of these.
    pub memory_bytes: u64,
    /// What it has no room for.
    pub spilled_bytes: u64,
}

/// What these orders will cost. Unless the operator has dense partitions, only the reads are foreseen.
pub fn forecast(orders: &Orders) -> Result<Forecast, Failure> {
    let (tasks, PhysicalPlan { budget, operator, .. }) = (&orders.share.tasks, &orders.plan.physical);
    let mut forecast =
        Forecast { tasks: tasks.len(), memory_bytes: budget.process_bytes() as u64, ..Forecast::default() };
    for operand in &orders.plan.stage().operands {
        add_reads(orders, operand, &mut forecast)?;
    }
    forecast.memory_bytes += forecast.remote_read_bytes.min(budget.most_read_ahead_bytes() as u64);
    if let physical::Operator::Dense { .. } = operator {
        add_partitions(orders, *budget, &mut forecast);
    }
    Ok(forecast)
}

fn add_reads(
    Orders { plan, node, share, .. }: &Orders,
    operand: &Operand,
    forecast: &mut Forecast,
) -> Result<(), Failure> {
    let Operand::Stored { table, variable, maps, .. } = operand else { return Ok(()) };
    let (mosaic, mut kept) = (plan.mosaic(*table, *variable), HashSet::new());
    // What is broadcast is kept from one read to another.
    let is_new = |cells: &CellBox| maps.len() == cells.0.len() || kept.insert(key(operand, cells).0);
    for cells in share.tasks.iter().flat_map(Task::reads).filter(is_new) {
        let spans = spans(mosaic, &positions(maps, &cells));
        let out_shape: &Vec<usize> = &spans.iter().map(Positions::len).collect();
        for_each_part(mosaic, &spans, &vec![0; spans.len()], |_, out_corner, stored| {
            let Some((piece, cells)) = &stored else { return Ok(()) };
            let file = &plan.files[*table][piece.file];
            Wanted { piece, cells, out_shape, out_corner }.for_each_range(NEGLIGIBLE_GAP, |range| {
                let here = file.holders.parts(range.clone()).filter(|(_, holders)| holders.contains(node));
                let (all, here) = (range.end - range.start, here.map(|(bytes, _)| bytes).sum::<u64>());
                let remote = if !is_distant(file, *node) {
                    0
                } else if file.holders.is_whole_on(*node) {
                    all
                } else {
                    all - here
                };
                if *table < plan.sources {
                    forecast.read_bytes += all;
                    forecast.remote_read_bytes += remote;
                } else {
                    forecast.shuffled_bytes += remote;
                }
            });
            Ok(())
        })?;
    }
    Ok(())
}
