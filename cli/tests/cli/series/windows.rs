//! `lag` and running sums, against a walk along each series.

use std::fs;

use crate::workspace::{Cube, Workspace, assert_close};

/// More than a year, so that a month has two runs of steps.
const SHAPE: [usize; 3] = [430, 4, 5];

/// The clause PARTITION BY, and the group that it gives a position.
type Partition = (&'static str, fn(usize) -> usize);

/// One window, as the reference computes it.
#[derive(Debug)]
struct Case {
    axis: usize,
    descends: bool,
    partition: Partition,
    /// The offset and the default of `lag`. Without them it is a sum.
    lag: Option<(usize, Option<i8>)>,
    /// WHERE masks the cells that are not above this.
    floor: Option<i8>,
}

fn month(step: usize) -> usize {
    [31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366, 397, 425].partition_point(|&end| end <= step) % 12
}

impl Case {
    fn random(random: &mut fastrand::Rng) -> Self {
        let of_time: [Partition; 5] = [
            ("", |_| 0),
            ("PARTITION BY y, x", |_| 0),
            ("PARTITION BY year(time)", |step| step / 366),
            ("PARTITION BY month(time), x", month),
            ("PARTITION BY tile(time, 7)", |step| step / 7),
        ];
        let axis = [0, 0, 0, 1, 2][random.usize(..5)];
        let offset = [1, 1, 2, 3, 40, 1000][random.usize(..6)];
        Self {
            axis,
            descends: random.bool(),
            partition: of_time[if axis == 0 { random.usize(..5) } else { 0 }],
            lag: random.bool().then(|| (offset, random.bool().then_some(-7))),
            floor: random.bool().then(|| random.i8(-50..20)),
        }
    }

    fn sql(&self) -> String {
        let call = match self.lag {
            None => "sum(v)".to_owned(),
            Some((offset, None)) => format!("lag(v, {offset})"),
            Some((offset, Some(default))) => format!("lag(v, {offset}, {default})"),
        };
        let (along, way) = (["time", "y", "x"][self.axis], if self.descends { "DESC" } else { "" });
        let condition = self.floor.map(|floor| format!("WHERE v > {floor}")).unwrap_or_default();
        format!("SELECT {call} OVER ({} ORDER BY {along} {way}) AS r FROM 'v*.nc' {condition}", self.partition.0)
    }

    fn expected(&self, cube: &Cube) -> Vec<f64> {
        let (len, stride): (usize, usize) = (cube.shape[self.axis], cube.shape[self.axis + 1..].iter().product());
        let passes = |cell: usize| self.floor.is_none_or(|floor| cube.cells[cell] > floor.into());
        let value = |cell: usize| if passes(cell) { f64::from(cube.cells[cell]) } else { f64::NAN };
        let of_cell = |cell: usize| {
            let (own, group) = (cell / stride % len, self.partition.1);
            let nearest_first: Vec<usize> =
                if self.descends { (own..len).collect() } else { (0..=own).rev().collect() };
            let frame = nearest_first.into_iter().filter(|&position| group(position) == group(own));
            let mut values = frame.map(|position| value(cell - own * stride + position * stride));
            match self.lag {
                _ if !passes(cell) => None,
                Some((offset, default)) => values.nth(offset).or(default.map(f64::from)),
                None => values.filter(|value| !value.is_nan()).reduce(|a, b| a + b),
            }
        };
        (0..cube.cells.len()).map(|cell| of_cell(cell).unwrap_or(f64::NAN)).collect()
    }
}

#[test]
fn windows_cross_files_and_nodes() {
    for seed in 0..48 {
        let (workspace, cube, random) =
            (Workspace::new(), Cube::random(SHAPE, seed), &mut fastrand::Rng::with_seed(seed));
        let nodes = workspace.nodes([1, 3][random.usize(..2)]);
        let (steps, chunk) = (random.usize(20..200), random.bool().then(|| [random.usize(1..30), 2, 3]));
        for first in (0..SHAPE[0]).step_by(steps) {
            let name =
                format!("n{}/v{first:03}.nc", random.usize(..nodes.iter().filter(|it| it.contains('=')).count()));
            workspace.write(&name, &cube, first..SHAPE[0].min(first + steps), chunk);
        }
        let case = Case::random(random);
        workspace.query(&case.sql(), &nodes);
        assert_close(&workspace.read("out.nc", "r"), &case.expected(&cube), &format!("seed {seed}: {}", case.sql()));
    }
}

#[test]
fn windows_cross_the_reads_of_one_file_along_any_axis() {
    let (workspace, cube) = (Workspace::new(), Cube::random([3, 4, 100_001], 1));
    workspace.write("v.nc", &cube, 0..3, None);
    for (axis, descends, lag) in [(0, true, None), (1, false, None), (1, true, Some((2, Some(1))))] {
        let case = Case { axis, descends, partition: ("", |_| 0), lag, floor: None };
        workspace.query(&case.sql(), &[]);
        assert_close(&workspace.read("out.nc", "r"), &case.expected(&cube), &case.sql());
    }
    workspace.query("SELECT sum(index(x)) OVER (ORDER BY x) - lag(x) OVER (ORDER BY x) + 0 * v AS r FROM 'v.nc'", &[]);
    let expected = |(cell, value): (usize, &f32)| match (cell % cube.shape[2]) as f64 {
        0.0 => f64::NAN,
        x => x * (x + 1.0) / 2.0 - (x - 1.0) + 0.0 * f64::from(*value),
    };
    assert_close(
        &workspace.read("out.nc", "r"),
        &Vec::from_iter(cube.cells.iter().enumerate().map(expected)),
        "along x",
    );
}

#[test]
fn a_long_lag_waits_on_the_disk() {
    let (workspace, cube, step) = (Workspace::new(), Cube::random([48, 400, 250], 2), 400 * 250);
    workspace.write("v.nc", &cube, 0..48, None);
    let flags = ["--memory", "48Mi"].map(String::from);
    let status = workspace.query("SELECT lag(v, 24) OVER (ORDER BY time) AS r FROM 'v.nc'", &flags);
    let expected = std::iter::repeat_n(f64::NAN, 24 * step).chain(cube.cells[..24 * step].iter().map(|&it| it.into()));
    assert_close(&workspace.read("out.nc", "r"), &Vec::from_iter(expected), "a long lag");
    assert!(status["stats"]["spilledBytes"].as_u64() > Some(0), "{status}");
}

#[test]
fn a_total_follows_the_coordinate_and_stays_undefined() {
    let workspace = Workspace::new();
    let mut file = netcdf::create(workspace.path("a.nc")).unwrap();
    for (name, values) in [("depth", [5.0, 4.0, 3.0, 2.0, 1.0]), ("mixed", [1.0, 3.0, 2.0, 4.0, 5.0])] {
        file.add_dimension(name, 5).unwrap();
        file.add_variable::<f64>(name, &[name]).unwrap().put_values(&values, ..).unwrap();
    }
    let cells = [1.0, f64::NEG_INFINITY, f64::INFINITY, -0.0, f64::NAN];
    file.add_variable::<f64>("v", &["depth"]).unwrap().put_values(&cells, ..).unwrap();
    file.add_variable::<f64>("w", &["mixed"]).unwrap().put_values(&cells, ..).unwrap();
    drop(file);
    workspace.query("SELECT sum(v) OVER (ORDER BY depth ROWS UNBOUNDED PRECEDING) AS r FROM 'a.nc'", &[]);
    assert_close(&workspace.read("out.nc", "r"), &[f64::NAN, f64::NAN, f64::INFINITY, 0.0, f64::NAN], "downwards");
    fs::remove_file(workspace.path("out.nc")).unwrap();

    let over = "OVER (ORDER BY depth)";
    for (items, words) in [
        (format!("v, sum(index(depth) + 4611686018427387904) {over}"), "overflow"),
        ("sum(w) OVER (ORDER BY mixed)".into(), "neither only rises nor only falls"),
    ] {
        let output =
            workspace.command(&["query", &format!("SELECT {items} FROM 'a.nc'"), "-o", "out.nc"]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(words) && !workspace.path("out.nc").exists(), "{items}: {message}");
    }
}
