//! The promises for cells in blocks, checked cell by cell for random blocks, holders and switches.

use std::collections::{BTreeSet, HashMap};

use arrayjob_array::{Chunk, Grouping, Storage};
use arrayjob_query::Operand;
use fastrand::Rng;

use super::{Case, indexes, random_axis};
use crate::distribution::{Policy, cut, place};
use crate::{
    BlockLocations, Node, Partitioning, Problem, Schedule, Scheduling, Site, Switches, Traffic, plan, traffic,
};

const HEADER_BYTES: u64 = 20;
const CHUNK_BYTES: u64 = 10;

/// A case whose files lie in blocks.
pub(super) struct Staged {
    case: Case,
    files: Vec<Vec<BlockLocations>>,
    sites: Vec<Site>,
}

impl Staged {
    /// Lays out each file after a header, and cuts it into blocks of the sizes and holders that `block` gives.
    fn new(mut case: Case, mut block: impl FnMut(usize) -> (u64, Vec<Node>)) -> Self {
        let pieces = &mut case.table.variables[0].mosaic.as_mut().unwrap().pieces;
        let files = pieces.iter_mut().map(|piece| {
            let shape = &piece.layout.shape;
            match &mut piece.layout.storage {
                Storage::Chunked { chunk_shape, chunks, .. } => {
                    let count: usize = shape.iter().zip(chunk_shape).map(|(len, chunk)| len.div_ceil(*chunk)).product();
                    let offset = |index| HEADER_BYTES + index * CHUNK_BYTES;
                    let chunk = |index| Chunk { index, offset: offset(index), len: CHUNK_BYTES, skipped: 0 };
                    *chunks = (0..count as u64).map(chunk).collect();
                }
                storage => {
                    let step = 4 * shape[1..].iter().product::<usize>() as u64;
                    *storage = Storage::Strided { offset: HEADER_BYTES, step };
                }
            }
            let size = HEADER_BYTES + piece.layout.stored_bytes();
            let (mut edges, mut holders) = (vec![0], Vec::new());
            while edges[holders.len()] < size {
                let (bytes, nodes) = block(holders.len());
                edges.push(size.min(edges[holders.len()] + bytes));
                holders.push(nodes);
            }
            BlockLocations::Blocks { edges, holders }
        });
        Self { files: vec![files.collect()], sites: vec![Site::default(); case.nodes], case }
    }

    pub(super) fn random(rng: &mut Rng, is_ascending: bool) -> Self {
        let shape: Vec<usize> = (0..rng.usize(1..4)).map(|_| rng.usize(1..12)).collect();
        let chunk = rng.bool().then(|| shape.iter().map(|_| rng.usize(1..5)).collect::<Vec<_>>());
        let mut axes: Vec<_> = shape.iter().map(|&len| random_axis(rng, len)).collect();
        for (map, _) in axes.iter_mut().filter(|_| !is_ascending) {
            let mut positions: Vec<usize> = map.iter().collect();
            positions.rotate_left(rng.usize(..map.len()));
            *map = positions.into_iter().collect();
        }
        let (nodes, most) = (rng.usize(1..7), 1 << rng.u8(3..10));
        let case = Case::new(&shape, rng.usize(1..12), chunk, nodes, axes);
        Self::new(case, |_| (rng.u64(1..most), rng.clone().choose_multiple(0..nodes, rng.usize(1..3))))
    }

    pub(super) fn problem(&self, cell_bytes: usize, switches: Switches) -> Problem<'_> {
        Problem {
            stage: &self.case.stage,
            tables: std::slice::from_ref(&self.case.table),
            holders: &self.files,
            sites: &self.sites,
            switches,
            threads: 2,
            memory: 4 << 30,
            cell_bytes,
            group_bytes: 24,
            finishing_bytes: 0,
        }
    }

    /// The holders of each byte that must be read for a cell of the variable.
    pub(super) fn holders(&self, cell: &[usize]) -> Vec<&[Node]> {
        let file = cell[0] / self.case.steps;
        let layout = &self.case.table.variables[0].mosaic.as_ref().unwrap().pieces[file].layout;
        let (unit, bytes) = layout.chunk_shape().map_or((vec![1; cell.len()], 4), |unit| (unit.to_vec(), CHUNK_BYTES));
        let in_file = |d: usize| if d == 0 { cell[0] % self.case.steps } else { cell[d] };
        let number = (0..cell.len()).fold(0, |n, d| n * layout.shape[d].div_ceil(unit[d]) + in_file(d) / unit[d]);
        (0..bytes).map(|byte| self.files[0][file].holders_at(HEADER_BYTES + number as u64 * bytes + byte)).collect()
    }

    /// Each cell of the variable that is read, with its reader.
    pub(super) fn reads(&self, schedule: &Schedule) -> Vec<(Vec<usize>, Node)> {
        let mut reads = Vec::new();
        for (node, share) in schedule.shares.iter().enumerate() {
            let scans = share.scans.iter().map(|scan| (&*scan.operand, &*scan.grid, scan.share.clone()));
            for (operand, grid, mut share) in
                scans.chain([(&self.case.stage.operands[0], &schedule.grid, share.clone())])
            {
                let Operand::Stored { maps, .. } = operand else { unreachable!() };
                share.expand(grid, 2);
                let cells = share.tasks.iter().flat_map(|task| task.reads()).flat_map(|read| indexes(&read));
                reads.extend(cells.map(|cell| (cell.iter().zip(maps).map(|(&at, map)| map.1.get(at)).collect(), node)));
            }
        }
        reads
    }

    fn total(&self, cell_bytes: usize, switches: Switches) -> Traffic {
        let problem = self.problem(cell_bytes, switches);
        traffic(&problem, &plan(&problem)).into_iter().fold(Traffic::default(), |sum, node| Traffic {
            local_bytes: sum.local_bytes + node.local_bytes,
            remote_bytes: sum.remote_bytes + node.remote_bytes,
            shuffled_cells: sum.shuffled_cells + node.shuffled_cells,
            cells: sum.cells + node.cells,
        })
    }
}

pub(super) fn random_switches(rng: &mut Rng) -> Switches {
    let partitionings = [Partitioning::PhysicalToLogical, Partitioning::ChunkAndGroup, Partitioning::Baseline];
    Switches {
        partitioning: partitionings[rng.usize(..3)],
        no_scan: rng.bool(),
        holistic_combiner: rng.bool(),
        holistic_aware: rng.bool(),
        scheduling: if rng.bool() { Scheduling::SetCover } else { Scheduling::Random },
    }
}

/// Slabs of two steps of a field of the paper's kind.
fn medians(steps: usize, side: usize, nodes: usize) -> Case {
    let shape = [steps, side, side, 50];
    let axes = shape.iter().zip([2, 36, 36, 10]).map(|(&len, size)| ((0..len).into(), Grouping::Tiles { len, size }));
    Case::new(&shape, steps, None, nodes, axes.collect())
}

#[test]
fn every_cell_is_read_once_and_every_partition_gets_its_footprint() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (staged, switches) = (Staged::random(rng, seed % 4 > 0), random_switches(rng));
        let problem = staged.problem(4 * rng.usize(..2), switches);
        let mut schedule = plan(&Problem { memory: 1 << rng.usize(8..20), ..problem });

        let reads = staged.reads(&schedule);
        let distinct: BTreeSet<_> = reads.iter().map(|(cell, _)| cell).collect();
        let selected: usize = problem.stage.axes.iter().map(|axis| axis.grouping.positions()).product();
        let edges = &staged.case.table.variables[0].mosaic.as_ref().unwrap().edges;
        let wanted = if switches.no_scan { selected } else { edges.iter().map(|it| it[it.len() - 1]).product() };
        assert_eq!((reads.len(), distinct.len(), schedule.cells), (wanted, wanted, selected as u64), "seed {seed}");

        let sent: Vec<u64> = (0..staged.sites.len()).map(|node| schedule.sent_cells(node)).collect();
        schedule.shares.iter_mut().for_each(|share| share.expand(&schedule.grid, 2));
        let Schedule { grid, owners, shares, .. } = &schedule;
        let (mut arrived, mut owned) = (vec![0; grid.partitions()], Vec::new());
        for (node, share) in shares.iter().enumerate() {
            let fed = grid.fed(&share.tasks);
            fed.iter().for_each(|(&partition, cells)| arrived[partition] += cells);
            let foreign = fed.iter().filter(|&(&partition, _)| owners.of(partition) != node);
            assert_eq!(foreign.map(|(_, cells)| cells).sum::<u64>(), sent[node], "seed {seed}");
            owned.extend(owners.owned_by(node).inspect(|&partition| assert_eq!(owners.of(partition), node)));
        }
        owned.sort_unstable();
        assert_eq!(owned, Vec::from_iter(0..grid.partitions()), "seed {seed}");
        for (partition, cells) in arrived.into_iter().enumerate() {
            let along = problem.stage.axes.iter().zip(grid.groups(partition).0);
            let footprint: usize = along.map(|(axis, groups)| axis.grouping.footprint(groups).len()).product();
            assert_eq!(cells, footprint as u64, "seed {seed}");
        }
    }
}

#[test]
fn a_read_takes_just_the_cells_that_its_routes_say() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let staged = Staged::random(rng, true);
        let grid = plan(&Problem { memory: 1 << 10, ..staged.problem(4, Switches::default()) }).grid;
        for (cuts, axis) in grid.axes.iter().zip(&staged.case.stage.axes) {
            let start = rng.usize(..axis.grouping.positions());
            for route in cuts.routes(start..rng.usize(start..axis.grouping.positions()) + 1) {
                let footprint =
                    axis.grouping.footprint(cuts.group_edges[route.partition]..cuts.group_edges[route.partition + 1]);
                let first = start + route.source;
                assert_eq!(footprint.slice(route.target..route.target + route.len), (first..first + route.len).into());
            }
        }
    }
}

#[test]
fn physical_to_logical_fetches_only_what_straddles_an_edge() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let staged = Staged::random(rng, true);
        let switches =
            Switches { partitioning: Partitioning::PhysicalToLogical, holistic_aware: false, ..random_switches(rng) };
        let mut readers = HashMap::new();
        for (cell, node) in staged.reads(&plan(&staged.problem(4, switches))) {
            let holders = staged.holders(&cell);
            assert!(holders.iter().any(|holders| holders.contains(&node)), "seed {seed}: {cell:?} is remote");
            assert!(readers.insert(cell, node).is_none());
        }
    }
}

#[test]
fn each_technique_moves_less() {
    let staged = Staged::new(medians(80, 72, 4), |block| (2_500_000, vec![block % 4]));
    let all = Switches::default();
    let aware = staged.total(4, all);
    assert!(aware.shuffled_cells == 0 && aware.remote_bytes * 3 < aware.local_bytes, "{aware:?}");
    let combined = staged.total(4, Switches { holistic_aware: false, ..all });
    assert!(combined.remote_bytes == 0 && (1..combined.cells / 3).contains(&combined.shuffled_cells), "{combined:?}");
    let plain = staged.total(4, Switches { holistic_combiner: false, ..all });
    assert!(plain.remote_bytes == 0 && plain.shuffled_cells > plain.cells / 2, "{plain:?}");
    let sampled = staged.total(0, Switches { partitioning: Partitioning::ChunkAndGroup, ..all });
    assert!((1..sampled.local_bytes / 10).contains(&sampled.remote_bytes), "{sampled:?}");
}

#[test]
fn a_record_in_several_replicated_blocks_is_read_and_finished_by_one_node() {
    let record = 2 * 72 * 72 * 50 * 4;
    let block = |block: usize| {
        (record / 3 + if block == 0 { HEADER_BYTES } else { 0 }, vec![block / 3 % 5, (block / 3 + 1) % 5])
    };
    let staged = Staged::new(medians(200, 72, 5), block);
    for cell_bytes in [0, 4] {
        let total = staged.total(cell_bytes, Switches::default());
        assert_eq!((total.local_bytes, total.remote_bytes, total.shuffled_cells), (100 * record, 0, 0));
    }
}

#[test]
fn groups_that_ignore_records_and_files_stay_local_if_there_are_replicas() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let (nodes, replicas, steps) = (rng.usize(3..9), rng.usize(2..4), 2 * rng.usize(20..200) + 1);
        let shape = [4 * steps + 1200, 72, 72];
        let selected = rng.usize(..100)..shape[0] - rng.usize(..100);
        let time = (selected.clone().into(), Grouping::Tiles { len: selected.len(), size: rng.usize(2..4) });
        let space = || ((0..72).into(), Grouping::Tiles { len: 72, size: 36 });
        let case = Case::new(&shape, steps, None, nodes, vec![time, space(), space()]);
        let mut staged = Staged::new(case, |_| (1 << 40, Vec::new()));

        let layouts = staged.case.table.variables[0].mosaic.as_ref().unwrap().pieces.iter().map(|piece| &piece.layout);
        let extents: Vec<_> =
            layouts.map(|it| cut(HEADER_BYTES + it.stored_bytes(), [it], 90_000, None, Policy::Record)).collect();
        let holders = place(&extents, &staged.sites, replicas, Policy::Record, &[], seed);
        for ((file, extents), holders) in staged.files[0].iter_mut().zip(extents).zip(holders) {
            let edges = [0].into_iter().chain(extents.iter().map(|extent| extent.bytes.end)).collect();
            *file = BlockLocations::Blocks { edges, holders };
        }
        for cell_bytes in [0, 4] {
            let problem = staged.problem(cell_bytes, Switches::default());
            let even = (selected.len() * 72 * 72 / nodes) as u64;
            for node in traffic(&problem, &plan(&problem)) {
                let moved = node.remote_bytes / 4 + node.shuffled_cells;
                assert!(moved <= even / 100 && node.cells <= even + even / 20, "seed {seed}: {node:?}");
            }
        }
    }
}

#[test]
fn the_schedule_of_the_paper_s_array_has_no_entry_for_a_task_or_a_partition() {
    let rng = &mut Rng::with_seed(1);
    let staged = Staged::new(medians(5475, 360, 30), |_| (64 << 20, rng.choose_multiple(0..30, 3)));
    let schedule = plan(&staged.problem(4, Switches::default()));
    assert!(schedule.grid.partitions() > 25_000 && schedule.working_nodes().len() == 30);
    assert!(schedule.shares.iter().all(|share| share.tasks.is_empty()));
    assert!(schedule.shares.iter().map(|share| share.splits.len()).sum::<usize>() < 2 * 2115);
    assert!(schedule.owners.bytes() < 2 * 2115 * 16);
}
