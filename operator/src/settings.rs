//! What the administrator decides, through the chart's values.

use std::collections::BTreeMap;
use std::num::NonZero;

use k8s_openapi::api::core::v1::{LocalObjectReference, PodSecurityContext, ResourceRequirements};
use serde::Deserialize;

/// The operator's configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    pub(crate) image: String,
    pub(crate) image_pull_policy: Option<String>,
    pub(crate) image_pull_secrets: Option<Vec<LocalObjectReference>>,
    pub(crate) pod_security_context: Option<PodSecurityContext>,
    pub(crate) coordinator_resources: Option<ResourceRequirements>,
    pub(crate) max_active_jobs: NonZero<usize>,
    #[serde(default)]
    pub(crate) volumes: BTreeMap<String, HostVolume>,
}

/// A directory that each of some nodes has on its own disk.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(crate) struct HostVolume {
    pub(crate) host_path: String,
    /// When empty, every node but the control plane.
    #[serde(default)]
    pub(crate) node_selector: BTreeMap<String, String>,
    #[serde(default)]
    pub(crate) namespaces: Vec<String>,
    #[serde(default)]
    pub(crate) writable: bool,
}

impl HostVolume {
    pub(crate) fn allows(&self, namespace: &str) -> bool {
        self.namespaces.iter().any(|allowed| allowed == "*" || allowed == namespace)
    }
}
