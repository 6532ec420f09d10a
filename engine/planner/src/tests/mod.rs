//! The planner's promises, checked cell by cell on random grids.

mod blocks;
mod plans;
mod sizes;
mod succession;

use std::collections::{BTreeSet, HashMap};

use arrayjob_array::{
    Attributes, ByteOrder, CellBox, Codec, DataType, Decoding, ElementType, Expr, Grouping, Layout, Mosaic, Odometer,
    Piece, Positions, ResultSchema, Storage, Table, Tile, Variable,
};
use arrayjob_query::{Aggregate, Axis, Operand, Stage};
use fastrand::Rng;

use crate::{BlockLocations, Node, Problem, Schedule, Site, Switches, Task, plan};

/// One variable, in files of `steps` steps that are dealt out to the nodes in turn.
struct Case {
    stage: Stage,
    table: Table,
    steps: usize,
    nodes: usize,
}

impl Case {
    fn new(
        shape: &[usize],
        steps: usize,
        chunk: Option<Vec<usize>>,
        nodes: usize,
        axes: Vec<(Positions, Grouping)>,
    ) -> Self {
        let files = shape[0].div_ceil(steps);
        let storage = chunk.map_or(Storage::Strided { offset: 0, step: 0 }, |chunk_shape| Storage::Chunked {
            chunk_shape,
            codecs: vec![Codec::Deflate],
            chunks: Vec::new(),
            fill: Vec::new(),
        });
        let shape_in_file = [&[steps], &shape[1..]].concat();
        let layout = Layout { shape: shape_in_file, element: ElementType::F32, byte_order: ByteOrder::Little, storage };
        let mut edges: Vec<Vec<usize>> = shape.iter().map(|&len| vec![0, len]).collect();
        edges[0] = (0..=files).map(|file| (file * steps).min(shape[0])).collect();
        let mosaic = Mosaic {
            edges,
            tiles: (0..files).map(|piece| Some(Tile { piece, corner: vec![0; shape.len()] })).collect(),
            pieces: (0..files)
                .map(|file| Piece { file, layout: layout.clone(), decoding: Decoding::default() })
                .collect(),
        };
        let variable = Variable {
            name: "v".into(),
            dimensions: (0..shape.len()).collect(),
            element: ElementType::F32,
            attributes: Attributes::default(),
            mosaic: Some(mosaic),
        };
        let maps = axes.iter().map(|(map, _)| map.clone()).enumerate().collect();
        let axis = |grouping: Grouping| Axis { name: String::new(), result_shape: vec![grouping.groups()], grouping };
        let stage = Stage {
            windows: vec![],
            keys: Vec::new(),
            layers: None,
            carried: Vec::new(),
            extent: Default::default(),
            helpers: Vec::new(),
            checks: vec![],
            warnings: Default::default(),
            axes: axes.into_iter().map(|(_, grouping)| axis(grouping)).collect(),
            operands: vec![Operand::Stored { table: 0, variable: 0, data_type: DataType::F32, maps }],
            aggregates: vec![Aggregate::of("mean", [Expr::Input(0)])],
            outputs: vec![Expr::Input(0)],
            labels: Vec::new(),
            schema: ResultSchema::default(),
        };
        Self { stage, table: Table { variables: vec![variable], ..Table::default() }, steps, nodes }
    }

    fn plan(&self, cell_bytes: usize, memory: usize) -> Schedule {
        let files = self.table.variables[0].mosaic.as_ref().unwrap().pieces.len();
        plan(&Problem {
            stage: &self.stage,
            tables: std::slice::from_ref(&self.table),
            holders: &[(0..files).map(|file| BlockLocations::Whole(vec![file % self.nodes])).collect()],
            sites: &vec![Site::default(); self.nodes],
            switches: Switches::default(),
            threads: 2,
            memory,
            cell_bytes,
            group_bytes: 24,
            finishing_bytes: 0,
        })
    }

    fn map(&self, axis: usize) -> &Positions {
        let Operand::Stored { maps, .. } = &self.stage.operands[0] else { unreachable!() };
        &maps[axis].1
    }

    fn holder(&self, step: usize) -> Node {
        self.map(0).get(step) / self.steps % self.nodes
    }
}

fn random_axis(rng: &mut Rng, len: usize) -> (Positions, Grouping) {
    let first = rng.usize(0..len);
    let map: Positions =
        if rng.bool() { (first..len).into() } else { (0..len).filter(|&p| p == first || rng.bool()).collect() };
    let len = map.len();
    let grouping = match rng.u8(0..4) {
        0 => Grouping::all(len),
        1 => Grouping::Tiles { len, size: rng.usize(1..5) },
        2 => Grouping::Windows { len, centres: 0..len, before: rng.usize(0..3), after: rng.usize(0..3) },
        _ => {
            let period = rng.usize(1..6);
            Grouping::Listed { len, members: (0..period).map(|group| (group..len).step_by(period).collect()).collect() }
        }
    };
    (map, grouping)
}

fn indexes(cells: &CellBox) -> Vec<Vec<usize>> {
    let mut odometer = Odometer::new(cells.shape());
    std::iter::from_fn(|| Some(odometer.advance()?.iter().zip(cells.corner()).map(|(i, c)| i + c).collect())).collect()
}

#[test]
fn every_cell_is_read_once_locally_and_every_chunk_by_one_read() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let shape: Vec<usize> = (0..rng.usize(1..4)).map(|_| rng.usize(1..14)).collect();
        let chunk = rng.bool().then(|| shape.iter().map(|_| rng.usize(1..6)).collect::<Vec<_>>());
        let axes = shape.iter().map(|&len| random_axis(rng, len)).collect();
        let case = Case::new(&shape, rng.usize(1..7), chunk.clone(), rng.usize(1..4), axes);
        let schedule = case.plan(4, 1 << rng.usize(8..20));

        let (mut cells, mut chunks) = (BTreeSet::new(), HashMap::new());
        for (node, share) in schedule.shares.iter().enumerate() {
            for read in share.tasks.iter().flat_map(|task| task.reads()) {
                for cell in indexes(&read) {
                    assert_eq!(case.holder(cell[0]), node, "seed {seed}: a remote read");
                    if let Some(chunk) = &chunk {
                        let mut stored: Vec<usize> =
                            cell.iter().enumerate().map(|(a, &p)| case.map(a).get(p)).collect();
                        let file = stored[0] / case.steps;
                        stored[0] %= case.steps;
                        let key = (file, stored.iter().zip(chunk).map(|(p, len)| p / len).collect::<Vec<_>>());
                        assert_eq!(chunks.entry(key).or_insert(read.clone()), &read, "seed {seed}: a chunk is split");
                    }
                    assert!(cells.insert(cell), "seed {seed}: a cell is read twice");
                }
            }
        }
        assert_eq!(
            cells.len(),
            case.stage.axes.iter().map(|axis| axis.grouping.positions()).product::<usize>(),
            "seed {seed}"
        );

        let fed: Vec<_> = schedule.shares.iter().map(|share| schedule.grid.fed(&share.tasks)).collect();
        for partition in 0..schedule.grid.partitions() {
            let owner = schedule.owners.of(partition);
            let groups = schedule.grid.groups(partition);
            let footprint =
                case.stage.axes.iter().zip(&groups.0).map(|(axis, g)| axis.grouping.footprint(g.clone()).len());
            let read = |node: Node| fed[node].get(&partition).map_or(0, |&cells| cells as usize);
            let footprint: usize = footprint.product();
            assert_eq!((0..case.nodes).map(read).sum::<usize>(), footprint, "seed {seed}");
            for group in groups.0[0].clone() {
                let holders: BTreeSet<Node> =
                    case.stage.axes[0].grouping.members(group).iter().map(|p| case.holder(p)).collect();
                assert!(holders.len() != 1 || read(owner) == footprint, "seed {seed}: a local group is shuffled");
            }
        }
    }
}

#[test]
fn spans_have_a_tasks_reads_in_order_and_fill_their_boxes() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let strips = |rng: &mut Rng| {
            let (width, has_gaps) = (rng.usize(1..5), rng.bool());
            (0..rng.usize(1..6))
                .filter(|&at| at == 0 || !has_gaps || rng.bool())
                .map(|at| at * width..(at + 1) * width)
                .collect()
        };
        let (task, most) = (Task((0..rng.usize(..4)).map(|_| strips(rng)).collect()), 1 << rng.u8(..12));
        let spans: Vec<Task> = task.spans(most).collect();
        assert!(spans.iter().flat_map(Task::reads).eq(task.reads()), "seed {seed}");
        for span in spans {
            let hull: usize = span.0.iter().map(|strips| strips[strips.len() - 1].end - strips[0].start).product();
            assert!(hull as u64 == span.cells() && (hull <= most || span.reads().count() == 1), "seed {seed}");
        }
    }
    let days = Task(vec![(0..5).map(|day| day..day + 1).collect(), vec![0..50, 50..100]]);
    assert_eq!(Vec::from_iter(days.spans(250).map(|span| span.cells())), [200, 200, 100]);
}

#[test]
fn a_slab_is_one_task_and_one_partition() {
    let shape = [8, 360, 360, 50];
    let axes = shape.iter().zip([2, 36, 36, 10]).map(|(&len, size)| ((0..len).into(), Grouping::Tiles { len, size }));
    let schedule = Case::new(&shape, 8, None, 1, axes.collect()).plan(4, 1 << 30);
    assert_eq!(schedule.grid.groups(0), CellBox(vec![0..1, 0..1, 0..10, 0..5]));
    assert_eq!((schedule.grid.partitions(), schedule.shares[0].tasks.len()), (40, 40));
}

#[test]
fn a_climatology_is_read_one_period_at_a_time() {
    let members = (0..12).map(|month| (month..120).step_by(12).collect()).collect();
    let axes = vec![
        ((0..120).into(), Grouping::Listed { len: 120, members }),
        ((0..200).into(), Grouping::each(200)),
        ((0..200).into(), Grouping::each(200)),
    ];
    let schedule = Case::new(&[120, 200, 200], 12, Some(vec![1, 200, 200]), 1, axes).plan(0, 1 << 30);
    let reads = schedule.shares[0].tasks.iter().flat_map(|task| task.reads());
    let months = &schedule.grid.axes[0];
    let periods: Vec<usize> = reads.flat_map(|read| read.0[0].clone()).map(|at| months.partition_of(at % 12)).collect();
    assert_eq!((periods.len(), months.partitions()), (120, 4));
    assert!(periods.is_sorted());
}
