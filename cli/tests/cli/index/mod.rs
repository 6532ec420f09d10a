//! Indexes: what they save, and that they are never trusted wrongly.

mod commands;
mod random;

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::workspace::{Cube, Workspace};

const SHAPE: [usize; 3] = [24, 160, 200];

/// Waves in eighths, so that sums are exact in any order, with an island of missing cells and one hot spell.
fn waves(phase: f32) -> Cube {
    let cell = |at: usize| {
        let [t, y, x] = [at / SHAPE[2] / SHAPE[1], at / SHAPE[2] % SHAPE[1], at % SHAPE[2]].map(|it| it as f32);
        let spell = (25.0 - (y - 100.0).hypot(x - 60.0) - 8.0 * (t - 13.0).abs()).max(0.0);
        let value = 10.0 * (y / 40.0 + phase).sin() + 2.0 * (x / 70.0 + t / 5.0).cos() + spell;
        if (y - 30.0).hypot(x - 150.0) < 12.0 { f32::NAN } else { (value * 8.0).round() / 8.0 }
    };
    Cube { shape: SHAPE, cells: (0..SHAPE.iter().product()).map(cell).collect() }
}

/// Runs a query into a table. Returns that, and the job's status.
fn table(workspace: &Workspace, sql: &str, tuning: &Value, flags: &[String]) -> (String, Value) {
    workspace.write_job(sql, tuning);
    let fixed = ["run", "job.json", "-o=out.csv", "--overwrite", "--report=report.json"];
    workspace.succeed(&fixed.into_iter().chain(flags.iter().map(String::as_str)).collect::<Vec<_>>());
    (fs::read_to_string(workspace.path("out.csv")).unwrap(), workspace.report())
}

fn read_share(status: &Value) -> f64 {
    status["stats"]["readBytes"].as_f64().unwrap() / status["stats"]["inputBytes"].as_f64().unwrap()
}

fn segments() -> Value {
    json!({ "indexReads": "Segments" })
}

#[test]
fn groups_that_are_ruled_out_whole_need_no_room_for_their_states() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &waves(0.0), 0..SHAPE[0], None);
    let sql = "SELECT mean(v), count(*) FROM 'a.nc' WHERE v > 20 GROUP BY y, x";
    let flags = ["--memory=64Ki".to_owned(), "--threads=1".to_owned()];
    let (scanned, _) = table(&workspace, sql, &segments(), &flags);
    workspace.succeed(&["index", "a.nc"]);
    let (indexed, status) = table(&workspace, sql, &segments(), &flags);
    assert!(indexed == scanned && read_share(&status) < 0.5, "{status:#}");
}

#[test]
fn a_rare_value_is_found_by_reading_and_sending_little_else() {
    let cube = waves(0.0);
    let hits = cube.cells.iter().enumerate().filter(|(_, value)| **value > 20.0);
    let row = |(at, value): (usize, &f32)| [(at / SHAPE[2] % SHAPE[1]) as f32, (at % SHAPE[2]) as f32, *value];
    let expected: Vec<_> = hits.map(row).collect();
    for chunk in [None, Some([1, 40, 50])] {
        let workspace = Workspace::new();
        workspace.write("a.nc", &cube, 0..SHAPE[0], chunk);
        workspace.succeed(&["index", "a.nc"]);
        let (rows, status) = table(&workspace, "SELECT v FROM 'a.nc' WHERE v > 20", &segments(), &[]);
        let parse = |line: &str| line.split(',').skip(1).map(|field| field.parse().unwrap()).collect::<Vec<f32>>();
        assert!(!expected.is_empty() && rows.lines().skip(1).map(parse).eq(expected.iter().map(Vec::from)), "{rows}");
        assert!(read_share(&status) < 0.05, "{status}");
    }
}

#[test]
fn extremes_come_from_the_index_alone_however_they_are_scattered() {
    let cube = Cube::random(SHAPE, 3);
    let expected: Vec<f32> = cube.cells.iter().copied().filter(|value| value.abs() > 49.5).collect();
    for chunk in [None, Some([5, 40, 50])] {
        let workspace = Workspace::new();
        workspace.write("a.nc", &cube, 0..SHAPE[0], chunk);
        workspace.succeed(&["index", "a.nc"]);
        let (rows, status) = table(&workspace, "SELECT v FROM 'a.nc' WHERE abs(v) > 49.5", &json!({}), &[]);
        let values = rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<f32>().unwrap());
        assert!(expected.len() > 5000 && values.eq(expected.iter().copied()) && read_share(&status) == 0.0, "{status}");
    }
}

#[test]
fn a_search_through_many_files_keeps_few_indexes_open() {
    let (workspace, files) = (Workspace::new(), 300);
    let cube = Cube { shape: [files, 1, 1], cells: (0..files).map(|step| step as f32).collect() };
    (0..files).for_each(|step| workspace.write(&format!("d/{step}.nc"), &cube, step..step + 1, None));
    workspace.succeed(&["index", "d/*.nc"]);
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -n 128 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_arrayjob"), "query", "--threads=2"]);
    command.args(["SELECT sum(v) AS s FROM 'd/*.nc' WHERE v > 297", "--report=report.json"]);
    assert!(command.current_dir(workspace.path("")).output().unwrap().status.success());
    let status = workspace.report();
    assert!(status["result"]["s"] == 597.0 && status["warnings"].is_null() && read_share(&status) < 0.01, "{status}");
}

#[test]
fn a_mask_is_read_once_however_many_boxes_the_extremes_lie_in() {
    let (workspace, shape) = (Workspace::new(), [8, 60, 2000]);
    let spots = |at: usize| if at % 400 < 4 { 100.0 } else { (at % 50) as f32 };
    workspace.write(
        "a.nc",
        &Cube { shape, cells: (0..shape.iter().product()).map(spots).collect() },
        0..8,
        Some([1, 60, 2000]),
    );
    workspace.succeed(&["query", "SELECT max(v) AS top FROM 'a.nc' GROUP BY y, x", "-o=top.zarr"]);
    workspace.succeed(&["index", "a.nc"]);
    let read = |sql: &str| table(&workspace, sql, &json!({}), &[]).1["stats"]["readBytes"].clone();
    let once = read("SELECT sum(top) AS s FROM 'top.zarr'");
    assert_eq!(read("SELECT sum(top) AS s FROM 'a.nc' NATURAL JOIN 'top.zarr' WHERE v > 99"), once);
}

#[test]
fn a_count_or_an_extreme_reads_only_the_edges() {
    let (workspace, cube) = (Workspace::new(), waves(0.0));
    workspace.write("a.nc", &cube, 0..SHAPE[0], None);
    workspace.succeed(&["index", "a.nc"]);
    let valid = || cube.cells.iter().copied().filter(|cell| !cell.is_nan());
    let (least, greatest) = (valid().fold(f32::MAX, f32::min), valid().fold(f32::MIN, f32::max));

    let (_, status) = table(&workspace, "SELECT count(v) AS n, min(v) AS a, max(v) AS b FROM 'a.nc'", &segments(), &[]);
    assert_eq!(
        (&status["result"], read_share(&status)),
        (&json!({ "n": valid().count(), "a": least, "b": greatest }), 0.0)
    );
    let (_, status) = table(&workspace, "SELECT count(*) AS n, min(v) AS a FROM 'a.nc' WHERE v > -8", &segments(), &[]);
    assert_eq!(status["result"], json!({ "n": valid().filter(|&value| value > -8.0).count(), "a": -7.875 }));
    assert!(read_share(&status) < 0.4, "{status}");
}

#[test]
fn a_stale_or_damaged_index_is_passed_over_with_a_warning() {
    let (workspace, sql) = (Workspace::new(), "SELECT sum(v) AS s FROM 'a.nc' WHERE v > 11");
    let check = |cube: &Cube, words: &str| {
        let (_, status) = table(&workspace, sql, &segments(), &[]);
        assert_eq!(status["result"]["s"], cube.cells.iter().filter(|&&value| value > 11.0).sum::<f32>());
        assert!(status["warnings"].to_string().contains(words), "{status}");
    };
    workspace.write("a.nc", &waves(0.0), 0..SHAPE[0], None);
    workspace.succeed(&["index", "a.nc"]);
    let changed = waves(2.0);
    workspace.write("a.nc", &changed, 0..SHAPE[0], None);
    check(&changed, "made before the file last changed");

    for (from_end, words) in [(false, "record of a block is damaged"), (true, "directory is damaged")] {
        workspace.succeed(&["index", "a.nc"]);
        check(&changed, "null");
        let [(path, _)] = &workspace.listing_of(".arrayjob/index")[..] else { panic!("not one index") };
        let mut bytes = fs::read(path).unwrap();
        let at = if from_end { bytes.len() - 30 } else { 40 };
        bytes[at] ^= 1;
        fs::write(path, bytes).unwrap();
        check(&changed, words);
    }
}

#[test]
fn a_damaged_copy_is_never_an_answer_and_is_made_again() {
    let (workspace, cube) = (Workspace::new(), waves(0.0));
    let run = || {
        let (_, status) = table(&workspace, "SELECT sum(v) AS s FROM 'a.nc' WHERE v > 20", &json!({}), &[]);
        assert_eq!(status["result"]["s"], cube.cells.iter().filter(|&&value| value > 20.0).sum::<f32>());
        (read_share(&status) > 0.0, status["warnings"].to_string().contains("copy of a block's extremes is damaged"))
    };
    workspace.write("a.nc", &cube, 0..SHAPE[0], None);
    workspace.succeed(&["index", "a.nc"]);
    let [(path, _)] = &workspace.listing_of(".arrayjob/index")[..] else { panic!("not one index") };
    let (mut bytes, top) = (fs::read(path).unwrap(), cube.cells.iter().copied().fold(0.0, f32::max));
    let around = cube.cells.windows(3).find(|cells| cells[1] == top).unwrap();
    let around: Vec<u8> = around.iter().flat_map(|cell| cell.to_le_bytes()).collect();
    let at = bytes.windows(around.len()).position(|bytes| bytes == around).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
    assert_eq!(run(), (true, true));
    workspace.succeed(&["index", "a.nc"]);
    assert_eq!(run(), (false, false));
}

#[test]
fn a_datasets_index_lies_with_its_blocks_and_goes_when_it_is_no_longer_asked_for() {
    let (workspace, cube) = (Workspace::new(), waves(0.0));
    workspace.write("n0/a.nc", &cube, 0..SHAPE[0], None);
    let run = |index: Value| {
        let resource = |kind, spec| json!({ "apiVersion": "arrayjob.io/v1alpha1", "kind": kind, "metadata": { "name": "d" }, "spec": spec });
        let dataset = json!({
            "source": { "files": ["a.nc"], "volume": "v" }, "store": { "volume": "v" },
            "placement": { "blockSize": "256Ki", "replicas": 2 }, "index": index,
        });
        let query = json!({ "sql": "SELECT sum(v) AS s FROM t WHERE v > 20" });
        let job = json!({ "inputs": [{ "name": "t", "dataset": "d" }], "query": query, "tuning": segments() });
        let items = [resource("ArrayDataset", dataset), resource("ArrayJob", job)];
        fs::write(workspace.path("run.json"), json!({ "kind": "List", "items": items }).to_string()).unwrap();
        workspace.succeed(&["run", "run.json", "--report=report.json", "--node=n0=n0", "--node=n1=n1", "--node=n2=n2"]);
        let status = workspace.report();
        assert_eq!(status["result"]["s"], cube.cells.iter().filter(|&&value| value > 20.0).sum::<f32>());
        (read_share(&status), workspace.listing_of("n1/.arrayjob/datasets/default/d/index").len())
    };
    workspace.nodes(3);
    let shares_and_indexes = [json!({ "variables": ["v"] }), Value::Null].map(run);
    assert!(matches!(shares_and_indexes, [(..0.05, 1), (1.0.., 0)]), "{shares_and_indexes:?}");
}

#[test]
fn a_key_whose_cells_no_aggregate_takes_keeps_its_group() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &waves(0.0), 0..SHAPE[0], None);
    let sql = "SELECT count(*) FILTER (WHERE v > 20) AS n FROM 'a.nc' WHERE v >= -10 GROUP BY bin(v, 10)";
    let (scanned, _) = table(&workspace, sql, &segments(), &[]);
    workspace.succeed(&["index", "a.nc"]);
    let (indexed, _) = table(&workspace, sql, &segments(), &[]);
    assert!(indexed == scanned && indexed.lines().skip(1).take(3).eq(["-10,0", "0,0", "10,0"]), "{indexed}");
}
