//! A series whose years lie on different nodes.

use std::fs;

use arrayjob_e2e::{Cluster, Namespace, noise};
use serde_json::json;

use crate::medians::assert_ran_beside_the_data;

const DAYS: usize = 365;

#[test]
fn dry_spells_cross_three_nodes_and_the_data_stays() {
    let (namespace, nodes) = (Namespace::new("series"), &Cluster::get().nodes);
    for (year, node) in nodes.iter().enumerate() {
        noise::write(&node.folder("archive/rain").join(format!("{year}.nc")), year * DAYS..(year + 1) * DAYS);
    }

    // The level rises across the map, so that its cells range from always dry to never.
    let spec = json!({
        "inputs": [{"name": "rain", "files": ["rain/*.nc"], "volume": "archive"}],
        "query": {"sql": "SELECT CAST(longest_run(v < 1500000 ORDER BY time) AS REAL) AS m FROM rain GROUP BY y, x"},
        "output": {"volume": "results", "path": "spells.nc"},
    });
    let job = namespace.submit("spells", spec);
    let status = job.complete();
    nodes.iter().for_each(|node| fs::remove_dir_all(node.folder("archive/rain")).unwrap());

    assert_ran_beside_the_data(&job, &status);
    let [read, sent] = ["readBytes", "shuffledBytes"].map(|name| status["stats"][name].as_u64().unwrap());
    assert!((1..read / 50).contains(&sent), "{status:#}");
    println!("{sent} bytes were sent, of {read} that were read");
    let result = Cluster::get().writer(&status).disk.join("results/spells.nc");
    noise::assert_cells(&result, nodes.len() * DAYS, |series| {
        series.split(|&rain| rain >= 1.5e6).map(<[f64]>::len).max().unwrap() as f64
    });
}
