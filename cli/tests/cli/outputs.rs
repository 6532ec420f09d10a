//! Results on a disk: whole or not at all, and never in the place of something else.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::s3::python;
use crate::workspace::{Cube, Workspace};

pub(crate) const FORMATS: [&str; 4] = ["out.nc", "out.zarr", "out.csv", "out.parquet"];
pub(crate) const COPY: &str = "SELECT v FROM 'a.nc'";

/// The cells of `v` in a store that holds a cube, decoded with no help from ArrayJob.
fn zarr_cells(store: &Path) -> Vec<Option<f32>> {
    let script = "import sys, zarr; sys.stdout.buffer.write(zarr.open_consolidated(sys.argv[1])['v'][...].tobytes())";
    let run = python(script).arg(store).output();
    let run = run.expect("the tests' Python is missing: run `scripts/setup test`");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    present(run.stdout.as_chunks().0.iter().copied().map(f32::from_ne_bytes))
}

fn present(cells: impl IntoIterator<Item = f32>) -> Vec<Option<f32>> {
    cells.into_iter().map(|cell| Some(cell).filter(|cell| !cell.is_nan())).collect()
}

pub(crate) fn with_cube(shape: [usize; 3]) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random(shape, 0), 0..shape[0], None);
    workspace
}

/// Starts a long job, and returns once it has begun its result in `results`, if only as a file with no name.
fn start_writing(workspace: &Workspace, output: &str) -> Child {
    let sql = "SELECT median(v), median(v * v), median(v + 1) FROM 'a.nc' GROUP BY y, x";
    let mut child =
        workspace.command(&["query", sql, "-o", output, "--overwrite"]).stderr(Stdio::null()).spawn().unwrap();
    let (open, results) =
        (format!("/proc/{}/fd", child.id()), workspace.path("").canonicalize().unwrap().join("results"));
    let is_result =
        |entry: fs::DirEntry| fs::read_link(entry.path()).is_ok_and(|it| it != results && it.starts_with(&results));
    while !fs::read_dir(&open).is_ok_and(|entries| entries.flatten().any(is_result)) {
        assert!(child.try_wait().unwrap().is_none(), "the job ended before it began to write");
        std::thread::yield_now();
    }
    child
}

fn results(workspace: &Workspace) -> Vec<String> {
    let entries = fs::read_dir(workspace.path("results")).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn several_nodes_write_one_store_and_one_ordered_table() {
    let (workspace, cube) = (Workspace::new(), Cube::random([12, 50, 100], 1));
    for (node, steps) in [7..12, 0..3, 3..7].into_iter().enumerate() {
        workspace.write(&format!("n{node}/{node}.nc"), &cube, steps, None);
    }
    let nodes = workspace.nodes(3);
    for output in ["new/out.zarr/", "out.csv"] {
        let fixed = ["query", "SELECT v FROM '*.nc'", "-o", output];
        workspace.succeed(&fixed.into_iter().chain(nodes.iter().map(String::as_str)).collect::<Vec<_>>());
    }
    let expected = present(cube.cells.iter().copied());
    assert!(zarr_cells(&workspace.path("new/out.zarr")) == expected);
    let row = |(at, cell): (usize, &Option<f32>)| {
        Some(format!("2000-01-{:02}T00:00:00,{},{},{}\r\n", 1 + at / 5000, at / 100 % 50, at % 100, (*cell)?))
    };
    let rows: String = expected.iter().enumerate().filter_map(row).collect();
    assert!(fs::read_to_string(workspace.path("out.csv")).unwrap() == format!("time,y,x,v\r\n{rows}"));
}

#[test]
fn a_stopped_or_killed_job_leaves_no_result_and_loses_none() {
    let workspace = with_cube([400, 100, 100]);
    let small = "SELECT v FROM 'a.nc' WHERE index(time) = 0 AND index(y) = 0";
    for name in FORMATS {
        let output = format!("results/{name}");
        let mut child = start_writing(&workspace, &output);
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        assert_eq!((child.wait().unwrap().code(), results(&workspace)), (Some(130), vec![]));

        workspace.succeed(&["query", small, "-o", &output]);
        let content = || fs::read(workspace.path(&output.replace(".zarr", ".zarr/.zmetadata"))).unwrap();
        let (old, mut child) = (content(), start_writing(&workspace, &output));
        child.kill().unwrap();
        assert_eq!((child.wait().unwrap().signal(), content()), (Some(9), old));
        assert!(results(&workspace).iter().all(|found| found == name || found.starts_with(".arrayjob-")));

        workspace.succeed(&["query", small, "-o", &output, "--overwrite"]);
        // A run that is killed as it makes its hidden directory leaves that, empty and unlocked.
        let is_swept = |found: &String| found == name || !workspace.path(&format!("results/{found}/lock")).exists();
        assert!(results(&workspace).iter().all(is_swept));
        fs::remove_dir_all(workspace.path("results")).unwrap();
    }
}

#[test]
fn a_full_disk_is_named_and_leaves_nothing() {
    let workspace = with_cube([40, 100, 100]);
    let before = workspace.listing();
    for (output, nodes) in FORMATS.into_iter().flat_map(|output| [(output, None), (output, Some("--node=n=."))]) {
        let limited =
            ["-c", "ulimit -f 32 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_arrayjob"), "query", COPY, "-o", output];
        let run = Command::new("sh").args(limited).args(nodes).current_dir(workspace.path("")).output().unwrap();
        let said = String::from_utf8_lossy(&run.stderr);
        assert!(run.status.code() == Some(1) && said.contains("The disk is full") && said.contains(output), "{said}");
        assert_eq!(workspace.listing(), before);
    }
}

#[test]
fn only_a_store_is_replaced_and_never_one_that_is_read() {
    let workspace = with_cube([4, 3, 2]);
    workspace.write("mine.zarr/b.nc", &Cube::random([1, 1, 1], 0), 0..1, None);
    workspace.fail(&["query", COPY, "-o", "mine.zarr", "--overwrite"], 1, "not a Zarr store");

    workspace.succeed(&["query", "SELECT v AS old FROM 'a.nc'", "-o", "out.zarr"]);
    workspace.fail(&["query", COPY, "-o", "out.zarr"], 1, "already exists");
    workspace.succeed(&["query", COPY, "-o", "out.zarr", "--overwrite"]);
    assert!(workspace.path("out.zarr/v").exists() && !workspace.path("out.zarr/old").exists());

    workspace.fail(&["query", COPY, "-o", "out.zarr/v/more/b.csv"], 2, "inside a Zarr store");
    fs::copy(workspace.path("a.nc"), workspace.path("out.zarr/a.nc")).unwrap();
    workspace.fail(
        &["query", "SELECT v FROM 'out.zarr/a.nc'", "-o", "out.zarr", "--overwrite"],
        2,
        "one of the inputs",
    );
    workspace.fail(&["query", "SELECT v FROM 'out.zarr'", "-o", "./out.zarr", "--overwrite"], 2, "one of the inputs");
}
