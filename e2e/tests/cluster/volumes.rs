//! Inputs in a `volume`: a directory that each node has on its own disk.

use std::fs;

use arrayjob_e2e::{Cluster, Field, Namespace, mean, median, winds};
use serde_json::json;

use crate::medians::{SLAB, check_cell_median, check_slab_median, result, slab_spec, winds_in};

#[test]
fn a_slab_median_shuffles_nothing() {
    check_slab_median(&Namespace::new("volume-slabs"), &winds_in("archive"));
}

#[test]
fn a_median_for_each_cell_shuffles() {
    let output = json!({"volume": "results", "path": "cells.nc"});
    check_cell_median(&Namespace::new("volume-cells"), &winds_in("archive"), &output, "results");
}

#[test]
fn a_volume_on_one_node_has_its_worker_there() {
    let namespace = Namespace::new("volume-selector");
    let job = namespace.submit("second", slab_spec(&winds_in("second-disk")));
    let status = job.complete();

    let years = &winds::YEARS[1];
    assert_eq!(result(&status, "m"), winds::zonal().steps(years.start * 12..years.end * 12).reduce(&SLAB, median));
    assert_eq!(job.nodes("worker"), [Cluster::get().nodes[1].name.as_str()]);
}

#[test]
fn apply_reads_only_its_box_and_joins_slabs_that_span_nodes() {
    let namespace = Namespace::new("volume-apply");
    let slab = [20, 37, 72];
    let apply =
        json!({"function": "median", "variable": "UWND", "corner": [30, 0, 0], "shape": [80, 73, 144], "slab": slab});
    let status =
        namespace.submit("box", json!({"inputs": [winds_in("archive")], "query": {"apply": apply}})).complete();

    assert_eq!(result(&status, "UWND"), winds::zonal().steps(30..110).reduce(&slab, median));
    let stats = &status["stats"];
    assert!(stats["readBytes"].as_u64().unwrap() < stats["inputBytes"].as_u64().unwrap(), "{stats}");
}

/// The file is as Debian ships it: interleaved records, and land that is missing.
#[test]
fn a_file_on_one_node_gives_work_to_that_node_alone() {
    let namespace = Namespace::new("volume-coads");
    let original = winds::ferret_file("coads_climatology.cdf");
    fs::copy(&original, Cluster::get().nodes[2].folder("archive/coads").join("climatology.cdf")).unwrap();
    let spec = json!({
        "inputs": [{"name": "coads", "files": ["coads/climatology.cdf"], "volume": "archive"}],
        "query": {"sql": "SELECT median(SST) AS m, mean(SST) AS a FROM coads GROUP BY tile(COADSY, 5)"},
    });
    let status = namespace.submit("zones", spec).complete();

    let (sea, zone) = (Field::read(&original, "SST"), [12, 5, 180]);
    let medians = sea.reduce(&zone, median);
    assert!(medians.contains(&None), "Antarctica has no sea, and its null must survive the API server");
    assert_eq!(result(&status, "m"), medians);
    let (means, expected) = (result(&status, "a"), sea.reduce(&zone, mean));
    let is_close = |(a, b): (&Option<f32>, &Option<f32>)| {
        a.zip(*b).map_or(a == b, |(a, b)| (a - b).abs() <= b.abs() * f32::EPSILON)
    };
    assert!(
        means.len() == expected.len() && means.iter().zip(&expected).all(is_close),
        "{means:?} is not {expected:?}"
    );
    assert_eq!(status["stats"]["workers"], 1, "{status:#}");
    assert_eq!(status["stats"]["remoteReadBytes"], 0, "{status:#}");
}
