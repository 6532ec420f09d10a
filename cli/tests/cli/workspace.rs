//! A temporary directory to put files in and run `arrayjob` from.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const FILL: f32 = -999.0;

pub(crate) struct Workspace(TempDir);

/// A float32 array `v(time, y, x)`, NaN where missing.
pub(crate) struct Cube {
    pub(crate) shape: [usize; 3],
    pub(crate) cells: Vec<f32>,
}

impl Cube {
    /// Values with many ties, a tenth of them missing.
    pub(crate) fn random(shape: [usize; 3], seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let cell = |_| if random.u8(..10) == 0 { f32::NAN } else { f32::from(random.i16(-400..400)) / 8.0 };
        Self { shape, cells: (0..shape.iter().product()).map(cell).collect() }
    }

    pub(crate) fn at(&self, time: usize, y: usize, x: usize) -> f32 {
        self.cells[(time * self.shape[1] + y) * self.shape[2] + x]
    }
}

impl Workspace {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes some steps of a cube: as NetCDF-4 in deflated chunks of that shape, or else as NetCDF-3.
    pub(crate) fn write(&self, name: &str, cube: &Cube, steps: Range<usize>, chunk: Option<[usize; 3]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let options = if chunk.is_some() { netcdf::Options::NETCDF4 } else { netcdf::Options::_64BIT_OFFSET };
        let mut file = netcdf::create_with(path, options).unwrap();
        let [_, rows, columns] = cube.shape;
        file.add_unlimited_dimension("time").unwrap();
        file.add_dimension("y", rows).unwrap();
        file.add_dimension("x", columns).unwrap();
        file.add_variable::<f64>("time", &["time"]).unwrap().put_attribute("units", "days since 2000-01-01").unwrap();
        let mut variable = file.add_variable::<f32>("v", &["time", "y", "x"]).unwrap();
        variable.set_fill_value(FILL).unwrap();
        if let Some(chunk) = chunk {
            variable.set_chunking(&chunk).unwrap();
            variable.set_compression(1, true).unwrap();
        }
        file.enddef().unwrap();

        let times: Vec<f64> = steps.clone().map(|step| step as f64).collect();
        file.variable_mut("time").unwrap().put_values(&times, 0..steps.len()).unwrap();
        let cells = &cube.cells[steps.start * rows * columns..steps.end * rows * columns];
        let raw: Vec<f32> = cells.iter().map(|&cell| if cell.is_nan() { FILL } else { cell }).collect();
        file.variable_mut("v").unwrap().put_values(&raw, (0..steps.len(), .., ..)).unwrap();
    }

    /// The flags for nodes `n0`, `n1` …, each with the directory of that name.
    pub(crate) fn nodes(&self, count: usize) -> Vec<String> {
        (0..count).for_each(|node| fs::create_dir_all(self.path(&format!("n{node}"))).unwrap());
        (0..count).map(|node| format!("--node=n{node}=n{node}")).collect()
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_arrayjob"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Runs a command that must succeed, and returns its standard output.
    pub(crate) fn succeed(&self, arguments: &[&str]) -> String {
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        assert!(status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    /// A shell that runs a script with the program on the PATH, and stops at its first failure.
    pub(crate) fn script(&self, script: &str) -> Command {
        let programs = PathBuf::from(env!("CARGO_BIN_EXE_arrayjob")).with_file_name("");
        let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell.args(["-ec", script]).env("PATH", path).current_dir(self.0.path());
        shell
    }

    /// Runs a script that must succeed, and returns its standard output.
    pub(crate) fn shell(&self, script: &str) -> String {
        let Output { status, stdout, stderr } = self.script(script).output().unwrap();
        assert!(status.success(), "{script}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    /// Runs a command that must end with that status, say that, and leave the directory as it was.
    pub(crate) fn fail(&self, arguments: &[&str], code: i32, words: &str) {
        let before = self.listing();
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        let stderr = String::from_utf8_lossy(&stderr);
        assert_eq!(status.code(), Some(code), "{arguments:?}: {stderr}");
        assert!(stderr.contains(words) && !stderr.contains("panicked"), "{arguments:?}: {stderr}");
        assert_eq!((stdout, self.listing()), (Vec::new(), before));
    }

    /// The flag for the memory that is advised to a query which has too `little`.
    pub(crate) fn advised_memory(&self, sql: &str, little: &str) -> String {
        let output = self.command(&["query", sql, little]).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        let size = message.split_once("at least ").and_then(|(_, rest)| rest.split_once("Mi"));
        assert!(output.status.code() == Some(2) && size.is_some(), "{message}");
        format!("--memory={}Mi", size.unwrap().0)
    }

    /// Runs a query into `out.nc`, and returns its status.
    pub(crate) fn query(&self, sql: &str, flags: &[String]) -> Value {
        let fixed = ["query", sql, "-o", "out.nc", "--overwrite", "--report", "report.json"];
        self.succeed(&fixed.into_iter().chain(flags.iter().map(String::as_str)).collect::<Vec<_>>());
        self.report()
    }

    /// Writes `job.json`, for a query that names its own files.
    pub(crate) fn write_job(&self, sql: &str, tuning: &Value) {
        let job = serde_json::json!({
            "apiVersion": "arrayjob.io/v1alpha1",
            "kind": "ArrayJob",
            "metadata": { "name": "job" },
            "spec": { "inputs": [{ "name": "unused", "files": ["*.nc"] }], "query": { "sql": sql }, "tuning": tuning },
        });
        fs::write(self.path("job.json"), job.to_string()).unwrap();
    }

    pub(crate) fn report(&self) -> Value {
        serde_json::from_slice(&fs::read(self.path("report.json")).unwrap()).unwrap()
    }

    /// A variable of a result, NaN where missing.
    pub(crate) fn read(&self, name: &str, variable: &str) -> Vec<f64> {
        let file = netcdf::open(self.path(name)).unwrap();
        let variable = file.variable(variable).unwrap();
        let fill = variable.attribute("_FillValue").map(|fill| match fill.value().unwrap() {
            netcdf::AttributeValue::Longlong(fill) => fill as f64,
            fill => f64::try_from(fill).unwrap(),
        });
        let values = variable.get_values::<f64, _>(..).unwrap();
        values.into_iter().map(|value| if Some(value) == fill { f64::NAN } else { value }).collect()
    }

    /// Each name in the directory, hidden ones too, and its size.
    pub(crate) fn listing(&self) -> Vec<(PathBuf, u64)> {
        self.listing_of("")
    }

    pub(crate) fn listing_of(&self, directory: &str) -> Vec<(PathBuf, u64)> {
        let entries = fs::read_dir(self.path(directory)).unwrap().map(Result::unwrap);
        let mut names: Vec<_> =
            entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?.len()))).collect();
        names.sort();
        names
    }
}

/// Results are float32, so they agree with a float64 reference to that precision.
#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = found == expected || (found - expected).abs() <= 1e-6 * expected.abs() + 1e-9;
        assert!(is_close || (found.is_nan() && expected.is_nan()), "{what}: cell {index} is {found}, not {expected}");
    }
}
