//! Data that is several times the memory of the pods that read it.

use std::fs;

use arrayjob_e2e::{Cluster, Namespace, median, noise};
use serde_json::json;

use crate::medians::assert_ran_beside_the_data;

const LIMIT: u64 = 96 << 20;
/// A step is 1 MiB, so each node holds five times its worker's limit.
const STEPS_ON_A_NODE: usize = 480;
const STEPS_IN_A_FILE: usize = 60;

/// The limit is the kernel's: it counts the spill's dirty pages as well as the worker's own memory.
#[test]
fn a_median_of_five_times_the_memory_limit_kills_no_pod() {
    let (namespace, nodes) = (Namespace::new("memory"), &Cluster::get().nodes);
    let steps = nodes.len() * STEPS_ON_A_NODE;
    for first in (0..steps).step_by(STEPS_IN_A_FILE) {
        let path = nodes[first / STEPS_ON_A_NODE].folder("archive/noise").join(format!("{first:04}.nc"));
        noise::write(&path, first..first + STEPS_IN_A_FILE);
    }

    let spec = json!({
        "inputs": [{"name": "noise", "files": ["noise/*.nc"], "volume": "archive"}],
        "query": {"sql": "SELECT median(v) AS m FROM noise GROUP BY y, x"},
        "output": {"volume": "results", "path": "noise.nc"},
        "workers": {"resources": {"limits": {"memory": "96Mi"}}},
        "backoffLimit": 0,
    });
    let job = namespace.submit("noise", spec);
    let status = job.complete();
    nodes.iter().for_each(|node| fs::remove_dir_all(node.folder("archive/noise")).unwrap());

    assert_ran_beside_the_data(&job, &status);
    let stats = &status["stats"];
    assert!(stats["inputBytes"].as_u64() >= Some(5 * LIMIT * nodes.len() as u64), "{stats}");
    assert!((1..LIMIT).contains(&stats["peakMemoryBytes"].as_u64().unwrap()), "{stats}");
    let workers = job.pods("worker");
    for pod in &workers {
        assert_eq!(pod["spec"]["containers"][0]["resources"]["limits"]["memory"], "96Mi");
    }
    for pod in workers.iter().chain(&job.pods("coordinator")) {
        let container = &pod["status"]["containerStatuses"][0];
        assert_eq!(container["restartCount"], 0, "{container:#}");
        assert_ne!(container["state"]["terminated"]["reason"], "OOMKilled", "{container:#}");
    }

    let node = Cluster::get().writer(&status);
    noise::assert_cells(&node.disk.join("results/noise.nc"), steps, median);
}
