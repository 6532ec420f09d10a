//! The cluster under test: its nodes, their disks, and the chart.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::Value;

use crate::command::setting;
use crate::{Tool, kubectl, release, winds};

/// Marks a node that has a disk. The value names the disk's folder under `ARRAYJOB_E2E_DATA`.
pub(crate) const DISK_LABEL: &str = "e2e.arrayjob.io/disk";
/// Marks what a test made, so that the next run can remove it.
pub(crate) const TEST_LABEL: &str = "e2e.arrayjob.io/test";
pub(crate) const OPERATOR_NAMESPACE: &str = "arrayjob-system";

/// A cluster with the chart installed.
pub struct Cluster {
    /// The three nodes that have a disk, in the order of the disks' names.
    pub nodes: Vec<Node>,
}

/// A node with a disk of its own.
pub struct Node {
    /// Its name in Kubernetes.
    pub name: String,
    /// Where the tests see what the node sees at `/data`.
    pub disk: PathBuf,
}

impl Cluster {
    /// The cluster of `KUBECONFIG`. The first call clears away an earlier run, fills the disks and installs the chart.
    pub fn get() -> &'static Self {
        static CLUSTER: LazyLock<Cluster> = LazyLock::new(|| {
            let cluster = Cluster { nodes: nodes() };
            cluster.clear();
            winds::spread(&cluster.nodes);
            release::install(&release::chart(), OPERATOR_NAMESPACE).run();
            let definitions = ["crd/arrayjobs.arrayjob.io", "crd/arraydatasets.arrayjob.io"];
            kubectl(&["wait", "--for=condition=Established"]).args(&definitions).patiently().run();
            cluster
        });
        &CLUSTER
    }

    /// The node on which a job with that status wrote its output.
    pub fn writer(&self, status: &Value) -> &Node {
        let name = status["output"]["node"].as_str().expect("the status names the node");
        self.nodes.iter().find(|node| node.name == name).unwrap_or_else(|| panic!("node {name:?} has no disk"))
    }

    fn clear(&self) {
        delete_labelled(TEST_LABEL).patiently().run();
        release::removal().into_iter().for_each(|command| drop(command.run()));
        for node in &self.nodes {
            for volume in ["archive", "results", "scratch"] {
                fs::remove_dir_all(node.folder(volume)).expect("the disk is writable");
                node.folder(volume);
            }
        }
    }
}

impl Node {
    /// A folder on the disk, made if need be. A pod may write in it, whichever user it runs as.
    pub fn folder(&self, path: &str) -> PathBuf {
        let folder = self.disk.join(path);
        fs::create_dir_all(&folder)
            .and_then(|()| fs::set_permissions(&folder, Permissions::from_mode(0o777)))
            .unwrap_or_else(|error| panic!("cannot make {}: {error}", folder.display()));
        folder
    }
}

/// The root of this checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in a folder of the workspace")
}

/// Deletes what tests have made, by their label.
pub(crate) fn delete_labelled(selector: &str) -> Tool {
    let kinds = "namespaces,persistentvolumes,mutatingadmissionpolicies,mutatingadmissionpolicybindings";
    kubectl(&["delete", kinds, "--selector", selector])
}

fn nodes() -> Vec<Node> {
    let data = PathBuf::from(setting("ARRAYJOB_E2E_DATA"));
    let text = |value: &Value| value.as_str().expect("names and labels are text").to_owned();
    let mut nodes: Vec<_> = (kubectl(&["get", "nodes", "--selector", DISK_LABEL]).items().iter())
        .map(|node| &node["metadata"])
        .map(|node| Node { name: text(&node["name"]), disk: data.join(text(&node["labels"][DISK_LABEL])) })
        .collect();
    assert_eq!(nodes.len(), 3, "three nodes must have the label {DISK_LABEL}: see e2e/README.md");
    nodes.sort_by(|a, b| a.disk.cmp(&b.disk));
    nodes
}
