//! A Python server in a test's namespace, which shares a folder with the test.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::command::setting;
use crate::{Cluster, Namespace};

/// What the server sees at `/exchange`, relative to the first node's disk.
pub(crate) fn exchange_path(namespace: &Namespace) -> String {
    format!("results/{}", namespace.name())
}

/// The same folder, where the test sees it.
pub(crate) fn exchange(namespace: &Namespace) -> PathBuf {
    Cluster::get().nodes[0].folder(&exchange_path(namespace))
}

/// Runs Python with those arguments in the pod `name`, labelled `app: NAME`, and waits until `probe` passes.
pub(crate) fn start(namespace: &Namespace, name: &str, arguments: &[&str], mut probe: Value) {
    for (setting, value) in [("periodSeconds", 1), ("timeoutSeconds", 10), ("failureThreshold", 180)] {
        probe[setting] = json!(value);
    }
    let pod = json!({
        "apiVersion": "v1", "kind": "Pod",
        "metadata": {"name": name, "labels": {"app": name}},
        "spec": {
            "nodeName": Cluster::get().nodes[0].name, "terminationGracePeriodSeconds": 0,
            "containers": [{
                "name": name, "image": setting("ARRAYJOB_E2E_S3_IMAGE"),
                "command": ["/python"], "args": arguments, "startupProbe": probe,
                "volumeMounts": [{"name": "exchange", "mountPath": "/exchange"}],
            }],
            "volumes": [{"name": "exchange", "hostPath": {"path": format!("/data/{}", exchange_path(namespace))}}],
        },
    });
    namespace.apply(&pod).run();
    namespace.kubectl(&["wait", "pod", name, "--for=condition=Ready"]).patiently().run();
}
