//! Jobs that cannot succeed fail at once, and say why.

use std::fs;

use arrayjob_e2e::{Cluster, Namespace};
use serde_json::{Value, json};

use crate::medians::{slab_spec, winds_in};

fn query(sql: &str) -> Value {
    json!({"inputs": [winds_in("archive")], "query": {"sql": sql}})
}

#[test]
fn a_job_that_is_wrong_on_its_face_starts_no_pod() {
    let namespace = Namespace::new("refused");
    let mut read_only = slab_spec(&winds_in("archive"));
    read_only["output"] = json!({"volume": "archive", "path": "out.nc"});

    for (name, spec, reason, cause) in [
        ("function", query("SELECT medain(UWND) FROM winds"), "InvalidQuery", "medain"),
        ("syntax", query("SELEKT median(UWND) FROM winds"), "InvalidQuery", "SELEKT"),
        ("table", query("SELECT median(UWND) FROM waves"), "InvalidQuery", "waves"),
        ("closed", slab_spec(&winds_in("closed")), "InvalidSpec", "\"closed\""),
        ("read-only", read_only, "InvalidSpec", "writable"),
    ] {
        let pods = namespace.pods_during(|| {
            let job = namespace.submit(name, spec);
            let message = job.fail(reason);
            assert!(message.contains(cause), "{name}: {message}");
            assert_eq!(job.events_until(reason), [format!("Warning {reason}")]);
        });
        assert!(pods.is_empty(), "{name} started {pods:?}");
    }
}

/// Only the files can tell, so this one does need pods.
#[test]
fn an_unknown_variable_is_not_retried() {
    let namespace = Namespace::new("unknown-variable");
    let pods = namespace.pods_during(|| {
        let job = namespace.submit("typo", query("SELECT median(UWIND) FROM winds"));
        let message = job.fail("InvalidQuery");
        assert!(message.contains("UWIND") && message.contains("UWND"), "{message}");
        assert_eq!(job.status()["attempt"], 1);
    });
    assert!(!pods.is_empty());
}

#[test]
fn a_file_that_is_cut_short_is_named() {
    let namespace = Namespace::new("cut-short");
    let node = &Cluster::get().nodes[0];
    let whole = fs::read(node.disk.join("archive/winds/1982.nc")).unwrap();
    fs::write(node.folder("archive/damaged").join("half.nc"), &whole[..whole.len() / 2]).unwrap();

    let job =
        namespace.submit("half", slab_spec(&json!({"name": "winds", "files": ["damaged/*.nc"], "volume": "archive"})));
    let message = job.fail("InvalidInput");
    assert!(message.contains("half.nc"), "{message}");
    assert_eq!(job.status()["result"], Value::Null);
}
