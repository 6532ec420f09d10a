//! A job does not leave its volume by a symbolic link, nor touch another namespace's results. `schema.rs` has `..`, and
//! `failures.rs` the volumes that a job may not use or write.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};

use arrayjob_e2e::{Cluster, Dataset, Mount, Namespace, Node};
use serde_json::{Value, json};

use crate::medians::{slab_spec, winds_in};

#[test]
fn an_input_may_not_be_a_link_to_another_volume() {
    let namespace = Namespace::new("linked-input");
    let node = &Cluster::get().nodes[0];
    fs::copy(node.disk.join("archive/winds/1982.nc"), node.folder("results/linked").join("a.nc")).unwrap();
    symlink("../../results/linked/a.nc", node.folder("archive/links").join("a.nc")).unwrap();
    // The second input has its volume mounted beside the first, so that the link leads to a file that could be read.
    let mut spec = slab_spec(&json!({"name": "winds", "files": ["links/*.nc"], "volume": "archive"}));
    spec["inputs"].as_array_mut().unwrap().push(json!({"name": "b", "files": ["linked/a.nc"], "volume": "results"}));

    let message = namespace.submit("reader", spec).fail("InvalidInput");
    assert!(message.contains(r#""links/a.nc" leads out of its volume"#), "{message}");
}

#[test]
fn an_output_may_not_go_through_a_link_to_the_outside() {
    let namespace = Namespace::new("linked-output");
    for node in &Cluster::get().nodes {
        // The pod's own scratch directory, in which it can write.
        symlink("/scratch", node.folder("results").join("exit")).unwrap();
    }
    let message = namespace.submit("writer", writing("exit/slabs.nc")).fail("OutputFailed");
    assert!(message.contains("exit/slabs.nc") && message.contains("leads out of"), "{message}");
}

#[test]
fn a_namespace_can_neither_read_nor_replace_the_result_of_another() {
    let owner = Namespace::new("owner");
    let stranger = owner.neighbour("stranger");
    let reading = |path: &str| {
        let input = json!({"name": "r", "files": [path], "volume": "results"});
        json!({"inputs": [input], "query": {"sql": "SELECT count(m) AS n FROM r"}})
    };
    for (format, path) in [("nc", "tenants/r.nc"), ("zarr", "tenants/r.zarr")] {
        let status = owner.submit(&format!("write-{format}"), writing(path)).complete();
        assert!(!status["warnings"].to_string().contains("extended attributes"), "{status:#}");
        let written = Cluster::get().writer(&status).disk.join("results").join(path);
        let inode = written.metadata().unwrap().ino();

        let refused = [("read", reading(path), "InvalidInput"), ("replace", writing(path), "OutputFailed")]
            .map(|(verb, spec, reason)| (stranger.submit(&format!("{verb}-{format}"), spec), reason));
        for (job, reason) in refused {
            let message = job.fail(reason);
            assert!(message.contains(path) && message.contains("another namespace"), "{message}");
        }
        assert_eq!(written.metadata().unwrap().ino(), inode);
        assert_eq!(owner.submit(&format!("read-{format}"), reading(path)).complete()["result"]["n"], 44);
    }
    let status = owner.submit("replace", writing("tenants/r.nc")).complete();
    let folder = Cluster::get().writer(&status).disk.join("results/tenants");
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2, "a result has no sibling");

    let spec = json!({"source": {"files": ["tenants/*.nc"], "volume": "results"}, "store": {"volume": "scratch"}});
    let dataset = Dataset::apply(&stranger, "copy", &spec);
    let status = dataset.wait_for_reason("InvalidInput");
    assert!(status["conditions"].to_string().contains("another namespace"), "{status:#}");
    dataset.delete();
}

#[test]
fn a_result_that_cannot_be_marked_is_written_only_to_a_volume_of_one_namespace() {
    let namespace = Namespace::new("unmarked");
    let without_attributes = |node: &Node| {
        node.folder("results/ramfs");
        Mount::new(&node.name, "/data/results/ramfs", "ramfs", &[])
    };
    let _mounts: Vec<_> = Cluster::get().nodes.iter().map(without_attributes).collect();

    let message = namespace.submit("shared", writing("ramfs/r.nc")).fail("OutputFailed");
    assert!(message.contains("no extended attributes"), "{message}");
    let mut spec = writing("ramfs/r.nc");
    spec["output"] = json!({"volume": "own", "path": "ramfs/r.nc"});
    namespace.submit("alone", spec).complete();
}

fn writing(path: &str) -> Value {
    let mut spec = slab_spec(&winds_in("archive"));
    spec["output"] = json!({"volume": "results", "path": path, "overwrite": true});
    spec
}
