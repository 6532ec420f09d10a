//! An archive on three nodes, and a query of each kind that moves its data in another way.

use std::fs;
use std::sync::OnceLock;

use crate::movement::{mean, median};
use crate::workspace::{Cube, Workspace, assert_close};

pub(super) const NODES: usize = 3;
/// Large enough that each node has several tasks, and takes several reports' time over them.
const SHAPE: [usize; 3] = [192, 250, 250];
const STEP_CELLS: usize = SHAPE[1] * SHAPE[2];
const FILE_STEPS: usize = 16;

pub(super) struct Archive {
    pub(super) workspace: Workspace,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Case {
    /// Each group lies on one node.
    Periods,
    /// One state from each node.
    Total,
    /// It is narrowed.
    Median,
    /// Every node sends cells to every other.
    CellMedian,
    /// Every node sends states to every other.
    CellMean,
    Keys,
    /// The workers keep a sub-query's result, and fetch it from each other.
    Anomalies,
    /// Sparse blocks go to the coordinator in bundles.
    Subset,
    /// Each node waits for the totals of the one before it.
    Running,
}

impl Archive {
    /// Each file lies on so many nodes.
    pub(super) fn new(replicas: usize) -> Self {
        let workspace = Workspace::new();
        workspace.nodes(NODES);
        for (file, first) in (0..SHAPE[0]).step_by(FILE_STEPS).enumerate() {
            let name = |replica: usize| format!("n{}/v{file:02}.nc", (file + replica) % NODES);
            workspace.write(&name(0), cube(), first..first + FILE_STEPS, None);
            (1..replicas)
                .for_each(|copy| fs::hard_link(workspace.path(&name(0)), workspace.path(&name(copy))).unwrap());
        }
        Self { workspace }
    }

    #[track_caller]
    pub(super) fn assert_answer(&self, case: Case, what: &str) {
        static EXPECTED: [OnceLock<Vec<f64>>; Case::ALL.len()] = [const { OnceLock::new() }; Case::ALL.len()];
        let expected = EXPECTED[case as usize].get_or_init(|| case.expected());
        assert_close(&self.workspace.read("out.nc", "r"), expected, &format!("{case:?}, {what}"));
    }
}

impl Case {
    pub(super) const ALL: [Self; 9] = [
        Self::Periods,
        Self::Total,
        Self::Median,
        Self::CellMedian,
        Self::CellMean,
        Self::Keys,
        Self::Anomalies,
        Self::Subset,
        Self::Running,
    ];

    /// A sum shows a cell that is counted twice, which a mean might not.
    pub(super) fn sql(self) -> &'static str {
        match self {
            Self::Periods => "SELECT sum(v) AS r FROM 'v*.nc' GROUP BY tile(time, 8), y, x",
            Self::Total => "SELECT count(v) AS r FROM 'v*.nc'",
            Self::Median => "SELECT median(v) + count(v) AS r FROM 'v*.nc'",
            Self::CellMedian => "SELECT median(v) + count(v) AS r FROM 'v*.nc' GROUP BY y, x",
            Self::CellMean => "SELECT mean(v) + count(v) AS r FROM 'v*.nc' GROUP BY y, x",
            Self::Keys => "SELECT count(v) AS r FROM 'v*.nc' GROUP BY bin(v, 1)",
            Self::Subset => "SELECT v AS r FROM 'v*.nc' WHERE v > 49",
            Self::Running => "SELECT sum(v) OVER (ORDER BY time) AS r FROM 'v*.nc'",
            Self::Anomalies => {
                "WITH c AS (SELECT max(v) AS top FROM 'v*.nc' GROUP BY y, x) \
                 SELECT sum(top - v) AS r FROM 'v*.nc' JOIN c USING (y, x) GROUP BY time"
            }
        }
    }

    fn expected(self) -> Vec<f64> {
        let all = || valid(cube().cells.iter());
        let series = |cell: usize, steps: std::ops::Range<usize>| {
            valid(cube().cells[steps.start * STEP_CELLS + cell..].iter().step_by(STEP_CELLS).take(steps.len()))
        };
        let whole = |cell| series(cell, 0..SHAPE[0]);
        let each_cell = |of: &dyn Fn(usize) -> f64| (0..STEP_CELLS).map(of).collect::<Vec<_>>();
        let counts = |width: f64| {
            let mut counts = vec![0.0; (100.0 / width) as usize];
            all().for_each(|value| counts[((value + 50.0) / width) as usize] += 1.0);
            counts
        };
        match self {
            Self::Periods => {
                let sum = |cell, first| series(cell, first..first + 8).reduce(|a, b| a + b).unwrap_or(f64::NAN);
                (0..SHAPE[0]).step_by(8).flat_map(|first| each_cell(&|cell| sum(cell, first))).collect()
            }
            Self::Total => vec![all().count() as f64],
            Self::Median => {
                let (counts, count) = (counts(0.125), all().count());
                let at_rank = |rank: usize| {
                    let mut below = 0.0;
                    let is_past = |cells: &f64| {
                        below += cells;
                        below > rank as f64
                    };
                    counts.iter().position(is_past).unwrap() as f64 / 8.0 - 50.0
                };
                vec![at_rank((count - 1) / 2).midpoint(at_rank(count / 2)) + count as f64]
            }
            Self::CellMedian => each_cell(&|cell| median(whole(cell)) + whole(cell).count() as f64),
            Self::CellMean => each_cell(&|cell| mean(whole(cell)) + whole(cell).count() as f64),
            Self::Keys => counts(1.0),
            Self::Running => {
                let mut totals = vec![None; STEP_CELLS];
                let add = |(cell, &value): (usize, &f32)| {
                    let total: &mut Option<f64> = &mut totals[cell % STEP_CELLS];
                    if !value.is_nan() {
                        *total.get_or_insert(0.0) += f64::from(value);
                    }
                    total.unwrap_or(f64::NAN)
                };
                cube().cells.iter().enumerate().map(add).collect()
            }
            Self::Subset => cube().cells.iter().map(|&cell| if cell > 49.0 { cell.into() } else { f64::NAN }).collect(),
            Self::Anomalies => {
                let tops = each_cell(&|cell| whole(cell).fold(f64::MIN, f64::max));
                let gaps = |step: &[f32]| {
                    step.iter().zip(&tops).map(|(&cell, top)| top - f64::from(cell)).filter(|gap| !gap.is_nan()).sum()
                };
                cube().cells.chunks(STEP_CELLS).map(gaps).collect()
            }
        }
    }
}

fn cube() -> &'static Cube {
    static CUBE: OnceLock<Cube> = OnceLock::new();
    CUBE.get_or_init(|| Cube::random(SHAPE, 8))
}

fn valid<'a>(cells: impl Iterator<Item = &'a f32>) -> impl Iterator<Item = f64> {
    cells.filter(|cell| !cell.is_nan()).map(|&cell| cell.into())
}
