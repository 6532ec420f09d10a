//! A job gives the same answer on a dataset as on its files, and reads no more of them than their cells.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use serde_json::{Value, json};

use super::{assert_holds, command, dataset, files_below, finish, job, run};
use crate::workspace::{Cube, Workspace, assert_close};
use crate::zarr_stores::write_stores;

const QUERIES: [&str; 4] = [
    "SELECT median(v) AS r FROM t WHERE index(time) BETWEEN 1 AND 10 GROUP BY tile(time, 2), tile(y, 3)",
    "SELECT avg(v) AS r FROM t WHERE index(x) BETWEEN 2 AND 4 GROUP BY y, x",
    "SELECT count(v) AS r FROM t GROUP BY bin(v, 20)",
    "WITH c AS (SELECT avg(v) AS m FROM t GROUP BY y, x) SELECT max(t.v - c.m) AS r FROM t JOIN c USING (y, x) GROUP BY time",
];

/// Holds the dataset's answers to those on the plain files, of which every node sees all.
fn assert_same_under(workspace: &Workspace, pattern: &str, block_size: &str, policies: &[&str]) {
    let (files, nodes) = (workspace.path(pattern).display().to_string(), workspace.nodes(3));
    let expected = QUERIES.map(|sql| {
        workspace.query(&sql.replace("FROM t", &format!("FROM '{files}' AS t")), &[]);
        workspace.read("out.nc", "r")
    });
    let placed = policies.iter().map(|policy| json!({ "policy": policy, "blockSize": block_size, "replicas": 1 }));
    for placement in [Value::Null].into_iter().chain(placed) {
        run(workspace, &[dataset(&files, &placement)], &nodes);
        for (sql, expected) in QUERIES.iter().zip(&expected) {
            run(workspace, &[job(sql)], &nodes);
            assert_close(&workspace.read("out.nc", "r"), expected, &format!("{placement}: {sql}"));
        }
    }
}

/// Leaves jobs to parse the headers again, as after an upgrade.
fn remove_cached_headers(workspace: &Workspace) {
    let mut caches = files_below(&workspace.path(""));
    caches.retain(|path| path.strip_prefix(workspace.path("")).unwrap().to_string_lossy().contains("headers"));
    assert!(!caches.is_empty());
    caches.iter().for_each(|path| fs::remove_file(path).unwrap());
}

#[test]
fn netcdf_gives_the_same_answers_under_any_policy() {
    for chunk in [None, Some([2, 30, 50])] {
        let (workspace, cube) = (Workspace::new(), Cube::random([12, 60, 101], 1));
        workspace.write("source/a.nc", &cube, 0..7, chunk);
        workspace.write("source/b.nc", &cube, 7..12, chunk);
        assert_same_under(&workspace, "source/*.nc", "64Ki", &["Record", "Hilbert", "Random"]);
        remove_cached_headers(&workspace);
        fs::remove_dir_all(workspace.path("source")).unwrap();
        assert_holds(&workspace, &cube, &workspace.nodes(3));
    }
}

#[test]
fn zarr_gives_the_same_answers_under_any_policy() {
    let (workspace, cube) = (Workspace::new(), Cube::random([12, 5, 6], 2));
    write_stores(&workspace, &cube);
    assert_same_under(&workspace, "n?/*.zarr", "64Ki", &["Record", "RoundRobin", "Random"]);
    remove_cached_headers(&workspace);
    assert_holds(&workspace, &cube, &workspace.nodes(3));
}

#[test]
fn a_dataset_joins_plain_files() {
    let (workspace, cubes) = (Workspace::new(), [3, 4].map(|seed| Cube::random([8, 60, 100], seed)));
    workspace.write("n0/a.nc", &cubes[0], 0..8, None);
    run(&workspace, &[dataset("a.nc", &json!({ "blockSize": "64Ki", "replicas": 1 }))], &workspace.nodes(2));
    // The third node is no part of the dataset.
    workspace.write("n2/b.nc", &cubes[1], 0..8, Some([1, 60, 100]));
    let differences = cubes[0].cells.iter().zip(&cubes[1].cells).map(|(a, b)| f64::from(a - b));
    let expected: f64 = differences.filter(|difference| !difference.is_nan()).sum();
    for from in ["t JOIN 'b.nc' AS b", "'b.nc' AS b JOIN t"] {
        let sql = format!("SELECT sum(t.v - b.v) AS r FROM {from} USING (time, y, x)");
        let stats = &run(&workspace, &[job(&sql)], &workspace.nodes(3))["stats"];
        assert_close(&workspace.read("out.nc", "r"), &[expected], &sql);
        assert!((1..stats["readBytes"].as_u64().unwrap()).contains(&stats["remoteReadBytes"].as_u64().unwrap()));
    }
}

/// Two nodes, each with half of a cube, catalogued in place.
fn in_place() -> (Workspace, Cube, Vec<String>) {
    let (workspace, cube) = (Workspace::new(), Cube::random([8, 5, 6], 5));
    workspace.write("n0/a.nc", &cube, 0..4, None);
    workspace.write("n1/b.nc", &cube, 4..8, None);
    let nodes = workspace.nodes(2);
    run(&workspace, &[dataset("*.nc", &Value::Null)], &nodes);
    (workspace, cube, nodes)
}

fn history(workspace: &Workspace) -> String {
    let file = netcdf::open(workspace.path("out.nc")).unwrap();
    file.attribute("history").unwrap().value().unwrap().try_into().unwrap()
}

/// Changes bytes at an offset that follows from the file's size, and keeps its time of modification.
fn overwrite_unseen(workspace: &Workspace, name: &str, offset: fn(u64) -> u64, bytes: &[u8]) {
    let file = File::options().write(true).open(workspace.path(name)).unwrap();
    let before = file.metadata().unwrap();
    file.write_all_at(bytes, offset(before.len())).unwrap();
    file.set_modified(before.modified().unwrap()).unwrap();
}

#[test]
fn a_change_that_keeps_the_size_and_the_time_is_noticed() {
    let (workspace, _, nodes) = in_place();
    overwrite_unseen(&workspace, "n0/a.nc", |_| 0, b"no header");
    let said = finish(command(&workspace, &[job("SELECT max(v) FROM t")], &nodes), 1);
    assert!(said.contains("a.nc has changed since version 1") && said.contains("is not a NetCDF"), "{said}");
}

#[test]
fn a_file_that_changed_in_place_is_read_afresh() {
    let (workspace, mut cube, nodes) = in_place();
    let longer = Cube::random([11, 5, 6], 6);
    workspace.write("n1/b.nc", &longer, 4..11, Some([1, 5, 6]));
    cube.cells.splice(4 * 30.., longer.cells[4 * 30..].iter().copied());
    cube.shape = longer.shape;
    let warnings = assert_holds(&workspace, &cube, &nodes)["warnings"].to_string();
    assert!(warnings.contains("b.nc has changed since version 1"), "{warnings}");
    assert!(history(&workspace).contains("b.nc has changed"));

    run(&workspace, &[dataset("*.nc", &Value::Null)], &nodes);
    let status = assert_holds(&workspace, &cube, &nodes);
    assert_eq!((&status["datasets"], &status["warnings"]), (&json!({ "d": 2 }), &Value::Null));
    assert!(history(&workspace).ends_with("; version 2 of the dataset \"d\")"), "{}", history(&workspace));
}

#[test]
fn a_missing_node_file_or_dataset_is_named() {
    let (workspace, _, nodes) = in_place();
    let refuses = |job: Value, nodes: &[String], words: &str| {
        let said = finish(command(&workspace, &[job], nodes), 1);
        assert!(said.contains(words) && !workspace.path("out.nc").exists(), "{said}");
    };
    let mut job = job("SELECT max(v) FROM t");
    refuses(job.clone(), &nodes[..1], "has b.nc only on n1 (absent)");
    fs::remove_file(workspace.path("n1/b.nc")).unwrap();
    refuses(job.clone(), &nodes, "no file matches 'b.nc'");
    job["spec"]["inputs"][0]["dataset"] = "other".into();
    refuses(job, &nodes, "no node has a dataset named \"other\"");
}

#[test]
fn a_result_has_its_part_of_an_auxiliary_coordinate() {
    let workspace = Workspace::new();
    let mut file = netcdf::create_with(workspace.path("a.nc"), netcdf::Options::_64BIT_OFFSET).unwrap();
    file.add_dimension("y", 3).unwrap();
    file.add_dimension("x", 4).unwrap();
    file.add_variable::<f32>("v", &["y", "x"]).unwrap().put_attribute("coordinates", "lat").unwrap();
    file.add_variable::<f32>("lat", &["y", "x"]).unwrap();
    file.enddef().unwrap();
    let cells: Vec<f32> = (0..12u8).map(f32::from).collect();
    for name in ["v", "lat"] {
        file.variable_mut(name).unwrap().put_values(&cells, ..).unwrap();
    }
    file.close().unwrap();
    run(&workspace, &[dataset("a.nc", &Value::Null)], &[]);
    run(&workspace, &[job("SELECT max(v) AS r FROM t WHERE index(y) > 0 AND index(x) > 1 GROUP BY y, x")], &[]);
    assert_eq!(["r", "lat"].map(|name| workspace.read("out.nc", name)), [[6.0, 7.0, 10.0, 11.0]; 2]);
}
