//! What the administrator decides, through the chart's values.

use std::collections::BTreeMap;
use std::num::NonZero;

use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::core::v1::{LocalObjectReference, PodSecurityContext, ResourceRequirements};
use kube::{Api, Client, Resource};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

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
    /// The only namespace that is watched, if there is one.
    #[serde(default, rename = "watchNamespaces", deserialize_with = "at_most_one")]
    pub(crate) watch_namespace: Option<String>,
    /// How the log is written.
    #[serde(default)]
    pub log_format: LogFormat,
}

impl Settings {
    /// Whether no other namespace may use a volume.
    pub(crate) fn is_only_for(&self, volume: &str, namespace: &str) -> bool {
        let lists_it_alone = |volume: &HostVolume| volume.namespaces.iter().all(|allowed| allowed == namespace);
        self.watch_namespace.is_some() || self.volumes.get(volume).is_some_and(lists_it_alone)
    }
    /// The objects of that kind in every namespace that is watched.
    pub(crate) fn watched<K>(&self, client: &Client) -> Api<K>
    where
        K: Resource<DynamicType = (), Scope = NamespaceResourceScope>,
    {
        match &self.watch_namespace {
            Some(namespace) => Api::namespaced(client.clone(), namespace),
            None => Api::all(client.clone()),
        }
    }
}

/// The form of a line of the log.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    /// For people.
    #[default]
    Text,
    /// One object on each line.
    Json,
}

fn at_most_one<'de, D: Deserializer<'de>>(list: D) -> Result<Option<String>, D::Error> {
    let mut names = Option::<Vec<String>>::deserialize(list)?.unwrap_or_default();
    if names.len() > 1 || names.iter().any(String::is_empty) {
        return Err(D::Error::custom("watchNamespaces must name one namespace, or none to watch them all"));
    }
    Ok(names.pop())
}

/// A directory that each of some nodes has on its own disk.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(crate) struct HostVolume {
    pub(crate) host_path: String,
    /// When empty, every node but a control plane that takes no pods.
    #[serde(default)]
    pub(crate) node_selector: BTreeMap<String, String>,
    #[serde(default)]
    pub(crate) namespaces: Vec<String>,
    #[serde(default)]
    pub(crate) writable: bool,
    /// Whether it has the same content on every node, so that any of them will do.
    #[serde(default)]
    pub(crate) shared: bool,
}

impl HostVolume {
    pub(crate) fn allows(&self, namespace: &str) -> bool {
        self.namespaces.iter().any(|allowed| allowed == "*" || allowed == namespace)
    }
}

#[cfg(test)]
mod tests {
    use k8s_openapi::api::core::v1::Pod;
    use serde_json::{Value, json};

    use super::*;

    fn watching(namespaces: Value) -> serde_json::Result<Settings> {
        serde_json::from_value(json!({"image": "i", "maxActiveJobs": 1, "watchNamespaces": namespaces}))
    }

    #[tokio::test]
    async fn one_namespace_is_watched_or_all() {
        // It is never asked anything.
        let client = kube::Config::new("http://127.0.0.1".parse().unwrap()).try_into().unwrap();
        for (namespaces, url) in
            [(json!(null), "/api/v1/pods"), (json!([]), "/api/v1/pods"), (json!(["a"]), "/api/v1/namespaces/a/pods")]
        {
            assert_eq!(watching(namespaces).unwrap().watched::<Pod>(&client).resource_url(), url);
        }
        for namespaces in [json!(["a", "b"]), json!([""])] {
            assert!(watching(namespaces).unwrap_err().to_string().contains("must name one namespace"));
        }
    }
}
