//! The chart's release: installing it, and removing it wherever it is.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::cluster::{DISK_LABEL, OPERATOR_NAMESPACE};
use crate::command::setting;
use crate::{Tool, helm, kubectl, repository};

/// The chart's objects, and the operator's pods.
pub(crate) const SELECTOR: &str = "--selector=app.kubernetes.io/name=arrayjob";
const KINDS: &str = "deployments,services,configmaps,serviceaccounts,roles,rolebindings,clusterroles,clusterrolebindings,networkpolicies";

pub(crate) fn chart() -> PathBuf {
    repository().join("charts/arrayjob")
}

/// Installs or upgrades the release with the values that all tests expect, and no earlier ones.
pub(crate) fn install(chart: &Path, namespace: &str) -> Tool {
    helm(&["upgrade", "--install", "arrayjob", &chart.to_string_lossy(), "--namespace", namespace])
        // The CRDs outlive a release, and the last one may have been in another namespace, or plain YAML.
        .args(&[
            "--create-namespace",
            "--take-ownership",
            "--force-conflicts",
            "--reset-values",
            "--values",
            "-",
            "--wait",
        ])
        .input(&values())
        .patiently()
}

pub(crate) fn uninstall(namespace: &str) -> Tool {
    helm(&["uninstall", "arrayjob", "--namespace", namespace, "--ignore-not-found", "--wait"]).patiently()
}

/// Commands that leave only the CRDs, however the operator was installed.
pub(crate) fn removal() -> Vec<Tool> {
    vec![
        uninstall(OPERATOR_NAMESPACE),
        // The pods go before their rights do, so that the leader can release its Lease.
        kubectl(&["delete", "deployments", "--all-namespaces", SELECTOR, "--cascade=foreground"]).patiently(),
        kubectl(&["delete", KINDS, "--all-namespaces", SELECTOR]).patiently(),
    ]
}

fn values() -> Value {
    let image = setting("ARRAYJOB_E2E_IMAGE");
    let (image, tag) = image.rsplit_once(':').expect("ARRAYJOB_E2E_IMAGE is REPOSITORY:TAG");
    json!({
        "image": {"repository": image, "tag": tag},
        "volumes": {
            "archive": {"hostPath": "/data/archive", "namespaces": ["*"]},
            "second-disk": {"hostPath": "/data/archive", "namespaces": ["*"], "nodeSelector": {DISK_LABEL: "node2"}},
            "results": {"hostPath": "/data/results", "namespaces": ["*"], "writable": true},
            "scratch": {"hostPath": "/data/scratch", "namespaces": ["*"], "writable": true},
            "own": {"hostPath": "/data/results", "namespaces": ["e2e-unmarked"], "writable": true},
            "closed": {"hostPath": "/data/archive"},
        },
    })
}
