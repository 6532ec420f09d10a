//! Held cells that do not fit in memory go to the disk once, and the answers stay exact.

use super::{Archive, mean, median};

#[test]
fn a_median_of_more_than_the_memory_is_spilled_once() {
    let archive = Archive::new([60, 40, 50], 5, Some([1, 40, 50]));
    let series = |y, x| (0..60).map(|time| archive.at(time, y, x)).collect::<Vec<_>>().into_iter();
    let of = |y, x| median(series(y, x)) + median(series(y, x).map(|v| 2.0 * v)) + mean(series(y, x));
    let expected = archive.grid(1, |_, y, x| of(y, x));
    let sql = "SELECT median(v) + median(2 * CAST(v AS DOUBLE)) + mean(v) AS r FROM '$v*.nc' GROUP BY y, x";
    let held = 3 * archive.bytes(60);
    for stats in archive.check(sql, &["--memory=512Ki"], &expected) {
        assert!((held / 2..held + held / 20).contains(&stats.spilled_bytes), "{stats:?}");
        assert_eq!(stats.read_bytes, stats.input_bytes);
    }
    for stats in archive.check(sql, &["--memory=1Gi"], &expected) {
        assert_eq!(stats.spilled_bytes, 0);
    }
}

#[test]
fn a_spill_that_has_no_room_says_so() {
    let Archive { workspace, .. } = Archive::new([30, 40, 50], 30, Some([1, 40, 50]));
    let sql = "SELECT median(v) AS r FROM t GROUP BY y, x";
    let manifest = format!(
        "{{apiVersion: arrayjob.io/v1alpha1, kind: ArrayJob, metadata: {{name: a}}, spec: {{query: {{sql: '{sql}'}}, \
         inputs: [{{name: t, files: [n0/v000.nc]}}], output: {{path: out.nc}}, workers: {{spillLimit: 20Ki}}}}}}"
    );
    std::fs::write(workspace.path("job.yaml"), manifest).unwrap();
    let run = ["run", "job.yaml", "--memory=256Ki"];
    workspace.fail(&run, 1, "20480 bytes of workers.spillLimit");
    let output = workspace.command(&run).env("TMPDIR", workspace.path("absent")).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("name another directory in TMPDIR"), "{output:?}");
    assert!(!workspace.path("out.nc").exists());
}

#[test]
fn too_little_memory_for_one_chunk_is_refused() {
    let Archive { workspace, .. } = Archive::new([2, 512, 512], 2, Some([2, 512, 512]));
    let sql = "SELECT max(v) FROM 'n0/*.nc'";
    workspace.succeed(&["query", sql, &workspace.advised_memory(sql, "--memory=86Mi")]);
}
