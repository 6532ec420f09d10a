//! How many bytes are read and sent: each chunk once, and between nodes no more than must move.

mod coordinator;
mod crowds;
mod encoding;
mod hashing;
mod joins;
mod large;
mod narrowing;
mod orders;
mod spill;
mod states;
mod subqueries;
mod tails;
mod windows;

use arrayjob_crds::Stats;

use crate::workspace::{Cube, Workspace, assert_close};

/// A cube in files `n*/v*.nc`, which are dealt out to three nodes in turn.
struct Archive {
    workspace: Workspace,
    cube: Cube,
}

impl Archive {
    fn new(shape: [usize; 3], steps: usize, chunk: Option<[usize; 3]>) -> Self {
        let (workspace, cube) = (Workspace::new(), Cube::random(shape, 7));
        for (file, first) in (0..shape[0]).step_by(steps).enumerate() {
            workspace.write(&format!("n{}/v{file:03}.nc", file % 3), &cube, first..shape[0].min(first + steps), chunk);
        }
        Self { workspace, cube }
    }

    /// Checks the result `r` on one worker and on three nodes, and returns their statistics. `$` stands for the
    /// directory of a file.
    #[track_caller]
    fn check(&self, sql: &str, flags: &[&str], expected: &[f64]) -> [Stats; 2] {
        [("n?/", Vec::new()), ("", self.workspace.nodes(3))].map(|(directory, mut all_flags)| {
            all_flags.extend(["--threads=2"].iter().chain(flags).map(ToString::to_string));
            let status = self.workspace.query(&sql.replace('$', directory), &all_flags);
            assert_close(&self.workspace.read("out.nc", "r"), expected, sql);
            serde_json::from_value(status["stats"].clone()).unwrap()
        })
    }

    /// The size of so many steps as float32.
    fn bytes(&self, steps: usize) -> u64 {
        (steps * self.cube.shape[1] * self.cube.shape[2] * 4) as u64
    }

    /// `of(group, y, x)` for each of so many groups in time.
    fn grid(&self, groups: usize, of: impl Fn(usize, usize, usize) -> f64) -> Vec<f64> {
        let [_, rows, columns] = self.cube.shape;
        (0..groups * rows * columns).map(|at| of(at / columns / rows, at / columns % rows, at % columns)).collect()
    }

    fn at(&self, time: usize, y: usize, x: usize) -> f64 {
        self.cube.at(time, y, x).into()
    }
}

pub(crate) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    sum / count
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut valid: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    valid.sort_by(f64::total_cmp);
    if valid.is_empty() { f64::NAN } else { valid[(valid.len() - 1) / 2].midpoint(valid[valid.len() / 2]) }
}

/// The day of the year, from 0, of a step in the first four years. They start with a leap year.
fn day_of_year(step: usize) -> usize {
    if step < 366 { step } else { (step - 366) % 365 }
}

/// Packets have headers, so a little more moves than the cells.
#[track_caller]
fn assert_about(found: u64, expected: u64) {
    assert!((expected..=expected + expected / 8).contains(&found), "{found} bytes, where about {expected} must move");
}
