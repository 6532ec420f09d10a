//! Making a dataset, making it again, and removing it.

use std::fs;

use serde_json::{Value, json};

use super::{SHELF, assert_holds, command, dataset, files_below, finish, job, run};
use crate::workspace::{Cube, Workspace};

/// The source's bytes in each block of a node, sorted. Their length is 16 bytes from the end of the block's file.
fn blocks_of(workspace: &Workspace, node: &str) -> Vec<Vec<u8>> {
    let data = |path| {
        let bytes: Vec<u8> = fs::read(path).unwrap();
        bytes[..u64::from_le_bytes(*bytes[bytes.len() - 16..].first_chunk().unwrap()) as usize].to_vec()
    };
    let mut blocks: Vec<_> =
        files_below(&workspace.path(node).join(SHELF).join("blocks")).into_iter().map(data).collect();
    blocks.sort();
    blocks
}

/// Each node has this version alone, and just the blocks that it gives that node, cut from the files under `n0`.
#[track_caller]
fn assert_stored(workspace: &Workspace, nodes: &[&str], version: u64) -> Value {
    let read = |node: &&str| {
        let versions = workspace.path(node).join(SHELF).join("versions");
        assert_eq!(files_below(&versions).len(), 2, "a catalogue and its headers");
        let text = fs::read_to_string(versions.join(format!("{version}.catalogue"))).unwrap();
        serde_json::from_str::<Value>(text.split_once('\n').unwrap().1).unwrap()
    };
    let catalogue = read(&nodes[0]);
    for (member, node) in nodes.iter().enumerate() {
        assert_eq!(read(node), catalogue);
        let mut expected = Vec::new();
        for file in catalogue["files"].as_array().unwrap() {
            let bytes = fs::read(workspace.path("n0").join(file["name"].as_str().unwrap())).unwrap();
            let edges: Vec<usize> = serde_json::from_value(file["content"]["blocks"]["edges"].clone()).unwrap();
            let holders: Vec<Vec<usize>> =
                serde_json::from_value(file["content"]["blocks"]["holders"].clone()).unwrap();
            assert_eq!((edges[0], edges[edges.len() - 1]), (0, bytes.len()));
            let mine = edges.windows(2).zip(holders).filter(|(_, holders)| holders.contains(&member));
            expected.extend(mine.map(|(edges, _)| bytes[edges[0]..edges[1]].to_vec()));
        }
        expected.sort();
        assert!(blocks_of(workspace, node) == expected, "the blocks on {node}");
    }
    catalogue
}

fn size(workspace: &Workspace, name: &str) -> u64 {
    workspace.path(name).metadata().unwrap().len()
}

#[test]
fn blocks_hold_the_unchanged_bytes_under_every_policy() {
    let (workspace, cube) = (Workspace::new(), Cube::random([12, 20, 30], 1));
    workspace.write("n0/a.nc", &cube, 0..6, None);
    workspace.write("n0/b.nc", &cube, 6..12, Some([2, 10, 30]));
    let (nodes, total) = (workspace.nodes(3), size(&workspace, "n0/a.nc") + size(&workspace, "n0/b.nc"));
    for (version, policy) in (1..).zip(["Record", "RoundRobin", "Range", "Hash", "Cyclic", "Hilbert", "Random"]) {
        let placement = json!({ "policy": policy, "blockSize": "4Ki", "replicas": 2 });
        let status = run(&workspace, &[dataset("*.nc", &placement)], &nodes);
        assert_eq!([&status["phase"], &status["conditions"][0]["type"]], ["Ready", "Ready"]);
        let figures = ["version", "files", "sourceBytes", "storedBytes", "progress"].map(|field| &status[field]);
        assert_eq!(figures, [version, 2, total, 2 * total, 100], "{policy}");
        assert_stored(&workspace, &["n0", "n1", "n2"], version);
    }
    assert_holds(&workspace, &cube, &nodes);
}

#[test]
fn only_what_has_changed_is_copied_again() {
    let (workspace, mut cube) = (Workspace::new(), Cube::random([12, 20, 30], 2));
    workspace.write("n0/a.nc", &cube, 0..4, None);
    workspace.write("n0/b.nc", &cube, 4..8, None);
    let mut nodes = workspace.nodes(2);
    let stage = |replicas: usize, nodes: &[String]| {
        let status = run(&workspace, &[dataset("*.nc", &json!({ "blockSize": "4Ki", "replicas": replicas }))], nodes);
        let version = status["version"].as_u64().unwrap();
        assert_stored(&workspace, &["n0", "n1"], version);
        (version, status["copiedBytes"].as_u64().unwrap())
    };
    let file = size(&workspace, "n0/a.nc");
    assert_eq!(stage(1, &nodes), (1, 2 * file));
    nodes.reverse();
    assert_eq!(stage(1, &nodes), (1, 0));

    cube.cells[4 * 600..].reverse();
    workspace.write("n0/b.new", &cube, 4..8, None);
    fs::rename(workspace.path("n0/b.new"), workspace.path("n0/b.nc")).unwrap();
    assert_eq!(stage(1, &nodes), (2, file));
    workspace.write("n0/c.nc", &cube, 8..12, None);
    assert_eq!(stage(1, &nodes), (3, file));
    assert_holds(&workspace, &cube, &nodes);

    assert_eq!(stage(2, &nodes), (4, 3 * file));
    fs::remove_file(workspace.path("n0/c.nc")).unwrap();
    assert_eq!(stage(1, &nodes), (5, 0));
}

#[test]
fn replicas_lie_in_different_zones() {
    let workspace = Workspace::new();
    workspace.write("n0/a.nc", &Cube::random([12, 20, 30], 3), 0..12, None);
    let zones = ["n0=east", "n1=east", "n2=west", "n3=west"].map(|zone| format!("--zone={zone}"));
    let flags = [workspace.nodes(4), zones.to_vec()].concat();
    run(&workspace, &[dataset("a.nc", &json!({ "blockSize": "4Ki", "replicas": 2 }))], &flags);
    let catalogue = assert_stored(&workspace, &["n0", "n1", "n2", "n3"], 1);
    for holders in catalogue["files"][0]["content"]["blocks"]["holders"].as_array().unwrap() {
        assert_ne!(holders[0].as_u64().unwrap() / 2, holders[1].as_u64().unwrap() / 2);
    }
}

#[test]
fn one_machine_needs_no_nodes_and_the_report_is_the_jobs() {
    let (workspace, cube) = (Workspace::new(), Cube::random([6, 20, 30], 4));
    workspace.write("a.nc", &cube, 0..6, None);
    let in_place = dataset("a.nc", &Value::Null);
    let said = finish(command(&workspace, &[in_place], &[]), 0);
    assert!(said.starts_with("dataset d: version 1, 1 file of 14.") && said.ends_with("in place\n"), "{said}");
    assert!(blocks_of(&workspace, "").is_empty());
    assert_holds(&workspace, &cube, &[]);

    let staged = dataset("a.nc", &json!({ "replicas": 2 }));
    let said = finish(command(&workspace, &[staged.clone(), job("SELECT max(v) AS m FROM t"), staged], &[]), 0);
    assert!(said.contains("warning: placement.replicas is 2") && said.contains("on 1 node; 0 B copied"), "{said}");
    assert_eq!(workspace.report()["datasets"], json!({ "d": 2 }));
    fs::remove_file(workspace.path("a.nc")).unwrap();
    assert_holds(&workspace, &cube, &[]);
}

#[test]
fn a_directory_that_two_workers_see_is_one_member_and_a_copy_of_it_another() {
    let (workspace, cube) = (Workspace::new(), Cube::random([6, 20, 30], 5));
    workspace.write("n0/a.nc", &cube, 0..6, None);
    let (resources, mut flags) = ([dataset("a.nc", &json!({ "blockSize": "4Ki" }))], workspace.nodes(1));
    flags.push("--node=twin=n0".into());
    assert_eq!(run(&workspace, &resources, &flags)["nodes"].as_array().unwrap().len(), 1);
    assert_holds(&workspace, &cube, &flags);

    let copy = std::process::Command::new("cp").args(["-r", "n0", "n1"]).current_dir(workspace.path("")).status();
    assert!(copy.unwrap().success());
    assert_eq!(run(&workspace, &resources, &workspace.nodes(2))["copiedBytes"], 0);
    assert_stored(&workspace, &["n0", "n1"], 2);
}

#[test]
fn a_source_that_cannot_be_read_leaves_the_version_before() {
    let (workspace, cube) = (Workspace::new(), Cube::random([6, 20, 30], 6));
    workspace.write("a.nc", &cube, 0..6, None);
    let resources = [dataset("*.nc", &json!({}))];
    run(&workspace, &resources, &[]);
    fs::write(workspace.path("b.nc"), "<html>").unwrap();
    assert!(finish(command(&workspace, &resources, &[]), 1).contains("b.nc"));
    assert_eq!(workspace.report()["phase"], "Failed");
    assert_eq!(assert_holds(&workspace, &cube, &[])["datasets"]["d"], 1);
}

#[test]
fn too_many_blocks_are_refused_before_any_is_copied() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random([2, 2, 2], 7), 0..2, None);
    fs::File::options().write(true).open(workspace.path("a.nc")).unwrap().set_len(8 << 30).unwrap();
    let said = finish(command(&workspace, &[dataset("a.nc", &json!({ "blockSize": "1Ki" }))], &[]), 2);
    assert!(said.contains("Raise placement.blockSize") && blocks_of(&workspace, "").is_empty(), "{said}");
}

/// The operator advises it when it cannot free the blocks.
#[test]
fn removing_a_datasets_folder_by_hand_frees_it_and_its_name() {
    let (workspace, cube) = (Workspace::new(), Cube::random([6, 20, 30], 8));
    workspace.write("n0/a.nc", &cube, 0..6, None);
    let (nodes, resources) = (workspace.nodes(2), [dataset("a.nc", &json!({ "replicas": 2 }))]);
    run(&workspace, &resources, &nodes);
    for (node, left) in [("n0", vec![workspace.path("n0/a.nc")]), ("n1", vec![])] {
        fs::remove_dir_all(workspace.path(node).join(SHELF)).unwrap();
        assert_eq!(files_below(&workspace.path(node)), left);
    }
    run(&workspace, &resources, &nodes);
    assert_holds(&workspace, &cube, &nodes);
}

#[test]
fn removal_frees_the_store_and_leaves_the_source() {
    let workspace = Workspace::new();
    workspace.write("n0/a.nc", &Cube::random([6, 20, 30], 8), 0..6, None);
    let (nodes, source) = (workspace.nodes(2), fs::read(workspace.path("n0/a.nc")).unwrap());
    let resources = [dataset("a.nc", &json!({ "replicas": 2 })), job("SELECT max(v) AS m FROM t")];
    run(&workspace, &resources, &nodes);
    fs::remove_file(workspace.path("out.nc")).unwrap();
    for _ in 0..2 {
        let mut delete = workspace.command(&["run", "--delete", "run.json"]);
        delete.args(&nodes);
        assert_eq!(finish(delete, 0), "dataset d: removed\n");
    }
    assert_eq!(files_below(&workspace.path("n0")), [workspace.path("n0/a.nc")]);
    assert!(files_below(&workspace.path("n1")).is_empty() && !workspace.path("out.nc").exists());
    assert_eq!(fs::read(workspace.path("n0/a.nc")).unwrap(), source);

    finish(command(&workspace, &resources[1..], &nodes), 1);
    workspace.fail(&["run", "--delete", "run.json"], 2, "are for an ArrayDataset");
}

#[test]
fn the_manuals_example_gives_what_its_query_gives_on_the_files() {
    let workspace = Workspace::new();
    workspace.succeed(&["sample", "n0/data", "--degrees", "30"]);
    let mut example =
        workspace.command(&["run", concat!(env!("CARGO_MANIFEST_DIR"), "/../manifests/datasets/temperatures.yaml")]);
    example.args(workspace.nodes(3));
    finish(example, 0);
    workspace.query("SELECT median(tasmax) AS m FROM 'n0/data/tasmax_*.nc' GROUP BY month(time), lat, lon", &[]);
    assert_eq!(workspace.read("monthly-medians.nc", "tasmax"), workspace.read("out.nc", "m"));
}
