//! The coordinator keeps to the budget, whatever the size of the result or of the catalogue.

use super::Archive;

#[test]
fn a_result_that_is_sent_in_slabs_is_whole() {
    let archive = Archive::new([3, 300, 400], 1, Some([1, 300, 400]));
    let expected = archive.grid(3, |time, y, x| 2.0 * archive.at(time, y, x));
    archive.check("SELECT 2 * CAST(v AS DOUBLE) AS r FROM '$v*.nc'", &["--memory=96Mi"], &expected);
}

#[test]
fn too_many_chunks_are_refused_with_the_size_that_will_do() {
    let Archive { workspace, .. } = Archive::new([12, 50, 50], 2, Some([1, 1, 1]));
    let sql = "SELECT max(v) FROM 'n*/v*.nc' WHERE y = 0";
    workspace.succeed(&["query", sql, &workspace.advised_memory(sql, "--memory=64Mi")]);
}

#[test]
fn a_sub_query_counts_against_the_spill_limit() {
    let Archive { workspace, .. } = Archive::new([4, 40, 50], 4, None);
    let job = |limit: &str| {
        let sql = "SELECT median(m) AS r FROM (SELECT mean(v) AS m FROM t GROUP BY y, x)";
        let spec = serde_json::json!({
            "query": {"sql": sql}, "inputs": [{"name": "t", "files": ["n0/v000.nc"]}], "workers": {"spillLimit": limit},
        });
        let job = format!("{{apiVersion: arrayjob.io/v1alpha1, kind: ArrayJob, metadata: {{name: a}}, spec: {spec}}}");
        std::fs::write(workspace.path("job.yaml"), job).unwrap();
        ["run", "job.yaml"]
    };
    workspace.fail(&job("4Ki"), 1, "the result of a sub-query needs more disk than the 4096 bytes");
    workspace.succeed(&job("20Ki"));
}

#[test]
fn a_disk_that_fills_is_an_error_and_leaves_nothing() {
    let Archive { workspace, .. } = Archive::new([30, 40, 50], 30, Some([1, 40, 50]));
    let before = workspace.listing();
    // With the signal ignored, a write past the limit on a file's size fails as one to a full disk does.
    let output = std::process::Command::new("sh")
        .args(["-c", "trap '' XFSZ; ulimit -f 20; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_arrayjob"), "query"])
        .args(["SELECT median(v) FROM 'n0/v000.nc' GROUP BY y, x", "--memory=256Ki", "--output=out.csv"])
        .current_dir(workspace.path("."))
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("on the scratch disk"), "{output:?}");
    assert_eq!((output.status.code(), workspace.listing()), (Some(1), before));
}
