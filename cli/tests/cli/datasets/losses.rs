//! What a refresh may drop and what it must notice, and what an earlier release has stored.

use std::fs;

use serde_json::{Value, json};

use super::{SHELF, assert_holds, command, dataset, finish, job, run};
use crate::workspace::{Cube, Workspace};

/// Two files on each of three nodes, staged twice over.
fn staged() -> (Workspace, Cube, Vec<String>, [Value; 1]) {
    let (workspace, cube) = (Workspace::new(), Cube::random([6, 4, 5], 31));
    (0..6).for_each(|step| workspace.write(&format!("n{}/{step}.nc", step / 2), &cube, step..step + 1, None));
    let (nodes, resources) = (workspace.nodes(3), [dataset("*.nc", &json!({ "replicas": 2 }))]);
    run(&workspace, &resources, &nodes);
    (workspace, cube, nodes, resources)
}

#[test]
fn a_refresh_keeps_the_files_of_a_lost_node() {
    let (workspace, cube, nodes, resources) = staged();
    fs::remove_dir_all(workspace.path("n2")).unwrap();
    // The second refresh no longer has that node among its members.
    for _ in 0..2 {
        let status = run(&workspace, &resources, &nodes[..2]);
        assert!(status["files"] == 6 && status["warnings"].to_string().contains("reached on n2"), "{status}");
        assert_holds(&workspace, &cube, &nodes[..2]);
    }
    assert_holds(&workspace, &cube, &nodes[..1]);
}

#[test]
fn only_a_disk_that_still_has_other_files_can_drop_one() {
    let (workspace, mut cube, nodes, resources) = staged();
    fs::remove_file(workspace.path("n2/5.nc")).unwrap();
    assert_eq!(run(&workspace, &resources, &nodes)["files"], 5);
    cube.cells.truncate(5 * 20);

    fs::remove_file(workspace.path("n2/4.nc")).unwrap();
    let said = finish(command(&workspace, &resources, &nodes), 1);
    assert!(said.contains("no file matches '*.nc' on n2, which had 4.nc"), "{said}");
    assert_holds(&workspace, &cube, &nodes);
}

#[test]
fn a_refresh_tells_new_content_from_a_new_change_time() {
    for placement in [Value::Null, json!({})] {
        let (workspace, resources) = (Workspace::new(), [dataset("a.nc", &placement)]);
        let [first, second] = [32, 33].map(|seed| Cube::random([3, 4, 5], seed));
        workspace.write("a.nc", &first, 0..3, None);
        workspace.write("other", &second, 0..3, None);
        run(&workspace, &resources, &[]);

        workspace.shell("chmod 640 a.nc");
        let status = run(&workspace, &resources, &[]);
        assert_eq!([&status["version"], &status["copiedBytes"]], [1, 0], "{placement}");
        assert_eq!(assert_holds(&workspace, &first, &[])["warnings"], Value::Null);

        workspace.shell("touch -r a.nc other && cp -p other a.nc");
        assert_eq!(run(&workspace, &resources, &[])["version"], 2, "{placement}");
        assert_holds(&workspace, &second, &[]);
    }
}

/// `format-1` is the store that release 0.1.0 made on the node `n0`, with an index, of the numbers from 0 to 199 in
/// eight steps. Every later release must open it: never change those files.
#[test]
fn a_dataset_and_an_index_of_format_1_are_used() {
    let (workspace, stored) = (Workspace::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/datasets/format-1"));
    workspace.shell(&format!("mkdir -p n0/{SHELF} && cp -R '{stored}/.' n0/{SHELF}"));
    let (cube, nodes) = (Cube { shape: [8, 1, 25], cells: (0..200_u8).map(f32::from).collect() }, workspace.nodes(2));
    let assert_is_used = |nodes: &[String]| {
        assert_eq!(assert_holds(&workspace, &cube, nodes)["warnings"], Value::Null);
        let status = run(&workspace, &[job("SELECT max(v) AS m FROM t")], nodes);
        assert_eq!(workspace.read("out.nc", "m"), [199.0]);
        assert_eq!((&status["stats"]["readBytes"], &status["warnings"]), (&json!(0), &Value::Null));
    };
    assert_is_used(&nodes[..1]);

    // A repair writes the catalogue in today's format, and must keep the blocks and their index.
    let mut same = dataset("*.nc", &json!({ "policy": "Random", "blockSize": "1Ki" }));
    same["spec"]["index"] = json!({});
    let mut repair = command(&workspace, &[same], &nodes);
    repair.arg("--repair");
    finish(repair, 0);
    assert_eq!([&workspace.report()["version"], &workspace.report()["copiedBytes"]], [2, 0]);
    assert_is_used(&nodes);
}
