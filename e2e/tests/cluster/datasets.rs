//! ArrayDatasets: making, querying, refreshing, repairing and deleting them.

use std::fs;
use std::path::PathBuf;

use arrayjob_e2e::{Cluster, Dataset, Namespace, Outage, S3, kubectl, median, winds};
use serde_json::{Value, json};

use crate::medians::{SLAB, result, slab_spec};
use crate::stores::create_secret;

const SECOND_YEAR: &str = "SELECT median(UWND) AS m FROM winds WHERE index(TIME) BETWEEN 12 AND 23 \
                           GROUP BY tile(TIME, 12), tile(FNOCY, 37), tile(FNOCX, 72)";

fn input() -> Value {
    json!({"name": "winds", "dataset": "winds"})
}

fn in_place(files: &str) -> Value {
    json!({"source": {"files": [files], "volume": "archive"}, "store": {"volume": "scratch"}})
}

/// A record is a year, as a slab is, and has several blocks.
fn placed(files: &str, replicas: u64) -> Value {
    let mut spec = in_place(files);
    spec["placement"] = json!({"recordSteps": 12, "blockSize": "128Ki", "replicas": replicas});
    spec
}

/// Stages two replicas, and then takes the credentials away. Returns the spec.
fn stage_from_s3(namespace: &Namespace) -> (Dataset<'_>, Value) {
    create_secret(namespace, "reader", &S3::start(namespace).variables());
    let mut spec = placed("", 2);
    spec["source"] = json!({"files": ["s3://archive/*.nc"], "secretName": "reader"});
    spec["repairAfterSeconds"] = json!(3600);
    let dataset = Dataset::apply(namespace, "winds", &spec);
    dataset.version(1);
    namespace.kubectl(&["delete", "secret/reader", "pod/store"]).patiently().run();
    (dataset, spec)
}

/// Runs a job that must find the first `years` years in that version, and returns its status.
fn check_slabs(namespace: &Namespace, job: &str, years: usize, version: u64) -> Value {
    let status = namespace.submit(job, slab_spec(&input())).complete();
    assert_eq!(result(&status, "m"), winds::zonal().steps(0..years * 12).reduce(&SLAB, median));
    assert_eq!(status["datasets"], json!({"winds": version}), "{status:#}");
    assert_eq!(status["attempt"], 1, "{status:#}");
    status
}

/// Runs a job that one worker pod must answer from its own disk, and returns that pod's node.
fn check_second_year(namespace: &Namespace) -> String {
    let job = namespace.submit("one-year", json!({"inputs": [input()], "query": {"sql": SECOND_YEAR}}));
    let status = job.complete();
    assert_eq!(result(&status, "m"), winds::zonal().steps(12..24).reduce(&SLAB, median));
    assert_eq!(status["stats"]["remoteReadBytes"], 0, "{status:#}");
    let mut nodes = job.nodes("worker");
    assert_eq!(nodes.len(), 1, "{nodes:?}");
    nodes.remove(0)
}

/// The name and the content of each file of the source.
fn source() -> Vec<(PathBuf, Vec<u8>)> {
    let folders = Cluster::get().nodes.iter().map(|node| fs::read_dir(node.disk.join("archive/winds")).unwrap());
    let mut paths: Vec<_> = folders.flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

fn source_bytes() -> u64 {
    source().iter().map(|(_, bytes)| bytes.len() as u64).sum()
}

fn bytes_on_disks(dataset: &Dataset) -> u64 {
    Cluster::get().nodes.iter().map(|node| dataset.bytes_on(node)).sum()
}

#[test]
fn a_staged_dataset_needs_neither_its_source_nor_its_secret() {
    let namespace = Namespace::new("dataset-staged");
    let (dataset, _) = stage_from_s3(&namespace);

    let status = dataset.status();
    assert_eq!(status["files"], 11, "{status:#}");
    assert_eq!(status["sourceBytes"], source_bytes(), "{status:#}");
    assert_eq!(status["storedBytes"], 2 * source_bytes(), "{status:#}");
    assert_eq!(status["nodes"].as_array().map(Vec::len), Some(3), "{status:#}");
    assert!(bytes_on_disks(&dataset) >= 2 * source_bytes());
    let row = namespace.kubectl(&["get", "arraydatasets", "--no-headers"]).run();
    assert_eq!(Vec::from_iter(row.split_whitespace().take(6)), ["winds", "Ready", "1", "100", "UpToDate", "11"]);

    let stats = &check_slabs(&namespace, "slabs", 11, 1)["stats"];
    assert_eq!([&stats["remoteReadBytes"], &stats["shuffledBytes"]], [0, 0], "{stats}");
    check_second_year(&namespace);
}

#[test]
fn an_indexed_subset_has_the_matching_cells_and_reads_little_else() {
    let namespace = Namespace::new("dataset-indexed");
    let mut spec = placed(winds::FILES, 2);
    spec["index"] = json!({"variables": ["UWND"]});
    let dataset = Dataset::apply(&namespace, "winds", &spec);
    let status = dataset.wait_for_reason("UpToDate");
    assert_eq!(status["index"]["progress"], 100, "{status:#}");

    let expected: Vec<f32> = winds::zonal().values.into_iter().flatten().filter(|&wind| wind > 17.0).collect();
    for (name, method, most_read) in [("gales", "Model", 0.0), ("gales-from-blocks", "Segments", 0.5)] {
        let query = json!({"sql": "SELECT UWND FROM winds WHERE UWND > 17"});
        let output = json!({"volume": "results", "path": format!("{name}.csv")});
        let spec = json!({"inputs": [input()], "query": query, "output": output, "tuning": {"indexReads": method}});
        let status = namespace.submit(name, spec).complete();
        let node = Cluster::get().writer(&status);
        let rows = fs::read_to_string(node.disk.join(format!("results/{name}.csv"))).unwrap();
        let found: Vec<f32> =
            rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect();
        assert!(!expected.is_empty() && found == expected, "{rows}");
        let [read, all] = ["readBytes", "inputBytes"].map(|name| status["stats"][name].as_f64().unwrap());
        assert!(read <= all * most_read, "{status:#}");
    }
}

#[test]
fn a_dataset_in_place_copies_nothing_and_wakes_only_the_node_with_the_file() {
    let namespace = Namespace::new("dataset-in-place");
    let early = namespace.submit("early", slab_spec(&input()));
    early.wait("jsonpath={.status.phase}=Pending");
    let dataset = Dataset::apply(&namespace, "winds", &in_place(winds::FILES));

    let status = dataset.version(1);
    assert_eq!([&status["files"], &status["storedBytes"]], [11, 0], "{status:#}");
    assert!((1..source_bytes() / 10).contains(&bytes_on_disks(&dataset)));
    assert_eq!(result(&early.complete(), "m"), winds::zonal().reduce(&SLAB, median));
    assert_eq!(check_second_year(&namespace), Cluster::get().nodes[0].name);
}

#[test]
fn a_refresh_copies_the_new_file_into_a_new_version() {
    let namespace = Namespace::new("dataset-refresh");
    let node = &Cluster::get().nodes[0];
    let add = |name: &str| {
        fs::copy(node.disk.join("archive/winds").join(name), node.folder("archive/growing").join(name)).unwrap()
    };
    add("1982.nc");
    add("1983.nc");
    let dataset = Dataset::apply(&namespace, "winds", &placed("growing/*.nc", 1));
    dataset.version(1);

    let added = add("1984.nc");
    check_slabs(&namespace, "before", 2, 1);
    dataset.refresh("1984");
    let status = dataset.version(2);
    assert_eq!([&status["files"], &status["copiedBytes"]], [3, added], "{status:#}");
    check_slabs(&namespace, "after", 3, 2);
}

#[test]
fn deleting_a_dataset_frees_its_blocks_and_leaves_its_source() {
    let namespace = Namespace::new("dataset-deleted");
    let before = source();
    let dataset = Dataset::apply(&namespace, "winds", &placed(winds::FILES, 1));
    dataset.version(1);
    assert!(bytes_on_disks(&dataset) >= source_bytes());

    dataset.delete();
    assert_eq!(bytes_on_disks(&dataset), 0);
    assert!(source() == before, "the source has changed");
    namespace.kubectl(&["wait", "pods", "--all", "--for=delete"]).patiently().run();
}

/// A finalizer that waited for pods there would outlast the test's patience. The test runs alone, since the blocks
/// are freed only if the pods that do so start at once.
#[test]
fn a_dataset_does_not_hold_up_the_deletion_of_its_namespace() {
    let namespace = Namespace::alone("dataset-namespace");
    let dataset = Dataset::apply(&namespace, "winds", &placed(winds::FILES, 1));
    dataset.version(1);

    kubectl(&["delete", "namespace", namespace.name()]).patiently().run();
    assert_eq!(bytes_on_disks(&dataset), 0);
}

#[test]
fn a_dataset_outlives_a_node_and_restores_its_replicas() {
    let namespace = Namespace::alone("dataset-outage");
    let (dataset, mut spec) = stage_from_s3(&namespace);
    check_slabs(&namespace, "before", 11, 1);

    let outage = Outage::begin(&namespace);
    dataset.wait_for_reason("NodeAway");
    let status = check_slabs(&namespace, "during", 11, 1);
    assert_eq!(status["stats"]["remoteReadBytes"], 0, "{status:#}");

    spec["repairAfterSeconds"] = json!(0);
    let status = Dataset::apply(&namespace, "winds", &spec).version(2);
    assert_eq!(status["storedBytes"], 2 * source_bytes(), "{status:#}");
    // Two replicas on two nodes: each has everything.
    for node in Cluster::get().nodes.iter().filter(|node| node.name != outage.node.name) {
        assert!(dataset.bytes_on(node) >= source_bytes(), "{} lacks blocks: {status:#}", node.name);
    }
    check_slabs(&namespace, "repaired", 11, 2);

    drop(outage);
    let status = namespace.submit("after", slab_spec(&input())).complete();
    assert_eq!(result(&status, "m"), winds::zonal().reduce(&SLAB, median));
}

#[test]
fn a_store_must_be_writable_and_cannot_be_changed() {
    let namespace = Namespace::new("dataset-rules");
    let mut spec = in_place(winds::FILES);
    spec["store"]["volume"] = json!("archive");
    let dataset = Dataset::apply(&namespace, "winds", &spec);
    let status = dataset.wait_for_reason("InvalidSpec");
    assert!(status["phase"] == "Failed" && status["conditions"].to_string().contains("read-only"), "{status:#}");

    for (name, field, value, expected) in [
        ("winds", "store", json!({"volume": "scratch"}), "the store cannot be changed"),
        ("other", "store", json!({}), "give either volume or claims"),
        ("other", "source", json!({"files": ["a.nc"]}), "give paths with a volume or claims"),
        ("other", "placement", json!({"policy": "Best"}), "Unsupported value"),
    ] {
        let mut spec = spec.clone();
        spec[field] = value;
        let refusal = Dataset::try_apply(&namespace, name, &spec).err().unwrap_or_else(|| panic!("{spec} passed"));
        assert!(refusal.contains(expected), "{spec}: {refusal}");
    }
    dataset.delete();
}
