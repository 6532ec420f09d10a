//! What a worker will read, send and keep in memory, worked out from its orders alone.

mod open;

use std::collections::HashSet;

use arrayjob_array::{CellBox, Positions};
use arrayjob_formats::Wanted;
use arrayjob_io::NEGLIGIBLE_GAP;
use arrayjob_planner::Task;
use arrayjob_query::Operand;

use self::open::add_partitions;
use super::fetcher::for_each_part;
use super::operands::{key, positions};
use super::sources::is_distant;
use super::spans::spans;
use crate::Failure;
use crate::budget::{Budget, READ_AHEAD_SHARE};
use crate::messages::Orders;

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

/// Unless the stage `has_partitions`, as it does not with value keys or narrowing, only the reads are foreseen.
pub(crate) fn forecast(orders: &Orders, budget: Budget, has_partitions: bool) -> Result<Forecast, Failure> {
    let tasks = &orders.share.tasks;
    let mut forecast = Forecast { tasks: tasks.len(), memory_bytes: budget.fixed_bytes as u64, ..Forecast::default() };
    for operand in &orders.plan.stage.operands {
        add_reads(orders, operand, &mut forecast)?;
    }
    forecast.memory_bytes += forecast.remote_read_bytes.min((budget.resources.memory / READ_AHEAD_SHARE) as u64);
    if has_partitions {
        add_partitions(orders, budget, &mut forecast);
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
